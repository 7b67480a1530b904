import { EntitySchema } from 'typeorm'
import {
  buildValidatorFactory,
  ConstraintViolationException,
  defineConstraint,
  GroupSequence,
  Min,
  NotNull,
  Assert,
  Size,
  Validated,
  type Validator,
} from 'typeorm-bean-validation'
import { readConstraintMappings } from 'typeorm-bean-validation/config'
import { make } from '../../support/beans.js'
import { broken, lines } from '../../support/violations.js'
import { constraint, mappingFile, mistakeOf, validatorFrom } from './files.js'

const NOT_NULL = constraint('jakarta.validation.constraints.NotNull')
const inGroup = (name: string, group: string) => constraint(name, {}, `<groups><value>${group}</value></groups>`)
const ignoring = (flag: boolean | undefined) => (flag === undefined ? '' : ` ignore-annotations="${flag}"`)

class Strict {}
class Driver {
  name = null
}
class Car {
  maker: unknown = null
  isRented() {
    return true
  }
  get label() {
    return ''
  }
  rent(days: number, driver: unknown) {
    return [days, driver]
  }
}
const types = { Car, Driver, Strict }

test('fields, getters, messages, groups and payloads', () => {
  const severe = { level: 3 }
  const validator = validatorFrom(
    `<default-package>com.acme</default-package>
    <bean class="Car">
      <field name="maker">
        ${constraint('NotNull', {}, '<message> who made &lt;it&gt;? </message><payload><value>Severity$High</value></payload>')}
        ${inGroup('NotBlank', 'publish')}
      </field>
      <getter name="rented">${inGroup('AssertFalse', 'javax.validation.groups.Default')}</getter>
      <getter name="label">${constraint('org.hibernate.validator.constraints.NotEmpty')}</getter>
    </bean>`,
    { 'com.acme.Car': Car, High: severe, publish: 'publish' },
  )
  const violations = validator.validate(new Car())
  expect(lines(violations)).toEqual(['maker: who made <it>?', 'rented: must be false', 'label: may not be empty'])
  expect(violations[0]!.constraint.payload).toEqual([severe])
  expect(broken(validator.validate(new Car(), 'publish'))).toEqual(['maker: NotBlank'])
})

test('cascades convert groups', () => {
  const validator = validatorFrom(
    `<bean class="Car"><field name="driver"><valid/><convert-group to="Strict"/></field></bean>
    <bean class="Driver"><field name="name">${NOT_NULL}${inGroup('NotBlank', 'Strict')}</field></bean>`,
    types,
  )
  expect(broken(validator.validate(make(Car, { driver: new Driver() })))).toEqual(['driver.name: NotBlank'])
})

describe('a container element alone goes by the value', () => {
  const SIZE = constraint('Size', { min: '2' })
  const FIRST = ' type-argument-index="0"'
  const element = (index: string, body: string) => `<container-element-type${index}>${body}</container-element-type>`
  const validatorFor = (body: string) =>
    validatorFrom(
      `<bean class="Car"><field name="maker">${body}</field></bean>
      <bean class="Driver"><field name="name">${NOT_NULL}</field></bean>`,
      types,
    )

  test.each([
    [FIRST, ['ab', 'a'], ['maker[1]: Size']],
    [FIRST, new Set(['a']), ['maker[]: Size']],
    [FIRST, new Map(Object.entries({ a: 'long', long: 'a' })), ['maker[a]: Size']],
    [FIRST, { a: 'long', long: 'a' }, ['maker[a]: Size']],
    [FIRST, 'ab', []],
    [FIRST, 'a', ['maker: Size']],
    ['', ['ab', 'a'], ['maker[1]: Size']],
    ['', { a: 'long', long: 'a' }, ['maker[long]: Size']],
    ['', 'ab', []],
    ['', 'a', ['maker: Size']],
    ['', null, []],
    [' type-argument-index="1"', 'ab', ['maker: Each']],
  ])('%j on %p', (index, maker, expected) => {
    expect(broken(validatorFor(element(index, SIZE)).validate(make(Car, { maker })))).toEqual(expected)
  })

  test.each([
    [[new Driver()], 'maker[0].name'],
    [new Driver(), 'maker.name'],
  ])('and reaches the bean in %p once', (maker, path) => {
    for (const body of ['', '<valid/>'].flatMap((own) => ['', FIRST].map((i) => own + element(i, '<valid/>')))) {
      const [validator, car] = [validatorFor(body), make(Car, { maker })]
      expect(broken(validator.validate(car))).toEqual([`${path}: NotNull`])
      expect(broken(validator.validateProperty(car, path as 'maker'))).toEqual([`${path}: NotNull`])
    }
  })

  test('at any depth', () => {
    const validator = validatorFor(element(' type-argument-index="1"', element(FIRST, element('', SIZE))))
    expect(broken(validator.validate(make(Car, { maker: { vw: ['ab', 'a'] } })))).toEqual(['maker[vw][1]: Size'])
  })
})

