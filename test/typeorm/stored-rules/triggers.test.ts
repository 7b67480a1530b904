import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm'
import { explain, Immutable, planMigration, Transitions, When } from 'typeorm-bean-validation'
import { migrate } from '../../support/catalogue.js'
import { onEachDatabase } from '../../support/databases.js'
import { pendingChanges, salted, tableOf } from '../../support/tables.js'
import { outcomeOf, refusalOf, refused } from '../../support/violations.js'

const moving = () => Transitions({ draft: ['live'] }, { initial: ['draft'] })

@Entity('doc')
class Doc {
  @PrimaryColumn('int') id!: number
  @Column('varchar') @moving() state!: string
  @Column('int', { nullable: true }) @Immutable() owner!: number
}

const ON = { triggers: true }

onEachDatabase(
  (database) => {
    const namesIn = async (dataSource: any) =>
      (
        await dataSource.query(
          "SELECT tgname AS name FROM pg_trigger WHERE tgname LIKE 'TRG%' UNION ALL SELECT proname FROM pg_proc WHERE proname LIKE 'TRG%'",
        )
      ).map(({ name }: any) => name)
    const open = async () => {
      const dataSource = await database.open([Doc], ON)
      await dataSource.manager.insert(Doc, { id: 1, state: 'draft', owner: 1 })
      database.queries.length = 0
      return dataSource
    }

    test('triggers hold for raw SQL, and their errors have no value in them', async () => {
      const dataSource = await open()
      const error = await refusalOf(dataSource.query("UPDATE doc SET state = 'secret'"))
      expect(error.violations).toMatchObject([
        { propertyPath: 'state', source: 'database', operation: 'update', entityName: 'Doc' },
      ])
      expect(
        JSON.stringify([error.message, (error as any).driverError, (error as any).driverError.message]),
      ).not.toContain('secret')
      expect(await refused(dataSource.query("INSERT INTO doc VALUES (2, 'live')"))).toEqual([
        'state: Transitions (database)',
      ])
    })

    test('an update or an upsert is one statement, and an expression is judged by its result', async () => {
      const { manager } = await open()
      await manager.update(Doc, 1, { owner: () => 'owner + 0' })
      await manager.upsert(Doc, { id: 1, state: 'live', owner: 1 }, ['id'])
      expect(database.queries.map((sql) => sql.split(' ')[0])).toEqual(['UPDATE', 'INSERT'])
      expect(await refused(manager.increment(Doc, { id: 1 }, 'owner', 1))).toEqual(['owner: Immutable (database)'])
      await manager.save(Doc, { id: 1, owner: (() => '1') as any })
      expect(await refused(manager.save(Doc, { id: 1, state: 'draft', owner: 2 }))).toEqual([
        'state: Transitions',
        'owner: Immutable',
      ])
    })

    test('of racing first upserts, one sets an immutable value', async () => {
      const { manager } = await open()
      for (let id = 2; id < 20; id++) {
        const outcomes = await Promise.all(
          [1, 2, 3].map((owner) => outcomeOf(manager.upsert(Doc, { id, state: 'draft', owner }, ['id']))),
        )
        expect(outcomes.flat()).toEqual(['owner: Immutable (database)', 'owner: Immutable (database)'])
      }
    })

    test('the validator holds the rules until the triggers are seen, and again once they are gone', async () => {
      const plain = await database.open([Doc])
      await plain.query('DROP FUNCTION IF EXISTS "TRG_bv_refuse"')
      await plain.manager.insert(Doc, { id: 1, state: 'draft', owner: 1 })
      expect((await planMigration(plain)).up).toEqual([])
      const dataSource = await database.connect([Doc], ON)
      const change = () => refused(dataSource.manager.update(Doc, 1, { owner: 2 }))
      const warnings = async () => (await explain(dataSource)).constraints.flatMap(({ warning }) => warning ?? [])
      expect([await change(), (await warnings()).length]).toEqual([['owner: Immutable'], 2])

      const { up, down, summary } = await planMigration(dataSource)
      expect(summary.toSorted()).toEqual(['Adds Doc.owner: Immutable', 'Adds Doc.state: Transitions'])
      await migrate(dataSource, up)
      expect([await change(), await warnings(), (await pendingChanges(dataSource)).up]).toEqual([
        ['owner: Immutable (database)'],
        [],
        [],
      ])

      const removal = await planMigration(plain)
      await migrate(dataSource, removal.up)
      expect([await change(), await namesIn(dataSource)]).toEqual([['owner: Immutable'], []])
      await migrate(dataSource, removal.down)
      expect([await change(), (await planMigration(dataSource)).up]).toEqual([['owner: Immutable (database)'], []])
      await migrate(dataSource, down)
      expect(await namesIn(dataSource)).toEqual([])
    })

    test('a trigger that another process has disabled is noticed within a minute, and the next migration restores it', async () => {
      const dataSource = await open()
      await (await database.connect([Doc])).query('ALTER TABLE doc DISABLE TRIGGER USER')
      const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000)
      const outcome = await outcomeOf(dataSource.manager.update(Doc, 1, { owner: 2 })).finally(() =>
        clock.mockRestore(),
      )
      expect(outcome).toEqual(['owner: Immutable'])
      await migrate(dataSource, (await planMigration(dataSource)).up)
      expect(await refused(dataSource.query('UPDATE doc SET owner = 2'))).toEqual(['owner: Immutable (database)'])
    })

    test('a row can be repaired by disabling its trigger for one transaction', async () => {
      const dataSource = await open()
      const { name } = (await explain(dataSource)).constraints[1]!.triggers![0]!
      await migrate(dataSource, [
        `ALTER TABLE doc DISABLE TRIGGER "${name}"`,
        'UPDATE doc SET owner = 2',
        `ALTER TABLE doc ENABLE TRIGGER "${name}"`,
      ])
      expect(await refused(dataSource.manager.update(Doc, 1, { owner: 1 }))).toEqual(['owner: Immutable (database)'])
    })

    const price = (precision: number) => [{ type: 'decimal', precision, scale: 2 }] as const
    const states = (...members: string[]) => [{ type: 'enum', enum: members }] as const
    const before = { price: price(6), state: states('draft', 'live') }

    test.each([
      ['is widened', { ...before, price: price(9) }, 'price'],
      ['is renamed', { cost: price(6), state: before.state }, 'cost'],
      ['is added', { ...before, more: ['int'] }, 'more'],
      ['is dropped', { state: before.state }, 'id'],
      ['gains a member', { ...before, state: states('draft', 'live', 'dead') }, 'price'],
    ])('a generated migration works round the trigger where a column %s', async (_, after: any, changed) => {
      const connect = (columns: any, extra?: object) => {
        const { entity, options } = tableOf(columns, [When({ state: 'live' }, Immutable())])
        return database.connect([entity], { ...options, ...ON }, extra)
      }
      const old = await connect(before, { dropSchema: true, synchronize: true })
      await old.query("INSERT INTO sample (state) VALUES ('live')")
      const dataSource = await connect(after)
      const { up, down } = await pendingChanges(dataSource)
      await migrate(dataSource, up)
      expect([
        await refused(dataSource.query(`UPDATE sample SET ${changed} = 7`)),
        (await pendingChanges(dataSource)).up,
      ]).toEqual([[`${changed}: Immutable (database)`], []])
      await migrate(dataSource, down)
      expect([await refused(old.query('UPDATE sample SET price = 7')), (await pendingChanges(old)).up]).toEqual([
        ['price: Immutable (database)'],
        [],
      ])
    })

    test('in a partitioned table of another schema, a row may move, and each partition is held', async () => {
      @Entity('event', { schema: 'archive' })
      class Event {
        @PrimaryColumn('int') id!: number
        @PrimaryColumn('int') year!: number
        @Column('varchar') @moving() state!: string
      }
      const plain = await database.open([])
      await plain.query(`DROP SCHEMA IF EXISTS archive CASCADE; CREATE SCHEMA archive;
        CREATE TABLE archive.event (id int, year int, state varchar NOT NULL, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
        CREATE TABLE archive.first PARTITION OF archive.event FOR VALUES IN (1)`)
      const dataSource = await database.connect([Event], ON)
      await migrate(dataSource, (await planMigration(dataSource, { online: true })).up, { inTransaction: false })
      await dataSource.query('CREATE TABLE second PARTITION OF archive.event FOR VALUES IN (2)')
      const { manager } = dataSource
      await manager.insert(
        Event,
        [1, 2].map((id) => ({ id, year: 1, state: 'draft' })),
      )
      await manager.update(Event, { year: 1 }, { year: 2, state: 'live' })
      expect([
        await refused(manager.update(Event, { id: 1 }, { year: 1, state: 'draft' })),
        await refused(dataSource.query("INSERT INTO second VALUES (3, 2, 'live')")),
        (await planMigration(dataSource)).up,
      ]).toEqual([['state: Transitions (database)'], ['state: Transitions (database)'], []])

      await dataSource.query('ALTER TABLE second DISABLE TRIGGER USER')
      expect(await refused(manager.update(Event, { id: 1 }, { state: 'draft' }))).toEqual(['state: Transitions'])
      await migrate(dataSource, (await planMigration(dataSource)).up)
      expect(await refused(dataSource.query("UPDATE second SET state = 'draft'"))).toEqual([
        'state: Transitions (database)',
      ])
      await dataSource.query('DROP SCHEMA archive CASCADE')
    })

    test('a session that turns triggers off is still validated', async () => {
      const { manager } = await open()
      const change = manager.transaction(async (own) => {
        await own.query('SET LOCAL session_replication_role = replica')
        await own.update(Doc, 1, { owner: 2 })
      })
      expect(await refused(change)).toEqual(['owner: Immutable'])
    })

    test('new frozen rows may refer to each other', async () => {
      @Entity('entry')
      @Immutable()
      class Entry {
        @PrimaryGeneratedColumn() id!: number
        @Column('int') amount!: number
        @ManyToOne(() => Entry, { cascade: true }) reverses!: Entry
      }
      const { manager } = await database.open([Entry], ON)
      await manager.save(Entry, { amount: 3, reverses: { amount: 2, reverses: { amount: 1 } } })
      expect(await manager.query('SELECT amount, "reversesId" AS reverses FROM entry ORDER BY id')).toEqual([
        { amount: 1, reverses: null },
        { amount: 2, reverses: 1 },
        { amount: 3, reverses: 2 },
      ])
    })

    test("a subclass's trigger holds its rows alone", async () => {
      @Entity('animal')
      @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
      class Animal {
        @PrimaryGeneratedColumn() id!: number
        @Column('varchar') name!: string
      }
      @ChildEntity()
      @Immutable()
      class Dog extends Animal {}
      @ChildEntity()
      class Cat extends Animal {}
      const { manager } = await database.open([Animal, Dog, Cat], ON)
      await manager.save([new Cat(), new Dog()].map((animal) => Object.assign(animal, { name: 'a' })))
      const rename = (id: number) => outcomeOf(manager.update(Animal, id, { name: 'b' }))
      expect([await rename(1), await rename(2)]).toEqual([[], ['name: Immutable (database)']])
    })

    test('a rule that no trigger can express stays with the validator', async () => {
      const { entity, options } = tableOf({
        secret: [{ type: 'varchar', transformer: salted }, Immutable()],
        a: ['int', When(() => true, Immutable())],
      })
      const dataSource = await database.open([entity], { ...options, ...ON })
      await dataSource.manager.insert(entity, { secret: 'x', a: 1 })
      await dataSource.manager.update(entity, 1, { secret: 'x' })
      expect(await refused(dataSource.manager.update(entity, 1, { secret: 'y', a: 2 }))).toEqual([
        'secret: Immutable',
        'a: Immutable',
      ])
      expect((await explain(dataSource)).constraints.map(({ reason }) => reason)).toEqual([
        'a transformer may store one value in several ways',
        'it applies only under a condition',
      ])
    })
  },
  ['postgres'],
)

onEachDatabase(
  (database) => {
    test('a database other than PostgreSQL gets no triggers, and explain says so', async () => {
      const dataSource = await database.open([Doc], ON)
      await dataSource.manager.insert(Doc, { id: 1, state: 'draft', owner: 1 })
      expect(await refused(dataSource.manager.update(Doc, 1, { owner: 2 }))).toEqual(['owner: Immutable'])
      expect((await explain(dataSource)).constraints[0]).toMatchObject({
        database: 'none',
        reason: 'only PostgreSQL gets triggers',
      })
    })
  },
  ['sqlite', 'mariadb', 'mysql'],
)
