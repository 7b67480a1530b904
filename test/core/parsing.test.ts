import 'reflect-metadata'
import Ajv from 'ajv/dist/2020'
import fc from 'fast-check'
import * as c from 'typeorm-bean-validation/core'
import { validatorWith } from '../support/beans.js'

const BOTH = { whitelist: true, transform: true }

/** The value, or the issues as `path: message`. */
function parse(type: any, given: unknown, options: object = BOTH): any {
  const result: any = c.standardSchema(type, options)['~standard'].validate(given)
  return result.issues?.map(({ path, message }: any) => `${path.join('.')}: ${message}`) ?? result.value
}

/** A class with one property, of the type that TypeScript would have recorded. */
function holding(recorded: unknown, ...rules: any[]) {
  class Holder {}
  Reflect.defineMetadata('design:type', recorded, Holder.prototype, 'value')
  for (const rule of rules.length > 0 ? rules : [c.Assert(() => true)]) rule(Holder.prototype, 'value')
  return Holder
}

let warnings: string[]
beforeEach(() => {
  warnings = []
  jest.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message))
})
afterEach(() => jest.restoreAllMocks())

describe('transform', () => {
  test.each<[any, unknown, unknown]>([
    [Number, '2', 2],
    [Number, '-0.25', -0.25],
    [Number, '1000000000000000000000', 1e21],
    [Number, 2.5, 2.5],
    [Number, null, null],
    [Boolean, 'true', true],
    [Boolean, 'on', true],
    [Boolean, '1', true],
    [Boolean, 'false', false],
    [Boolean, '0', false],
    [BigInt, '9007199254740993', 9007199254740993n],
    [Date, '2001-02-03T04:05:06.789+02:00', new Date('2001-02-03T02:05:06.789Z')],
    [Date, '2001-02-03T04:05', new Date(2001, 1, 3, 4, 5)],
    [Date, '2001-02-03', new Date(2001, 1, 3)],
    [String, '', ''],
    [String, '007', '007'],
    [Array, 'a', ['a']],
    [Array, { 0: 'a', 30: 'b' }, ['a', 'b']],
    [Object, '2', '2'],
  ])('%p takes %p', (type, value, expected) => expect(parse(holding(type), { value })).toEqual({ value: expected }))

  test.each<[any, string, unknown[]]>([
    [Number, 'number', ['two', ' 2', '1e3', '0x10', 'Infinity', '9007199254740993', true, ['2'], {}]],
    [Boolean, 'boolean', ['yes', 'TRUE', 2, ['true']]],
    [BigInt, 'bigint', ['1.5', 2 ** 60]],
    [Date, 'date', ['2001-02-30', '2001', '04:05', 'tomorrow', 981173106000, new Date(NaN)]],
    [String, 'string', [2, ['a', 'b'], {}]],
  ])('%p refuses a value that it would have to guess at, with one violation', (type, name, values) => {
    const Holder = holding(type, c.NotNull(), c.Null())
    for (const value of values) expect(parse(Holder, { value })).toEqual([`value: must be of type ${name}`])
  })

  test('gives an instance, with its initializers for what is left out or blank', () => {
    class Paging {
      @c.NotNull() @c.Min(1) page = 1
      @c.Min(1) limit = 20
      @c.OfType('boolean') archived?: boolean
      get offset() {
        return (this.page - 1) * this.limit
      }
    }
    const paging = parse(Paging, { page: '3', limit: '', archived: '' })
    expect([paging instanceof Paging, { ...paging }, paging.offset]).toEqual([true, { page: 3, limit: 20 }, 40])
  })

  test('@OfType overrides the recorded type, and inside @Each gives the type of the elements', () => {
    expect(parse(holding(String, c.OfType('number')), { value: '2' })).toEqual({ value: 2 })
    const Ids = holding(undefined, c.Each(c.OfType('number'), c.Min(2)))
    expect([parse(Ids, { value: '2' }), parse(Ids, { value: { a: '3' } })]).toEqual([
      { value: [2] },
      { value: { a: 3 } },
    ])
    expect(parse(Ids, { value: ['x', '1'] })).toEqual([
      'value.0: must be of type number',
      'value.1: must be greater than or equal to 2',
    ])
  })

  test('warns once if a numeric rule gets text because the property has no recorded type', () => {
    class Union {
      @c.Min(0) age!: number | null
    }
    expect([parse(Union, { age: 2 }), warnings]).toEqual([{ age: 2 }, []])
    expect([parse(Union, { age: '2' }), parse(Union, { age: '3' })]).toEqual([{ age: '2' }, { age: '3' }])
    expect(warnings).toEqual([expect.stringMatching(/^Union.age has no recorded type.*@OfType\('number'\)/)])
  })

  test('without whitelist it keeps other properties, but none that would hide a method or run a setter', () => {
    class Person {
      @c.OfType('number') age!: number
      @c.AssertTrue() get isAdult() {
        return this.age >= 18
      }
      set role(_: string) {
        throw new Error('run')
      }
    }
    const body = JSON.parse('{"age":"20","note":1,"isAdult":false,"role":"x","toString":1,"__proto__":{"a":1}}')
    expect(Object.entries(parse(Person, body, { transform: true }))).toEqual([
      ['age', 20],
      ['note', 1],
    ])
  })

  test('runs a setter once, and reports a violation if it throws', () => {
    const seen: unknown[] = []
    class Tagged {
      @c.OfType('string') set tag(tag: string) {
        seen.push(tag.trim())
      }
      @c.OfType('number') rank?: number
    }
    expect([parse(Tagged, { tag: 'a ', rank: 'x' }), parse(Tagged, { tag: null }), seen]).toEqual([
      ['rank: must be of type number'],
      ['tag: is not valid'],
      ['a'],
    ])
  })

  test('throws a clear error if the constructor needs arguments', () => {
    class Needy {
      @c.NotNull() name: string
      constructor(source: { name: string }) {
        this.name = source.name
      }
    }
    expect(() => parse(Needy, {})).toThrow('transform needs a class that takes no arguments, and new Needy() threw')
  })
})