test('container elements nest, and tell keys from values', () => {
  const validator = validatorFrom(
    `<bean class="Car"><field name="drivers">
      <container-element-type type-argument-index="0">${constraint('Size', { min: '2' })}</container-element-type>
      <container-element-type type-argument-index="1">
        <container-element-type><valid/>${NOT_NULL}</container-element-type>
      </container-element-type>
    </field></bean>
    <bean class="Driver"><field name="name">${NOT_NULL}</field></bean>`,
    types,
  )
  const car = make(Car, { drivers: new Map([['a', [null, new Driver()]]]) })
  expect(broken(validator.validate(car)).sort()).toEqual([
    'drivers[a]: Size',
    'drivers[a][0]: NotNull',
    'drivers[a][1].name: NotNull',
  ])
})

test('an entity schema takes constraints and a sequence', () => {
  const Row = new EntitySchema<{ id: number }>({ name: 'Row', columns: { id: { type: 'int', primary: true } } })
  const validator = validatorFrom(
    `<bean class="Row">
      <class><group-sequence><value>Row</value><value>Strict</value></group-sequence></class>
      <field name="a">${NOT_NULL}</field><field name="b">${inGroup('NotNull', 'Strict')}</field>
    </bean>`,
    { Row, Strict },
  )
  expect(broken(validator.validateAs(Row, {}))).toEqual(['a: NotNull'])
  expect(broken(validator.validateAs(Row, { a: 1 }))).toEqual(['b: NotNull'])
})

describe('ignore-annotations', () => {
  class Parent {
    @NotNull() inherited = null
  }
  @Assert(() => false)
  class Child extends Parent {
    @NotNull() listed = null
    @NotNull() unlisted = null
  }

  test.each([
    [undefined, undefined, undefined, []],
    [false, undefined, undefined, ['listed', 'unlisted', '']],
    [true, false, undefined, ['listed']],
    [false, true, undefined, ['unlisted', '']],
    [undefined, undefined, false, ['']],
    [false, undefined, true, ['listed', 'unlisted']],
  ])('%s on the bean, %s on a field and %s on the class', (bean, field, type, kept) => {
    const body = `<class${ignoring(type)}/><field name="listed"${ignoring(field)}/>`
    const validator = validatorFrom(`<bean class="Child"${ignoring(bean)}>${body}</bean>`, { Child })
    expect(broken(validator.validate(new Child()))).toEqual(
      ['inherited', ...kept].map((path) => `${path}: ${path ? 'NotNull' : 'Assert'}`),
    )
  })

  test('a sequence in the file replaces the declared one', () => {
    @GroupSequence([Ordered, Strict])
    class Ordered {
      @NotNull() first = null
      @NotNull({ groups: [Strict] }) second = null
    }
    const validator = validatorFrom(
      `<bean class="Ordered" ignore-annotations="false">
        <class><group-sequence><value>Strict</value><value>Ordered</value></group-sequence></class>
      </bean>`,
      { Ordered, Strict },
    )
    expect(broken(validator.validate(new Ordered()))).toEqual(['second: NotNull'])
  })
})

