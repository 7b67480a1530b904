import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm'
import {
  beanValidation,
  BeanValidationEventListener,
  buildValidatorFactory,
  ConstraintDeclarationException,
  ConvertGroup,
  withValidationOptions,
} from 'typeorm-bean-validation'
import { buildValidatorFactory as buildCoreFactory } from 'typeorm-bean-validation/core'
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js'
import { Car, goodCar } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { lines, refusalOf, refused } from '../../support/violations.js'

const badCar = () => ({ manufacturer: null, licensePlate: 'D', seatCount: 1 })
const fresh = { entities: [Car], dropSchema: true, synchronize: true }

onEachDatabase((database) => {
  test('the main job: a constrained schema, and every violation of a bad save', async () => {
    const dataSource = await database.open([Car])
    const error = await refusalOf(dataSource.getRepository(Car).save(badCar()))
    expect(lines(error.violations)).toEqual([
      'manufacturer: may not be null',
      'licensePlate: size must be between 2 and 14',
      'seatCount: must be greater than or equal to 2',
    ])
    expect(error.violations[1]).toMatchObject({
      entityName: 'Car',
      operation: 'insert',
      index: 0,
      source: 'validator',
      invalidValue: 'D',
    })
    expect(await refused(dataSource.getRepository(Car).save(goodCar({ seatCount: 1 }), { listeners: false }))).toEqual([
      'seatCount: Min (database)',
    ])
  })

  test.each([
    [{}, ['seatCount: Min'], true],
    [{ mode: 'callback' }, ['seatCount: Min'], false],
    [{ applyToDdl: false }, ['seatCount: Min'], false],
    [{ mode: 'ddl' }, ['seatCount: Min (database)'], true],
    [{ mode: 'none' }, [], false],
    [{ groups: { prePersist: [] } }, [], false],
    [{ groups: { ddl: [] } }, ['seatCount: Min'], false],
  ] as const)('with %j', async (options, onSave, hasDdl) => {
    const cars = (await database.open([Car], options)).getRepository(Car)
    const outcomeOf = (write: Promise<unknown>) =>
      write.then(
        () => [],
        () => refused(write),
      )
    expect(await outcomeOf(cars.save(goodCar({ seatCount: 1 })))).toEqual(onSave)
    expect(await outcomeOf(cars.save(goodCar({ manufacturer: null }), { listeners: false }))).toEqual(
      hasDdl ? ['manufacturer: NotNull (database)'] : [],
    )
  })
})

