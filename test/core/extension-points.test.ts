import {
  AllGroups,
  Assert,
  buildValidatorFactory,
  Compare,
  composeConstraint,
  ConstraintMapping,
  ConstructorResult,
  CrossParameter,
  Default,
  defineConstraint,
  Each,
  EachKey,
  Email,
  Future,
  GroupSequence,
  GroupSequenceProvider,
  Min,
  NotNull,
  Past,
  Size,
  standardSchema,
  Valid,
  validate,
  Validated,
  type ValidatorOptions,
} from 'typeorm-bean-validation/core'
import { broken } from '../support/violations.js'

const validatorWith = (options: ValidatorOptions = {}) => buildValidatorFactory(options).getValidator()
const kindsOf = ({ nodes }: any) => nodes.map(({ kind }: any) => kind)
const thrownBy = (call: () => unknown) => {
  try {
    call()
    return []
  } catch (error: any) {
    return broken(error.violations)
  }
}

describe('executables', () => {
  @ConstructorResult(Valid())
  class Oven {
    @Min(1) racks: number
    constructor(@NotNull() racks: number) {
      this.racks = racks
    }
    @CrossParameter(Assert<unknown[]>((args) => args.length === 2))
    @Size({ min: 1 })
    bake(@NotNull() dough: unknown, @Min(1, { groups: ['hot'] }) minutes: number) {
      return [dough, minutes]
    }
  }
  const oven = new Oven(0)

  test('each side of a method and of a constructor can be checked without a call', () => {
    const executables = validatorWith({
      parameterNames: (_, method) => (method === 'bake' ? ['dough', 'minutes'] : undefined),
    }).forExecutables()
    const found = [
      executables.validateParameters(oven, 'bake', [null]),
      executables.validateParameters(oven, oven.bake, [null, 0], 'hot'),
      executables.validateReturnValue(oven, 'bake', []),
      executables.validateConstructorParameters(Oven, [null]),
      executables.validateConstructorReturnValue(Oven, oven),
    ].flat()
    expect(found.map((violation) => [violation.propertyPath, ...kindsOf(violation)])).toEqual([
      ['bake.dough', 'METHOD', 'PARAMETER'],
      ['bake.<cross-parameter>', 'METHOD', 'CROSS_PARAMETER'],
      ['bake.minutes', 'METHOD', 'PARAMETER'],
      ['bake.<return value>', 'METHOD', 'RETURN_VALUE'],
      ['Oven.arg0', 'CONSTRUCTOR', 'PARAMETER'],
      ['Oven.<return value>.racks', 'CONSTRUCTOR', 'RETURN_VALUE', 'PROPERTY'],
    ])
    expect([found[0]!.executableParameters, found[3]!.executableReturnValue]).toEqual([[null], []])
    expect(() => executables.validateParameters(oven, 'boil', [])).toThrow(new TypeError('Oven has no method boil'))
  })

  test('they are described', () => {
    const described = validatorWith().getConstraintsForClass(Oven)
    expect(described.getConstraintsForMethod('bake')!.parameters.map(({ index, name }) => [index, name])).toEqual([
      [0, 'arg0'],
      [1, 'arg1'],
    ])
    expect(described.getConstraintsForConstructor()).toMatchObject({
      hasConstrainedParameters: true,
      returnValue: { isCascaded: true },
    })
    expect(
      ['field', 'getter'].map(
        (declaredOn: any) => described.getConstraintsForProperty('racks')!.findConstraints({ declaredOn }).length,
      ),
    ).toEqual([1, 0])
  })

  test("@Validated follows a sequence provider, and checks a constructor's result", () => {
    @Validated()
    @ConstructorResult(Valid())
    @GroupSequenceProvider<Till>((till) => (till?.isOpen ? ['cheap', 'Till'] : ['Till']))
    class Till {
      @NotNull() isOpen: boolean
      constructor(isOpen: boolean) {
        this.isOpen = isOpen
      }
      ring(@NotNull({ groups: ['cheap'] }) item: unknown, @Min(1) count: number) {
        return [item, count]
      }
    }
    expect([true, false].map((isOpen) => thrownBy(() => new Till(isOpen).ring(null, 0)))).toEqual([
      ['ring.arg0: NotNull'],
      ['ring.arg1: Min'],
    ])
    expect(thrownBy(() => new Till(null as any))).toEqual(['Till.<return value>.isOpen: NotNull'])
  })

  test.each<[object, string[][]]>([
    [{}, [[], ['count.<return value>: NotNull']]],
    [{ types: ['GETTER_METHODS'] }, [['getName.<return value>: NotNull'], []]],
    [{ enabled: false }, [[], []]],
  ])('executableValidation %j', (executableValidation, expected) => {
    @Validated({ validator: validatorWith({ executableValidation }) })
    class Shop {
      @NotNull() getName() {}
      @NotNull() count() {}
    }
    expect([thrownBy(() => new Shop().getName()), thrownBy(() => new Shop().count())]).toEqual(expected)
  })
})