describe('methods and constructors', () => {
  let validator: Validator
  const checked = Validated({ validator: () => validator })
  const Ascending = defineConstraint<number[]>({ name: 'Ascending', validatedBy: (args) => args![0]! < args![1]! })

  class Desk {
    @checked
    book(@Min(1) from: number, @Min(1) to: number) {
      return from + to
    }
    @checked
    getName() {
      return null
    }
  }
  @checked
  class Branch {
    constructor(readonly city: unknown) {}
  }

  const outcomeOf = (call: () => unknown) => {
    try {
      call()
      return []
    } catch (error) {
      if (!(error instanceof ConstraintViolationException)) throw error
      return broken(error.violations)
    }
  }
  const configure = (method: string) => {
    validator = validatorFrom(`<bean class="Desk">${method}</bean>`, { Desk, Ascending })
  }

  test('parameters, cross-parameter and return value', () => {
    configure(`<method name="book">
      <parameter type="int"/><parameter type="int">${constraint('Max', { value: '9' })}</parameter>
      <cross-parameter>${constraint('Ascending')}</cross-parameter>
      <return-value>${constraint('Positive')}</return-value>
    </method>`)
    expect(outcomeOf(() => new Desk().book(11, 10))).toEqual(['book.arg1: Max', 'book.<cross-parameter>: Ascending'])
    expect(outcomeOf(() => new Desk().book(-1, 0))).toEqual(['book.<return value>: Positive'])
  })

  test('the nearest ignore-annotations wins', () => {
    configure('<method name="book" ignore-annotations="false"/>')
    expect(outcomeOf(() => new Desk().book(0, 0))).toEqual(['book.arg0: Min', 'book.arg1: Min'])
    configure('<method name="book" ignore-annotations="0"><parameter ignore-annotations="1"/><parameter/></method>')
    expect(outcomeOf(() => new Desk().book(0, 0))).toEqual(['book.arg1: Min'])
  })

  test.each([
    `<getter name="name">${NOT_NULL}</getter>`,
    `<method name="getName"><return-value>${NOT_NULL}</return-value></method>`,
  ])('a getter is both a property and a method: %s', (member) => {
    configure(member)
    expect(broken(validator.validate(new Desk()))).toEqual(['name: NotNull'])
    expect(outcomeOf(() => new Desk().getName())).toEqual(['getName.<return value>: NotNull'])
  })

  test('constructor parameters', () => {
    const body = `<bean class="Branch"><constructor><parameter type="String">${NOT_NULL}</parameter></constructor></bean>`
    validator = validatorFrom(body, { Branch })
    expect(outcomeOf(() => new Branch(null))).toEqual(['Branch.arg0: NotNull'])
  })
})

test('a constraint that one file defines can be used in another', () => {
  class PrefixValidator {
    prefix = ''
    initialize({ prefix }: { prefix: string }) {
      this.prefix = prefix
    }
    isValid(value: string) {
      return value.startsWith(this.prefix)
    }
  }
  const files = [
    `<bean class="Car"><field name="maker">${constraint('com.acme.Prefix', { prefix: 'V' })}</field></bean>`,
    `<default-package>com.acme</default-package>
    <constraint-definition annotation="Prefix">
      <validated-by include-existing-validators="false"><value>PrefixValidator</value></validated-by>
    </constraint-definition>`,
  ].map(mappingFile)
  const validator = buildValidatorFactory({
    ...readConstraintMappings(files, { types: { Car, PrefixValidator } }),
    messages: { en: { 'com.acme.Prefix.message': 'must start with {prefix}' } },
  }).getValidator()
  expect(lines(validator.validate(make(Car, { maker: 'Audi' })))).toEqual(['maker: must start with V'])
  expect(validator.validate(make(Car, { maker: 'Volvo' }))).toEqual([])
})

test('fields with the names that objects inherit are only fields', () => {
  const fields = ['__proto__', 'constructor', 'toString'].map((name) => `<field name="${name}">${NOT_NULL}</field>`)
  const validator = validatorFrom(`<bean class="Driver">${fields.join('')}</bean>`, types)
  expect(broken(validator.validate(new Driver()))).toEqual([
    '__proto__: NotNull',
    'constructor: NotNull',
    'toString: NotNull',
  ])
})

