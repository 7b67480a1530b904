import { ChildEntity, Column, Entity, ManyToOne, PrimaryGeneratedColumn, TableInheritance } from 'typeorm'
import {
  audit,
  buildValidatorFactory,
  Exists,
  explain,
  Min,
  NotBlank,
  NotNull,
  OneOf,
  PastOrPresent,
  Pattern,
  planMigration,
  Size,
  UniqueValue,
  When,
} from 'typeorm-bean-validation'
import { catalogueOf, migrate } from '../../support/catalogue.js'
import { onEachDatabase } from '../../support/databases.js'
import { versionsOf } from '../../support/migrations.js'
import { isStorable, pendingChanges, tableOf } from '../../support/tables.js'
import { refused } from '../../support/violations.js'

onEachDatabase(
  (database) => {
    const { entity, options: mapped } = tableOf({
      seats: ['int', NotNull(), Min(2)],
      plate: [{ type: 'varchar', collation: 'utf8mb4_bin', comment: 'as stamped' }, NotBlank(), Size({ max: 3 })],
    })
    const options = { ...mapped, ddlVersion: 1 } as const

    test('the schema holds bounds and lengths, and a refusal is a violation', async () => {
      const dataSource = await database.open([entity], options)
      const { dialect, constraints } = await explain(dataSource)
      expect([dialect, ...constraints.map(({ database }) => database)]).toEqual([
        'mysql',
        'full',
        'full',
        'partial',
        'full',
      ])
      expect((await pendingChanges(dataSource)).up).toEqual([])
      await dataSource.manager.insert(entity, { seats: 2, plate: '😀😀😀' })
      expect(await isStorable(dataSource, entity, { seats: 2, plate: 'abcd' })).toBe(false)
      expect(await refused(dataSource.manager.decrement(entity, { id: 1 }, 'seats', 1))).toEqual([
        'seats: Min (database)',
      ])
    })

    test('a migration stops whole at a bad row, runs once that is mended, and is reverted exactly', async () => {
      await (await database.open([entity], { applyToDdl: false })).manager.insert(entity, { seats: 1, plate: 'a' })
      const dataSource = await database.connect([entity], options)
      const before = await catalogueOf(dataSource, 'sample')
      const { up, down } = await planMigration(dataSource)
      await expect(migrate(dataSource, up)).rejects.toThrow('CHK_bv_')
      expect(await catalogueOf(dataSource, 'sample')).toEqual(before)

      await dataSource.manager.update(entity, 1, { seats: 2 })
      await migrate(dataSource, up)
      expect((await catalogueOf(dataSource, 'sample')).ours).toHaveLength(2)
      expect((await planMigration(dataSource)).up).toEqual([])
      await migrate(dataSource, down)
      expect(await catalogueOf(dataSource, 'sample')).toEqual(before)
    })

    const { start, changeTo } = versionsOf(database)

    test('explain says what version 2 would add, and only asking for it brings a migration', async () => {
      const columns = {
        word: ['varchar', OneOf(['a']), Pattern(/(a)\1/), Size({ max: 3 })],
        ratio: ['float', Min(1)],
        code: ['int', UniqueValue({ ignoreDeleted: true })],
        gone: [{ type: 'datetime', deleteDate: true }],
      } as const
      const dataSource = await start(columns, { ddlVersion: 1 })
      const gaining = (await explain(dataSource)).constraints.filter(({ reason }) =>
        reason?.includes('ddlVersion: 2 adds'),
      )
      const labels = gaining.map(({ property, constraint }) => `${property}: ${constraint}`)
      expect(labels).toEqual(['word: OneOf', 'ratio: Min', 'code: UniqueValue'])

      const { up, summary } = await planMigration(await changeTo(columns, { ddlVersion: 2 }))
      expect([(await planMigration(dataSource)).up, summary.length]).toEqual([[], 3])
      await migrate(dataSource, up)
      expect(await isStorable(await changeTo(columns), 'sample', { word: 'b' })).toBe(false)
    })

    test.each([
      [{ type: 'text' }, false],
      [{ type: 'varchar', length: 769 }, false],
      [{ type: 'varchar', length: 768 }, true],
      [{ type: 'varchar', length: 1024, charset: 'utf8mb3' }, true],
      [{ type: 'varchar', length: 3072, charset: 'latin1' }, true],
    ] as const)('UniqueValue on %j starts, with an index: %s', async (type, hasIndex) => {
      const dataSource = await start({ a: [type, UniqueValue()] }, { ddlVersion: 1 })
      await dataSource.manager.insert('sample', { a: 'x' })
      expect(await refused(dataSource.manager.insert('sample', { a: 'x' }))).toEqual(['a: UniqueValue'])
      expect(await isStorable(dataSource, 'sample', { a: 'x' })).toBe(!hasIndex)
    })

    test.each([
      '(id int PRIMARY KEY, a varchar(1000)) CHARSET utf8mb3',
      '(id int PRIMARY KEY, a varchar(1000) CHARSET latin1)',
    ])('a long column has its index where the catalogue shows room for it: %s', async (definition) => {
      await (await database.open([])).query(`CREATE TABLE sample ${definition}`)
      const dataSource = await changeTo({ a: [{ type: 'varchar', length: 1000 }, UniqueValue()] }, { ddlVersion: 1 })
      expect((await planMigration(dataSource)).summary).toEqual(['Adds sample.a: UniqueValue'])
    })

    test.each([
      [/(?:a|b)+/, 'ab'.repeat(32_767), true],
      [/(?:a|b|c|d)+/, 'd'.repeat(65_535), true],
      [/(?:a|b|c|d|e|f)+/, 'f'.repeat(65_535), false],
      [/[a-z]*[a-z]*b|z[a-z]*/, `z${'a'.repeat(2000)}`, false],
    ])('the longest valid text is not refused for the time limit of %s', async (pattern, value, hasCheck) => {
      const dataSource = await start({ a: ['text', Pattern(pattern)] })
      const stores = (a: string) => isStorable(dataSource, 'sample', { a })
      expect([await stores(value), await stores('?')]).toEqual([true, !hasCheck])
    })

    test('the present time, rounded up by the column, is not in the future', async () => {
      const now = new Date('2030-01-01T00:00:00.600Z')
      const { entity, mapping } = tableOf({ at: ['datetime', PastOrPresent()], visits: ['int'] })
      const validatorFactory = buildValidatorFactory({ mappings: [mapping], clock: { now: () => now } })
      const dataSource = await database.open([entity], { validatorFactory })
      const { manager } = dataSource
      await manager.save(entity, { at: now })
      const [loaded] = await manager.find(entity)
      await manager.save(entity, { ...loaded, visits: 1 })
      expect([loaded.at > now, (await audit(dataSource)).findings]).toEqual([true, []])
      expect(await refused(manager.insert(entity, { at: loaded.at }))).toEqual(['at: PastOrPresent'])
    })

    test('bad geometry and JSON are translated', async () => {
      const { manager } = await start({ place: ['point'], doc: ['json'] }, { columns: true })
      expect(await refused(manager.insert('sample', { place: 'nowhere' }))).toEqual([': Fits (database)'])
      expect(await refused(manager.insert('sample', { doc: () => "'{'" }))).toEqual(['doc: Fits (database)'])
    })

    test('rules on stored rows honour conditions on text under ddlVersion 1, which has no CHECKs for them', async () => {
      @Entity('keeper')
      class Keeper {
        @PrimaryGeneratedColumn() id!: number
        @Column('varchar') state!: string
      }
      @Entity('animal')
      @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
      class Animal {
        @PrimaryGeneratedColumn() id!: number
        @Column('varchar') name!: string
        @ManyToOne(() => Keeper) @When({ name: 'Rex' }, Exists({ where: { state: 'on duty' } })) keeper!: Keeper
      }
      @ChildEntity()
      class Dog extends Animal {
        @UniqueValue() declare name: string
      }
      @ChildEntity()
      class Cat extends Animal {}

      const dataSource = await database.open([Keeper, Animal, Dog, Cat], { ddlVersion: 1 })
      const { manager } = dataSource
      const keeper = await manager.save(Keeper, { state: 'on duty' })
      for (const type of [Cat, Cat, Dog]) await manager.save(manager.create(type, { name: 'Rex', keeper }))
      expect(await refused(manager.save(manager.create(Dog, { name: 'Rex' })))).toEqual(['name: UniqueValue'])
      await manager.update(Keeper, keeper.id, { state: 'away' })
      expect(
        (await audit(dataSource)).findings.map(({ entity, constraint, count }) => [entity, constraint, count]),
      ).toEqual([
        ['Cat', 'Exists', 2],
        ['Dog', 'Exists', 1],
      ])
    })
  },
  ['mysql'],
)