class Line {
  @c.NotNull() @c.OfType('number') @c.Min(1) qty!: number
  @c.OfType('boolean') isGift = false
}

@c.Assert<Order>((order) => !order.due || order.due.getTime() > 0, { message: 'due' })
@c.Assert<Order>((order) => (order.lines ?? []).every((line) => line.qty?.toFixed() !== '13'), { message: 'unlucky' })
@c.Assert<Order>((order) => order.code !== 'no', { message: 'code' })
class Order {
  @c.OfType('string') @c.Size({ max: 3 }) code?: string
  @c.OfType('date') due?: Date
  @c.OfType('array') @c.Size({ max: 2 }) @c.Valid(() => Line) lines?: Line[]
  @c.OfType('object') @c.Valid(() => Line) main?: Line
  @c.OfType('array') @c.Each(c.OfType('number')) sizes?: number[]
  @c.When((order: Order) => !!order.due?.getTime(), c.NotNull()) courier?: string
}

describe('a value that cannot be converted', () => {
  test('silences the rules that read it, at any depth, and no others', () => {
    expect(parse(Order, { code: 'no', due: 'soon', lines: [{ qty: 'x' }, null, { qty: '0' }], main: [] })).toEqual([
      'due: must be of type date',
      'lines.0.qty: must be of type number',
      'lines.1: must be an object',
      'main: must be an object',
      'lines: size must be at most 2',
      'lines.2.qty: must be greater than or equal to 1',
      ': code',
    ])
  })

  test('does not break a message or a sequence provider that reads it', () => {
    @c.GroupSequenceProvider((bean: any): any => (bean.value.length > 0 ? [Provided] : [Provided, 'other']))
    class Provided {
      @c.OfType('string') value!: string
    }
    const Quoting = holding(
      Array,
      c.Each(c.OfType('number')),
      c.Size({ max: 1, message: ({ value }: any) => value.join() }),
    )
    expect([parse(Provided, { value: 1 }), parse(Quoting, { value: ['x', 1] })]).toEqual([
      ['value: must be of type string'],
      ['value.0: must be of type number'],
    ])
  })

  test('counts towards failFast and the limit, and so does a body that is nested too deeply', () => {
    const body = { sizes: ['a', 'b', 'c'], code: 'long' }
    const countUnder = (options: object) => parse(Order, body, { ...BOTH, validator: validatorWith(options) }).length
    expect([{}, { failFast: true }, { limits: { maxViolations: 2 } }].map(countUnder)).toEqual([4, 1, 2])

    class Node {
      @c.Valid(() => Node) next?: Node
    }
    const deep = JSON.parse(`${'{"next":'.repeat(20_000)}{}${'}'.repeat(20_000)}`)
    for (const options of [BOTH, { whitelist: true }])
      expect(parse(Node, deep, options)).toEqual([expect.stringMatching(/next: is too long or too large/)])
  })
})