describe('a mistake names the file, the line and the cause', () => {
  class Van extends Car {
    override rent() {
      return []
    }
  }
  const car = (members: string) => `<bean class="Car">${members}</bean>`
  const maker = (content: string) => car(`<field name="maker">${content}</field>`)
  const definition = (name: string, values: string) =>
    `<constraint-definition annotation="${name}"><validated-by>${values}</validated-by></constraint-definition>`

  // In each, the mistake follows the only line break.
  test.each([
    ['\n<bean class="Bus"/>', '"Bus" is not in the option "types"'],
    ['\n<bean class="__proto__"/>', '"__proto__" is not in the option "types"'],
    ['\n<bean class="constructor"/>', '"constructor" is not in the option "types"'],
    ['\n<bean class="check"/>', '"check" is used as a bean'],
    ['\n<bean/>', '<bean> needs the attribute class'],
    ['<bean class="Car"/>\n<bean class="Car"/>', 'Car is described twice; the first is at m.xml:1'],
    ['<bean class="a.Car"/>\n<bean class="b.Car"/>', 'types.Car could be a.Car or b.Car'],
    ['\n<bean class="Car" ignore-annotation="false"/>', '<bean> has no attribute ignore-annotation'],
    ['\n<bean class="Car" ignore-annotations="no"/>', 'ignore-annotations must be true or false, not "no"'],
    [car('\n<feild name="maker"/>'), '<bean> cannot hold <feild>. Choices: class, field'],
    [car('<class/>\n<class/>'), '<bean> takes only one <class>'],
    [car('\n<field name="maker">NotNull</field>'), '<field> cannot hold the text "NotNull"'],
    [car('<field name="a"/>\n<field name="a"/>'), 'Car.a is described twice'],
    [car('\n<field name="rent"/>'), 'Car.rent is a method, not a field'],
    [car('\n<getter name="colour"/>'), 'Car.colour: there is no getColour(), isColour() or accessor'],
    [car('<getter name="rented"/>\n<method name="isRented"/>'), 'Car.isRented is described twice'],
    [
      car('<field name="rented"/>\n<getter name="rented" ignore-annotations="false"/>'),
      'the field and the getter of Car.rented must agree',
    ],
    [car('\n<method name="sell"/>'), 'Car has no method sell()'],
    [car('\n<method name="rent"><parameter/></method>'), 'Car.rent has 2 parameters'],
    [car('<class>\n<group-sequence><value>Strict</value></group-sequence></class>'), 'The default group sequence'],
    [maker('\n<container-element-type type-argument-index="2"/>'), 'type-argument-index must be 0'],
    [maker('<valid/><convert-group to="Car"/>\n<convert-group from="Default" to="Car"/>'), 'the conversion of Default'],
    [
      `\n${car('<constructor><return-value><convert-group to="Strict"/></return-value></constructor>')}`,
      'Car.constructor.<return value>: @ConvertGroup needs @Valid',
    ],
    [`\n${maker('<convert-group to="Strict"/>')}`, 'Car.maker: @ConvertGroup needs @Valid'],
    [
      `\n<bean class="Van"><method name="rent"><parameter>${NOT_NULL}</parameter></method></bean>`,
      'Van.rent: an overriding method may not add parameter constraints',
    ],
    [definition('New', '<value>check</value>\n<value>check</value>'), 'a constraint has one validator'],
    [`\n${definition('New', '')}`, '<constraint-definition> needs <validated-by>'],
  ])('%j', (body, cause) => {
    const read = () => validatorFrom(body, { ...types, Van, check: () => true })
    expect(mistakeOf(read)).toContain(`m.xml:2: ${cause}`)
  })
})

test.each([
  ['', []],
  [' include-existing-validators="false"', ['long: Size']],
])('a constraint-definition%s gives a built-in another validator', (attribute, expected) => {
  class Word {
    @Size({ min: 2 }) short = 'x'
    @Size({ min: 2 }) long = 'long'
  }
  const body = `<constraint-definition annotation="Size"><validated-by${attribute}><value>isX</value></validated-by></constraint-definition>`
  expect(broken(validatorFrom(body, { isX: (value: unknown) => value === 'x' }).validate(new Word()))).toEqual(expected)
})
