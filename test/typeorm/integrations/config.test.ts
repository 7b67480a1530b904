import { join } from 'node:path'
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { type BeanValidationOptions, beanValidation, buildValidatorFactory, NotNull } from 'typeorm-bean-validation'
import {
  mergeOptions,
  readConstraintMappings,
  readMessages,
  readPluginOptions,
  readValidationXml,
} from 'typeorm-bean-validation/config'
import { constraint, folderWith, mappingFile } from '../../core/config/files.js'
import { onEachDatabase } from '../../support/databases.js'
import { lines, refusalOf, refused } from '../../support/violations.js'

@Entity()
class Car {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { nullable: true }) plate!: string | null
  @Column('int') seats!: number
}
class Scrapping {}
const types = { Car, Scrapping }

const folder = folderWith({
  'ValidationMessages.properties': 'jakarta.validation.constraints.Min.message=needs {value} or more',
  'META-INF/validation.xml':
    '<validation-config><constraint-mapping>META-INF/car.xml</constraint-mapping></validation-config>',
  'META-INF/car.xml': `<constraint-mappings><bean class="com.acme.Car">
    <field name="plate">
      ${constraint('Pattern', { regexp: '[A-Z]+\\s\\d+' })}
      ${constraint('Null', {}, '<groups><value>com.acme.Scrapping</value></groups>')}
    </field>
    <field name="seats">${constraint('Min', { value: '2' })}</field>
  </bean></constraint-mappings>`,
  'META-INF/persistence.xml': `<persistence>
    <persistence-unit name="full"><properties>
      <property name="javax.persistence.validation.group.pre-remove" value="com.acme.Scrapping"/>
      <property name="javax.persistence.validation.group.pre-update" value=""/>
      <property name="org.hibernate.validator.group.ddl" value=""/>
    </properties></persistence-unit>
    <persistence-unit name="schema"><validation-mode>DDL</validation-mode></persistence-unit>
    <persistence-unit name="off"><validation-mode>NONE</validation-mode></persistence-unit>
  </persistence>`,
})

onEachDatabase((database) => {
  async function carsOf(unit: string, code: BeanValidationOptions = {}) {
    const validatorFactory = buildValidatorFactory({
      ...readValidationXml(join(folder, 'META-INF/validation.xml'), { types }),
      ...readMessages(folder),
    })
    const fromFile = readPluginOptions(join(folder, 'META-INF/persistence.xml'), { types, unit })
    return (await database.open([Car], mergeOptions(fromFile, { validatorFactory }, code))).getRepository(Car)
  }

  test('rules, texts and groups from files govern writes', async () => {
    const cars = await carsOf('full')
    expect(lines((await refusalOf(cars.save({ seats: 1 }))).violations)).toEqual(['seats: needs 2 or more'])
    const car = await cars.save(cars.create({ plate: 'DD 1', seats: 2 }))
    await cars.update(car.id, { seats: 1 })
    expect(await refused(cars.remove(car))).toEqual(['plate: Null'])
  })

  test('rules from files reach the schema', async () => {
    const cars = await carsOf('schema')
    await cars.insert({ plate: 'DD 1', seats: 2 })
    expect(await refused(cars.insert({ seats: 1 }))).toEqual(['seats: Min (database)'])
    if (database.name === 'sqlite') return
    expect(await refused(cars.insert({ plate: 'DD1', seats: 2 }))).toEqual(['plate: Pattern (database)'])
  })

  test('a mapping written for Optional<String> applies to the string', async () => {
    const size = `<container-element-type>${constraint('Size', { max: '4' })}</container-element-type>`
    const file = mappingFile(`<bean class="Car"><field name="plate">${size}</field></bean>`)
    const validatorFactory = buildValidatorFactory(readConstraintMappings(file, { types }))
    const { manager } = await database.open([Car], { validatorFactory })
    await manager.save(Car, { plate: 'DD 1', seats: 2 })
    expect(await refused(manager.save(Car, { plate: 'DD 12', seats: 2 }))).toEqual(['plate: Size'])
  })

  test('a field that its entity does not seem to have is logged at the start', async () => {
    class Engine {
      @Column('int') power!: number
    }
    class Vehicle {}
    @Entity()
    class Van extends Vehicle {
      @PrimaryGeneratedColumn() id!: number
      @Column(() => Engine) engine!: Engine
      @NotNull() declare decorated: string
      initialised = ''
      get label() {
        return ''
      }
    }
    @Entity()
    class Cart extends Vehicle {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') horses!: number
    }
    const bean = (type: string, ...names: string[]) =>
      `<bean class="${type}">${names.map((name) => `<field name="${name}"/>`).join('')}</bean>\n`
    const file = mappingFile(
      bean('Van', 'id', 'engine', 'enigne', 'decorated', 'initialised', 'label') +
        bean('Engine', 'power', 'powre') +
        bean('Vehicle', 'horses') +
        bean('Scrapping', 'anything'),
    )
    const options = readConstraintMappings(file, { types: { Van, Engine, Vehicle, Scrapping } })
    const subscribers = [beanValidation({ validatorFactory: buildValidatorFactory(options) })]
    const dataSource = database.create({ entities: [Van, Cart], subscribers })
    const log = jest.spyOn(dataSource.logger, 'log')
    await dataSource.initialize()
    expect(log.mock.calls).toEqual([
      ['warn', `${file}:1: Van has no known property enigne. Is it misspelt?`],
      ['warn', `${file}:2: Engine has no known property powre. Is it misspelt?`],
    ])
    log.mockRestore()
  })

  test('a file can turn validation off', async () => {
    const cars = await carsOf('off')
    await cars.insert({ seats: 1 })
    expect(await cars.count()).toBe(1)
  })

  test('groups in code win, and leave the other lists of the file', async () => {
    const cars = await carsOf('full', { groups: { prePersist: [] } })
    const car = await cars.save(cars.create({ plate: 'x', seats: 1 }))
    expect(await refused(cars.remove(car))).toEqual(['plate: Null'])
  })
})
