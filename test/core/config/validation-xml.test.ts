import { join } from 'node:path'
import { buildValidatorFactory, ConstraintMapping, NotBlank, NotNull, Past } from 'typeorm-bean-validation'
import { mergeOptions, readValidationXml } from 'typeorm-bean-validation/config'
import { broken, lines } from '../../support/violations.js'
import { constraint, fileWith, folderWith, mistakeOf } from './files.js'

class Car {
  built = new Date(2000, 0)
}
class Shouting {
  interpolate(template: string) {
    return template.toUpperCase()
  }
}

const config = (body: string) => `<validation-config version="3.0">${body}</validation-config>`
const MAPPING = `<constraint-mappings><bean class="Car">
  <field name="maker">${constraint('NotNull')}</field><field name="built">${constraint('Past')}</field>
</bean></constraint-mappings>`

const types = { Car, Shouting, LongAgo: () => 0 }
const folder = folderWith({
  'META-INF/car.xml': MAPPING,
  'META-INF/validation.xml': config(`
    <default-provider>org.hibernate.validator.HibernateValidator</default-provider>
    <message-interpolator>com.acme.Shouting</message-interpolator>
    <clock-provider>com.acme.LongAgo</clock-provider>
    <executable-validation enabled="true"><default-validated-executable-types>
      <executable-type>NON_GETTER_METHODS</executable-type><executable-type>CONSTRUCTORS</executable-type>
    </default-validated-executable-types></executable-validation>
    <constraint-mapping>/META-INF/car.xml</constraint-mapping>
    <property name="hibernate.validator.fail_fast">true</property>`),
})
const fromFile = () => readValidationXml(join(folder, 'META-INF/validation.xml'), { types })

const executables = (...names: string[]) => {
  const list = names.map((name) => `<executable-type>${name}</executable-type>`).join('')
  return `<executable-validation><default-validated-executable-types>${list}</default-validated-executable-types></executable-validation>`
}

const property = (name: string, value: string) => `<property name="hibernate.validator.${name}">${value}</property>`

test("Hibernate's properties become options, and other vendors' are passed over", () => {
  class Stamp {
    @Past() at = new Date(Date.now() + 30_000)
    @Past() until = new Date(Date.now() + 600_000)
    place = null
  }
  class Shouting {
    getName = ({ name }: { name: string }) => name.toUpperCase()
  }
  class Contributor {
    createConstraintMappings(builder: any) {
      builder.addConstraintMapping().type(Stamp).property('place').constraint(NotNull())
    }
  }
  const body = [
    property('temporal_validation_tolerance', ' 60000 '),
    property('property_node_name_provider', 'org.shop.Shouting'),
    property('constraint_mapping_contributors', 'org.shop.Contributor, Idle'),
    '<property name="org.shop.cache">on</property><property name="org.shop.cache">off</property>',
  ]
  const table = { Shouting, Contributor, Idle: { createConstraintMappings() {} } }
  const options = readValidationXml(fileWith('validation.xml', config(body.join(''))), { types: table })
  expect(broken(buildValidatorFactory(options).getValidator().validate(new Stamp()))).toEqual([
    'UNTIL: Past',
    'PLACE: NotNull',
  ])
})

describe('method settings', () => {
  const read = (body: string, table = {}) =>
    readValidationXml(fileWith('validation.xml', config(body)), { types: table })

  test.each([
    ['<executable-validation enabled="false"/>', { enabled: false }],
    [executables('NONE'), { types: [] }],
    [executables('NONE', 'GETTER_METHODS'), { types: ['GETTER_METHODS'] }],
    [executables('CONSTRUCTORS', 'ALL'), { types: ['CONSTRUCTORS', 'NON_GETTER_METHODS', 'GETTER_METHODS'] }],
  ])('%s', (body, executableValidation) => {
    expect(read(body)).toEqual({ executableValidation })
  })

  test('a name provider is a function, or has getParameterNames', () => {
    class Names {
      prefix = 'of-'
      getParameterNames(_: unknown, method: string) {
        return [this.prefix + method]
      }
    }
    for (const Provider of [Names, (_: unknown, method: string) => [`of-${method}`]]) {
      const { parameterNames } = read('<parameter-name-provider>Provider</parameter-name-provider>', { Provider })
      expect(parameterNames!(Car, 'rent')).toEqual(['of-rent'])
    }
  })

  test('two extractors for one class are refused, since the first would never run', () => {
    const [A, B] = [1, 2].map(() => ({ type: Car, extractValues() {} }))
    const body = '<value-extractor>A</value-extractor><value-extractor>B</value-extractor>'
    expect(() => read(body, { A: A!, B: B! })).toThrow('the extractor for Car is described twice')
  })

  test('extractors add up with those in code, and executable validation is merged', () => {
    class BoxExtractor {
      type = Car
      extractValues() {}
    }
    const inCode = {}
    const body = `<value-extractor>com.acme.BoxExtractor</value-extractor>${executables('CONSTRUCTORS')}`
    const code = { valueExtractors: [inCode], executableValidation: { enabled: false } }
    expect(mergeOptions(read(body, { BoxExtractor }), code)).toStrictEqual({
      valueExtractors: [new BoxExtractor(), inCode],
      executableValidation: { enabled: false, types: ['CONSTRUCTORS'] },
    })
  })
})