describe('containers', () => {
  class Box {
    constructor(public content: unknown) {}
  }
  class Crate extends Box {}
  class Item {
    @Min(1) size = 0
  }
  const boxes = { type: Box, extractValues: (box: Box, receiver: any) => receiver.value(undefined, box.content) }
  const crates = {
    type: Crate,
    extractValues: (crate: Crate, receiver: any) => receiver.keyedValue('<slot>', 'top', crate.content),
  }

  test('the extractor for the nearest class opens one to Each, EachKey and Valid', () => {
    class Store {
      @Each(Min(1)) box = new Box(0)
      @EachKey(Size({ max: 1 })) @Valid() crate = new Crate(new Item())
      @Min(1) wrapped: any = new Box(2)
    }
    const violations = validatorWith({ valueExtractors: [crates, { ...boxes, unwrapByDefault: true }] }).validate(
      new Store(),
    )
    expect(broken(violations)).toEqual(['box: Min', 'crate[top]: Size', 'crate[top].size: Min'])
    expect(violations[2]!.nodes[1]).toEqual({ kind: 'CONTAINER_ELEMENT', name: '<slot>', key: 'top' })
  })

  test('one that holds itself meets the depth limit', () => {
    class Store {
      @Valid() box = new Box(null)
    }
    const store = new Store()
    store.box.content = store.box
    expect(() => validatorWith({ valueExtractors: [boxes] }).validate(store)).toThrow(/maxDepth/)
  })

  test('nodes tell a key from a value, an index from a name, and a bean from a property', () => {
    @Assert(() => false)
    class Shelf {
      @EachKey(Size({ min: 2 })) @Each(Size({ min: 2 })) labels = new Map([['a', 'b']])
      @Each(Min(1)) counts = [0, 0]
    }
    const violations = validate(new Shelf())
    expect(violations.map(({ nodes }) => nodes.at(-1))).toEqual([
      { kind: 'CONTAINER_ELEMENT', name: '<map key>', key: 'a' },
      { kind: 'CONTAINER_ELEMENT', name: '<map value>', key: 'a' },
      { kind: 'CONTAINER_ELEMENT', name: '<list element>', key: 0 },
      { kind: 'CONTAINER_ELEMENT', name: '<list element>', key: 1 },
      { kind: 'BEAN', name: undefined },
    ])
    expect(violations.slice(0, 2).map((violation) => JSON.parse(JSON.stringify(violation)).isKey)).toEqual([
      true,
      undefined,
    ])
  })
})

test('a group may have several parents', () => {
  class Billing {}
  class Complete extends AllGroups(Default, Billing, 'shipping') {}
  @GroupSequence([Billing])
  class InOrder {}
  class Order {
    @NotNull() a = null
    @NotNull({ groups: [Billing] }) b = null
    @NotNull({ groups: ['shipping'] }) c = null
    @NotNull({ groups: ['other'] }) d = null
  }
  expect(broken(validate(new Order(), Complete))).toEqual(['a: NotNull', 'b: NotNull', 'c: NotNull'])
  expect(() => AllGroups(InOrder)).toThrow('a sequence cannot be inherited')
})

test.each([
  [false, ['a: Email', 'c: Email']],
  [true, ['c: Email']],
])("a built-in's validator can be replaced, with includeExistingValidators(%s)", (includes, expected) => {
  const Contact = composeConstraint({ name: 'Contact', of: [Email()] })
  class Card {
    @Email() a = 'a@example.com'
    @Email() b = 'root'
    @Contact() c = 'nobody'
  }
  const mapping = new ConstraintMapping()
    .constraintDefinition(Email)
    .includeExistingValidators(includes)
    .validatedBy((value) => value === 'root')
  const validator = validatorWith({ mappings: [mapping] })
  expect(broken(validator.validate(new Card()))).toEqual(expected)
  expect(standardSchema(Card, { validator })['~standard'].jsonSchema.input({ target: 'draft-07' }).properties).toEqual({
    a: {},
    b: {},
    c: {},
  })
})

test('properties can have other names in paths', () => {
  @Compare('lowEnd', '<', 'highEnd')
  class Span {
    lowEnd = 2
    @Min(5) highEnd = 1
  }
  class Plan {
    @Valid() allSpans = [new Span()]
  }
  const propertyNodeNameProvider = {
    getName: ({ name }: { name: string }) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
  }
  expect(broken(validatorWith({ propertyNodeNameProvider }).validate(new Plan()))).toEqual([
    'all_spans[0].high_end: Min',
    'all_spans[0].low_end: Compare',
  ])
})

test('a dynamic payload reaches the violation, and not its JSON', () => {
  const Suggesting = defineConstraint({
    name: 'Suggesting',
    validatedBy: (_, __, context) => (context.withDynamicPayload('secret'), false),
  })
  class Form {
    @Suggesting() name = ''
  }
  const [violation] = validate(new Form())
  expect([violation!.dynamicPayload, JSON.stringify(violation).includes('secret')]).toEqual(['secret', false])
})

test('a tolerance lets a moment be on the wrong side of now', () => {
  class Event {
    @Past() a = new Date(1500)
    @Future() b = new Date(500)
    @Past() c = new Date(2001)
  }
  const check = (temporalValidationTolerance: number) =>
    broken(validatorWith({ clock: () => 1000, temporalValidationTolerance }).validate(new Event()))
  expect([check(0), check(1000)]).toEqual([['a: Past', 'b: Future', 'c: Past'], ['c: Past']])
})

test("an expression can read the constraint's groups and payload", () => {
  class Form {
    @NotNull({ message: '${groups[0]} ${payload.level}', groups: ['draft'], payload: { level: 3 } }) name = null
  }
  expect(validate(new Form(), 'draft').map(({ message }) => message)).toEqual(['draft 3'])
})
