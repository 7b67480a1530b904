import { ChildEntity, Column, Entity, ManyToOne, PrimaryGeneratedColumn, TableInheritance } from 'typeorm'
import {
  audit,
  Exists,
  explain,
  Min,
  NotBlank,
  NotNull,
  planMigration,
  Size,
  UniqueValue,
  When,
} from 'typeorm-bean-validation'
import { catalogueOf, migrate } from '../../support/catalogue.js'
import { onEachDatabase } from '../../support/databases.js'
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

    test('rules on stored rows tell rows apart by text, although no CHECK does', async () => {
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