test('it configures a factory', () => {
  expect(lines(buildValidatorFactory(fromFile()).getValidator().validate(new Car()))).toEqual([
    'maker: {NOTNULL.MESSAGE}',
  ])
})

test('options in code win, and mappings add up', () => {
  const mappings = [new ConstraintMapping().type(Car).property('plate').constraint(NotBlank())]
  const options = mergeOptions(fromFile(), { failFast: false, clock: undefined, mappings })
  expect(broken(buildValidatorFactory(options).getValidator().validate(new Car()))).toEqual([
    'maker: NotNull',
    'built: Past',
    'plate: NotBlank',
  ])
})

test('what the file leaves out is not in the result', () => {
  const resolver = { isReachable: () => true, isCascadable: () => true }
  const factory = { getInstance: () => ({ isValid: () => true }) }
  const file = fileWith(
    'validation.xml',
    config(`<traversable-resolver>resolver</traversable-resolver>
      <constraint-validator-factory>factory</constraint-validator-factory>`),
  )
  expect(readValidationXml(file, { types: { resolver, factory } })).toStrictEqual({
    traversableResolver: resolver,
    constraintValidatorFactory: factory,
  })
})

test('mapping paths start beside the file, or at the given root', () => {
  const listing = config('<constraint-mapping>car.xml</constraint-mapping>')
  const beside = join(folderWith({ 'validation.xml': listing, 'car.xml': MAPPING }), 'validation.xml')
  const elsewhere = readValidationXml(fileWith('validation.xml', listing), { types, root: join(folder, 'META-INF') })
  for (const options of [readValidationXml(beside, { types }), elsewhere]) {
    expect(broken(buildValidatorFactory(options).getValidator().validate(new Car()))).toEqual(['maker: NotNull'])
  }
})

test.each([
  ['<default-provider>org.apache.bval.Provider</default-provider>', 'there is no provider "org.apache.bval.Provider"'],
  ['<parameter-name-provider>Car</parameter-name-provider>', 'The option parameterNames must be a function'],
  ['<value-extractor>a.B</value-extractor>', '"a.B" is not in the option "types"'],
  [executables('METHODS'), 'there is no executable type "METHODS"'],
  [executables(), '<default-validated-executable-types> needs an <executable-type>'],
  ['<message-interpolator>a.B</message-interpolator>', '"a.B" is not in the option "types"'],
  ['<message-interpolator>Car</message-interpolator>', 'The option messageInterpolator must be an object with'],
  ['<constraint-mapping>car.xml</constraint-mapping>', 'there is no file car.xml'],
  ['<constraint-mappings/>', '<validation-config> cannot hold <constraint-mappings>'],
  ['<property name="hibernate.validator.failfast">true</property>', 'the property hibernate.validator.failfast is not'],
  [
    property('temporal_validation_tolerance', '1s'),
    'hibernate.validator.temporal_validation_tolerance must be a whole',
  ],
  [property('property_node_name_provider', 'Nowhere'), '"Nowhere" is not in the option "types"'],
  [
    property('allow_parameter_constraint_override', 'true'),
    'the property hibernate.validator.allow_parameter_constraint_override is not',
  ],
  ['<property name="hibernate.validator.fail_fast">on</property>', 'hibernate.validator.fail_fast must be true or'],
])('%s is refused', (body, cause) => {
  const file = fileWith('validation.xml', config(`\n${body}`))
  expect(mistakeOf(() => readValidationXml(file, { types }))).toContain(`validation.xml:2: ${cause}`)
})