test('a TypeError from a rule is dropped if the body has other violations, and thrown if it has none', () => {
  @c.Assert<Note>((note) => note.title.trim() !== note.text.trim())
  class Note {
    @c.NotNull() title!: string
    @c.OfType('string') text!: string
  }
  expect(parse(Note, { text: 'a' })).toEqual(['title: may not be null'])
  expect(() => parse(Note, { title: 'a' })).toThrow('The validator of @Assert on Note threw an exception')
})

describe('whitelist', () => {
  const body = Object.freeze({ code: 'a', x: 1, main: Object.freeze({ qty: 1, y: 2 }), lines: [{ qty: 1, z: 3 }] })

  test('strips at every depth, and leaves the request as it is', () => {
    expect(parse(Order, body, { whitelist: true })).toStrictEqual({ code: 'a', main: { qty: 1 }, lines: [{ qty: 1 }] })
  })

  test.each([[false], [true]])('forbidNonWhitelisted names each unknown property, with transform: %p', (transform) => {
    expect(parse(Order, body, { whitelist: true, forbidNonWhitelisted: true, transform })).toEqual(
      ['x', 'main.y', 'lines.0.z'].map((path) => `${path}: is not a known property`),
    )
  })

  test('forbidNonWhitelisted alone is a mistake', () => {
    expect(() => c.standardSchema(Order, { forbidNonWhitelisted: true })).toThrow('needs whitelist: true')
  })

  test('strips nothing from a class without rules, and warns of it once', () => {
    class Extras {}
    const Holder = holding(
      Object,
      c.Valid(() => Extras),
    )
    for (let i = 0; i < 2; i++) expect(parse(Holder, { value: { a: 1 }, b: 2 })).toEqual({ value: { a: 1 } })
    expect(warnings).toEqual([expect.stringMatching(/^Extras has no rule .* whole and unchecked/)])
  })

  test('warns of a class with rules in a property that has no @Valid', () => {
    parse(holding(Line, c.NotNull()), { value: { qty: 0 } }, { whitelist: true })
    expect(warnings).toEqual([
      'Holder.value has no @Valid, so the rules of Line are not checked in it. Add @Valid(() => Line)',
    ])
  })

  test('follows a @Valid that names no type to the recorded one', () => {
    const Holder = holding(Line, c.Valid())
    expect([{ qty: 1, x: 1 }, { qty: 0 }].map((value) => parse(Holder, { value }, { whitelist: true }))).toEqual([
      { value: { qty: 1 } },
      ['value.qty: must be greater than or equal to 1'],
    ])
  })

  test('goes by the class that a condition chooses', () => {
    class Card {
      @c.NotNull() number!: string
    }
    class Transfer {
      @c.NotNull() iban!: string
    }
    class Payment {
      @c.OfType('number') kind!: number
      @c.When({ kind: 1 }, c.Valid(() => Card)) @c.When({ kind: 2 }, c.Valid(() => Transfer)) details!: object
    }
    const details = { number: '4', iban: 'DE' }
    expect(['1', '2'].map((kind) => parse(Payment, { details, kind }).details)).toStrictEqual([
      Object.assign(new Card(), { number: '4' }),
      Object.assign(new Transfer(), { iban: 'DE' }),
    ])
  })
})