onEachDatabase(
  (database) => {
    class Subclass extends BeanValidationEventListener {}

    test.each([
      ['the class', () => [BeanValidationEventListener]],
      ['an instance', () => [new BeanValidationEventListener()]],
      ['a configured instance', () => [new (beanValidation())()]],
      ['an undecorated subclass', () => [Subclass]],
      ['an object of subscribers', () => ({ validation: beanValidation() })],
    ])('can be registered as %s', async (_, subscribers) => {
      const dataSource = await database.create({ ...fresh, subscribers: subscribers() }).initialize()
      expect(await refused(dataSource.manager.insert(Car, goodCar({ seatCount: 1 })))).toEqual(['seatCount: Min'])
      expect(dataSource.subscribers).toEqual([expect.any(BeanValidationEventListener)])
    })

    test('can be registered by a glob', async () => {
      const folder = mkdtempSync(join(tmpdir(), 'subscribers-'))
      try {
        ;(globalThis as any).globbedSubscriber = beanValidation()
        writeFileSync(join(folder, 'validation.cjs'), 'exports.Validation = globalThis.globbedSubscriber')
        const dataSource = await database.create({ ...fresh, subscribers: [join(folder, '*.cjs')] }).initialize()
        expect(await refused(dataSource.manager.insert(Car, goodCar({ seatCount: 1 })))).toEqual(['seatCount: Min'])
      } finally {
        rmSync(folder, { recursive: true })
      }
    })

    test('works when pushed before initialize(), and after a second initialize()', async () => {
      const dataSource = database.create(fresh)
      dataSource.subscribers.push(new BeanValidationEventListener())
      await (await dataSource.initialize()).destroy()
      await dataSource.initialize()
      expect(await refused(dataSource.manager.save(Car, goodCar({ seatCount: 1 })))).toEqual(['seatCount: Min'])
    })

    test('says why not when pushed after initialize()', async () => {
      const dataSource = await database.create(fresh).initialize()
      dataSource.subscribers.push(new BeanValidationEventListener())
      await expect(dataSource.manager.insert(Car, goodCar())).rejects.toThrow(/must be in the `subscribers` option/)
    })

    test.each([
      [[beanValidation], /must be called/],
      [[beanValidation(), beanValidation({ mode: 'ddl' })], /only one/],
    ])('refuses to start with an unclear registration', async (subscribers, message) => {
      await expect(database.create({ ...fresh, subscribers }).initialize()).rejects.toThrow(message)
    })

    test('leaves other data sources alone', async () => {
      const memory = { ...fresh, database: ':memory:' }
      const german = await database.open([Car], { validatorFactory: buildCoreFactory({ locale: 'de' }) }, memory)
      const chinese = await database.open(
        [Car],
        { validatorFactory: buildValidatorFactory({ locale: 'zh-CN' }) },
        memory,
      )
      const plain = await database.create(memory).initialize()

      expect(lines((await refusalOf(german.manager.save(Car, goodCar({ seatCount: 1 })))).violations)).toEqual([
        'seatCount: muss mindestens 2 betragen',
      ])
      expect(lines((await refusalOf(chinese.manager.save(Car, badCar()))).violations)).toEqual([
        'manufacturer: 不能为null',
        'licensePlate: 个数必须在2和14之间',
        'seatCount: 最小不能小于2',
      ])
      await plain.manager.save(Car, badCar())
      expect(await plain.manager.count(Car)).toBe(1)
    })

    test('a wrong declaration fails the start, not the first write', async () => {
      @Entity()
      class Wrong {
        @PrimaryGeneratedColumn() id!: number
        @Column('varchar') @ConvertGroup({ to: 'other' }) name!: string
      }
      await expect(database.open([Wrong])).rejects.toEqual(
        new ConstraintDeclarationException('Wrong.name: @ConvertGroup needs @Valid beside it'),
      )
    })

    test.each([
      ['is gone', 'executeInsertOperations', undefined, /internal that has changed.*executeInsertOperations is gone/],
      ['is no longer called', 'execute', async () => undefined, /internal that has changed.*works differently/],
    ])('the start fails if an internal of TypeORM %s', async (_, method, replacement, message) => {
      const prototype: any = SubjectExecutor.prototype
      const original = prototype[method]
      prototype[method] = replacement
      try {
        await expect(database.open([Car])).rejects.toThrow(message)
      } finally {
        prototype[method] = original
      }
    })
  },
  ['sqlite'],
)

test.each([
  [{ mdoe: 'auto' }, /no option "mdoe". Choices: mode, applyToDdl/],
  [{ mode: 'AUTO' }, /mode cannot be "AUTO". Choices: auto, callback, ddl, none/],
  [{ applyToDdl: 'false' }, /Choices: true, false/],
  [
    { groups: { preInsert: [] } },
    /no option "preInsert". Choices: prePersist, preUpdate, preRemove, beforeListeners, ddl/,
  ],
  [{ groups: { preRemove: [undefined] } }, /groups.preRemove: a group is undefined/],
  [{ groups: ['Publish'] }, /groups takes an object/],
  [{ validatorFactory: buildValidatorFactory().getValidator() }, /buildValidatorFactory/],
])('beanValidation(%j) names the choices', (options, message) => {
  expect(() => beanValidation(options as any)).toThrow(message)
})

test.each([
  [{ group: [] }, /no option "group"/],
  [{ groups: { ddl: [] } }, /no option "ddl"/],
  [{ enabled: 'no' }, /Choices: true, false/],
])('withValidationOptions(%j) names the choices', (options, message) => {
  expect(() => withValidationOptions(options as any, () => undefined)).toThrow(message)
})