describe('any body', () => {
  const scalar = fc.constantFrom(null, '', 'a', '0', '2', 'on', 0, 2, 2.5, true, '2001-02-03T04:05:06Z', {}, [])
  const orElse = (usual: fc.Arbitrary<unknown>) => fc.oneof({ arbitrary: usual, weight: 5 }, scalar)
  const some = (properties: Record<string, fc.Arbitrary<unknown>>) => fc.record(properties, { requiredKeys: [] })
  const line = orElse(fc.record({ qty: orElse(fc.constantFrom(2, '3')), isGift: orElse(fc.constantFrom('on', false)) }))
  const order = some({
    code: orElse(fc.constant('a')),
    lines: orElse(fc.oneof(line, fc.array(line, { maxLength: 2 }))),
    main: line,
    sizes: orElse(fc.array(orElse(fc.constantFrom(1, '2')), { maxLength: 2 })),
    other: scalar,
  })
  const bodies = fc.sample(order, { seed: 23, numRuns: 1500 }).map((body) => JSON.parse(JSON.stringify(body)))
  const OPTIONS = [BOTH, { ...BOTH, forbidNonWhitelisted: true }]

  test.each(OPTIONS)('is read alike with generated code and without, under %j', (options) => {
    const interpreted = { ...options, validator: validatorWith({ compile: false }) }
    for (const body of bodies)
      expect([body, parse(Order, body, options)]).toStrictEqual([body, parse(Order, body, interpreted)])
  })

  test.each(OPTIONS)('is described by the JSON Schema on both sides, under %j', (options) => {
    const { jsonSchema } = c.standardSchema(Order, options)['~standard']
    const ajv = new Ajv({ strict: false, validateFormats: false })
    const [takes, gives] = [jsonSchema.input, jsonSchema.output].map((write) =>
      ajv.compile(write({ target: 'draft-2020-12' })),
    )
    const parsed = bodies.map((body) => ({ body, result: parse(Order, body, options) }))
    const accepted = parsed.filter(({ result }) => !Array.isArray(result))
    expect(accepted.length).toBeGreaterThan(50)
    expect(accepted.filter(({ body, result }) => !takes!(body) || !gives!(JSON.parse(JSON.stringify(result))))).toEqual(
      [],
    )
    // JSON Schema cannot put a minimum on a number that is sent as text, so it accepts a body with only that fault.
    const isBeyondKeywords = (issue: string) => issue.endsWith('greater than or equal to 1')
    const refused = parsed.filter(({ result }) => Array.isArray(result) && !result.every(isBeyondKeywords))
    expect(refused.filter(({ body }) => takes!(body))).toEqual([])
  })

  test('the output has no text for a number, and always has what an initializer gives', () => {
    const { input, output } = c.standardSchema(Line, BOTH)['~standard'].jsonSchema
    expect(output({ target: 'openapi-3.0' })).toEqual({
      type: 'object',
      properties: { qty: { type: 'number', minimum: 1 }, isGift: { type: 'boolean', nullable: true } },
      required: ['qty', 'isGift'],
      additionalProperties: false,
    })
    expect(input({ target: 'draft-07' })).toMatchObject({
      properties: { isGift: { default: false } },
      required: ['qty'],
    })
  })
})

describe('an object that does not keep its content in properties', () => {
  class Query {
    @c.OfType('number') @c.Max(50) size: number = 10
  }
  class Search {
    @c.Valid(() => Query) query?: Query
  }
  const form = new FormData()
  form.set('size', '999')
  const HIDDEN = [new URLSearchParams('size=999'), form, Promise.resolve({ size: 999 }), new Date(0)]

  test.each([{}, { whitelist: true }, BOTH])('is refused, and not taken for an empty one, under %o', (options) => {
    expect(HIDDEN.map((given) => parse(Query, given, options))).toEqual(HIDDEN.map(() => [': must be an object']))
  })

  test('is refused inside a request too', () => {
    expect(HIDDEN.map((query) => parse(Search, { query }))).toEqual(HIDDEN.map(() => ['query: must be an object']))
  })

  test.each([{}, BOTH])('is accepted if it is an instance of the class itself, under %o', (options) => {
    class Tagged {
      @c.Max(50) size?: number

      get [Symbol.toStringTag]() {
        return 'Tagged'
      }
    }
    const empty = Object.create(Tagged.prototype)
    expect(parse(Tagged, empty, options)).toBeInstanceOf(Tagged)
  })
})
