// Tests migrations that are run on another database than they were made for, or after that database has changed.
// walk.test.ts tries random combinations of these cases.
import type { DataSource } from 'typeorm'
import {
  audit,
  buildValidatorFactory,
  Email,
  Min,
  NotBlank,
  NotNull,
  planMigration,
  Positive,
  Size,
  UniqueValue,
} from 'typeorm-bean-validation'
import { catalogueOf, migrate } from '../../support/catalogue.js'
import { onEachDatabase } from '../../support/databases.js'
import { versionsOf, withMigration } from '../../support/migrations.js'
import { isStorable, pendingChanges, tableOf } from '../../support/tables.js'

const OUTSIDE = { inTransaction: false }

onEachDatabase((database) => {
  const { start, changeTo } = versionsOf(database)

  test('a rule waits for its table, its column and a change of its kind of type, but not for another length', async () => {
    const columns = {
      a: ['int', Min(0), UniqueValue()],
      b: [{ type: 'varchar', length: 9 }, Size({ max: 5 })],
      c: ['int', NotNull()],
    } as const
    await database.open([])
    expect(await planMigration(await changeTo(columns))).toMatchObject({ up: [], waiting: { length: 4 } })

    await start({ a: ['varchar'], b: ['text'] })
    const dataSource = await changeTo(columns)
    const { up, summary, waiting } = await planMigration(dataSource)
    expect([summary, waiting]).toEqual([
      ['Adds sample.b: Size(min: 0, max: 5)', 'Adds sample.a: UniqueValue'],
      ['sample.c: NotNull', 'sample.a: Min(0)'],
    ])
    await migrate(dataSource, up)
  })

  test('a bound waits for an integer that is to become a decimal', async () => {
    await start({ a: ['int'] })
    expect(await planMigration(await changeTo({ a: ['decimal', Min(0)] }))).toMatchObject({
      up: [],
      waiting: ['sample.a: Min(0)'],
    })
  })

  test('audit judges the rules whose columns are there, and lists the others', async () => {
    await (await start({ a: ['int'], mail: ['varchar'] })).manager.insert('sample', { a: 0, mail: 'x' })
    const { findings, waiting } = await audit(
      await changeTo({
        a: ['int', Min(1), UniqueValue({ scope: ['b'] })],
        mail: ['varchar', Email()],
        b: ['varchar', NotNull(), Email()],
      }),
    )
    expect([findings.map(({ property, constraint }) => `${property}: ${constraint}`).sort(), waiting]).toEqual([
      ['a: Min', 'mail: Email'],
      [expect.stringContaining('sample.a: UniqueValue'), 'sample.b: NotNull', 'sample.b: Email'],
    ])
  })

  test('a column that becomes NOT NULL by its entity too is guarded, and not restated by TypeORM', async () => {
    await (await start({ a: ['int'] })).query('INSERT INTO sample (a) VALUES (NULL)')
    const dataSource = await changeTo({ a: [{ type: 'int', nullable: false }, NotNull()] })
    const { up } = await pendingChanges(dataSource)
    expect(up).toEqual((await planMigration(dataSource)).up)
    await expect(migrate(dataSource, up)).rejects.toThrow(/breaks sample\.a: NotNull/)
  })

  test('old code on a newer schema blames no rule that the value meets', async () => {
    await start({ a: ['int', Positive()] })
    const { manager } = await changeTo({ a: ['int', Min(0)] })
    await expect(manager.insert('sample', { a: 0 })).rejects.toHaveProperty('name', 'QueryFailedError')
  })

  test('a new column under NotNull is not filled with zeros, and takes a default', async () => {
    await (await start({ a: ['int'] })).manager.insert('sample', { a: 1 })
    const dataSource = await changeTo(
      { a: ['int'], b: [{ type: 'int', default: 7 }, NotNull()] },
      {},
      { synchronize: true },
    )
    expect(await dataSource.query('SELECT a, b FROM sample')).toEqual([{ a: 1, b: 7 }])

    const strict = await changeTo({ a: ['int'], b: [{ type: 'int', default: 7 }, NotNull()], c: ['int', NotNull()] })
    await expect(strict.synchronize()).rejects.toThrow(/breaks sample\.c: NotNull/)
  })

  test('a renamed column keeps its values when another gains NotNull', async () => {
    await (await start({ a: ['int', NotNull()], b: ['int'] })).manager.insert('sample', { a: 1, b: 2 })
    const dataSource = await changeTo({ c: ['int', NotNull()], b: ['int', NotNull(), UniqueValue()] })
    await withMigration(dataSource, await pendingChanges(dataSource)).runMigrations()
    expect([await dataSource.query('SELECT c, b FROM sample'), (await pendingChanges(dataSource)).up]).toEqual([
      [{ c: 1, b: 2 }],
      [],
    ])
  })
})

onEachDatabase(
  (database) => {
    const { start, changeTo } = versionsOf(database)
    const oneConnection = { poolSize: 1 }

    test('no sql_mode lets NotNull overwrite a null, and a bad row in a later table leaves the first alone', async () => {
      const tables = [tableOf({ a: ['int', Min(0)] }, [], 'first'), tableOf({ a: ['int', NotNull()] }, [], 'second')]
      const entities = tables.map(({ entity }) => entity)
      await (await database.open(entities)).query('INSERT INTO second (a) VALUES (NULL)')
      const validatorFactory = buildValidatorFactory({ mappings: tables.map(({ mapping }) => mapping) })
      const dataSource = await database.connect(entities, { validatorFactory }, oneConnection)
      await dataSource.query("SET sql_mode = ''")

      const { up } = await planMigration(dataSource)
      await expect(migrate(dataSource, up)).rejects.toThrow(/breaks second\.a: NotNull/)
      expect([await dataSource.query('SELECT a FROM second'), (await catalogueOf(dataSource, 'first')).ours]).toEqual([
        [{ a: null }],
        [],
      ])
    })

    test.each([
      'decimal(10, 4)',
      'decimal(8, 2) DEFAULT 1',
      "decimal(8, 2) COMMENT 'net'",
      'varchar(9) COLLATE utf8mb4_bin',
    ])('NotNull does not restate a column that has since become %s', async (definition) => {
      const type = definition.startsWith('decimal')
        ? { type: 'decimal', precision: 8, scale: 2 }
        : { type: 'varchar', length: 9 }
      await start({ a: [type as any] })
      const dataSource = await changeTo({ a: [type as any, NotNull()] })
      const { up } = await planMigration(dataSource)
      await dataSource.query(`ALTER TABLE sample MODIFY a ${definition}`)
      const before = await catalogueOf(dataSource, 'sample')
      await expect(migrate(dataSource, up)).rejects.toThrow(/sample\.a is not as it was.*Generate the migration again/)
      expect(await catalogueOf(dataSource, 'sample')).toEqual(before)
    })

    test("a column that has its table's collation is restated in an environment with another", async () => {
      const tableIn = (collation: string) => [
        'DROP TABLE IF EXISTS sample',
        `CREATE TABLE sample (id int PRIMARY KEY, a varchar(255)) COLLATE ${collation}`,
      ]
      const dataSource = await changeTo({ a: ['varchar', NotNull()] })
      await migrate(dataSource, tableIn('utf8mb4_unicode_ci'))
      const { up } = await planMigration(dataSource)
      await migrate(dataSource, [...tableIn('utf8mb4_bin'), ...up])
      expect(await dataSource.query("SHOW FULL COLUMNS FROM sample LIKE 'a'")).toMatchObject([
        { Collation: 'utf8mb4_bin', Null: 'NO' },
      ])
    })

    test.each([
      ['another type', { a: ['int'] }, 'a', { type: 'varchar' }],
      ['another name', { a: ['varchar'] }, 'b', { type: 'varchar' }],
      ['no length', { a: [{ type: 'char', length: 5 }] }, 'a', { type: 'char' }],
    ] as const)(
      'a column that TypeORM has replaced for %s keeps what it is given between two runs',
      async (_, before, name, type) => {
        await (await start(before)).query('INSERT INTO sample (a) VALUES (NULL)')
        const dataSource = await changeTo({ [name]: [type, NotBlank()] })
        withMigration(dataSource, await pendingChanges(dataSource))
        await expect(dataSource.runMigrations()).rejects.toThrow(/breaks sample.*NotBlank/)
        await dataSource.query(`UPDATE sample SET ${name} = 'm'`)
        await dataSource.runMigrations()
        expect([await dataSource.query('SELECT * FROM sample'), (await pendingChanges(dataSource)).up]).toEqual([
          [{ id: 1, [name]: 'm' }],
          [],
        ])
        expect(await dataSource.query("SHOW TABLES LIKE 'bean%'")).toEqual([])
      },
    )

    test('a computed column is added once over two runs, and keeps its index when it comes to be stored', async () => {
      const sum = (generatedType: string) =>
        [{ type: 'int', asExpression: '`a` + 1', generatedType }, UniqueValue()] as any
      await (await start({ a: ['int'] })).query('INSERT INTO sample (a) VALUES (1)')
      const generate = async (generatedType: string) => {
        const dataSource = await changeTo({ a: ['int'], b: ['int', NotNull()], sum: sum(generatedType) })
        return withMigration(dataSource, await pendingChanges(dataSource))
      }
      const dataSource = await generate('VIRTUAL')
      await expect(dataSource.runMigrations()).rejects.toThrow(/breaks sample\.b: NotNull/)
      await dataSource.query('UPDATE sample SET b = 1')
      await dataSource.runMigrations()
      expect(await dataSource.query('SELECT name FROM typeorm_metadata')).toEqual([{ name: 'sum' }])

      const stored = await generate('STORED')
      await stored.runMigrations()
      expect((await pendingChanges(stored)).up).toEqual([])
    })

    test('a primary key that TypeORM has replaced is not replaced again by a second run', async () => {
      const id = (type: 'int' | 'bigint') => [{ type, primary: true, generated: true, nullable: false }] as const
      await (await start({ id: id('int'), a: ['int'] })).query('INSERT INTO sample (a) VALUES (1)')
      const dataSource = await changeTo({ id: id('bigint'), a: ['int'], b: ['int', NotNull()] })
      withMigration(dataSource, await pendingChanges(dataSource))
      await expect(dataSource.runMigrations()).rejects.toThrow(/breaks sample\.b: NotNull/)
      await dataSource.query('UPDATE sample SET id = 101, b = 1')
      await dataSource.runMigrations()
      expect(await dataSource.query('SELECT id FROM sample')).toEqual([{ id: '101' }])
    })

    test("another branch's column of the same name is not taken for the work of an earlier run", async () => {
      await start({ a: ['int'] })
      const dataSource = await changeTo({ a: ['int', Min(0)], note: ['varchar'] })
      withMigration(dataSource, await pendingChanges(dataSource))
      await dataSource.query('ALTER TABLE sample ADD note int')
      await expect(dataSource.runMigrations()).rejects.toThrow(/sample\.note is not as it was/)
      expect((await catalogueOf(dataSource, 'sample')).ours).toEqual([])
    })

    test('a rename that changes only the case is reverted whole', async () => {
      await start({ userID: ['int'], code: [{ type: 'varchar', length: 5 }] })
      const dataSource = await changeTo({ userId: ['int', Min(0)], code: [{ type: 'varchar', length: 9 }] })
      await withMigration(dataSource, await pendingChanges(dataSource)).runMigrations()
      await dataSource.undoLastMigration()
      const columns = await dataSource.query('SHOW COLUMNS FROM sample')
      expect(columns.map(({ Field }: any) => Field)).toEqual(['id', 'userID', 'code'])
    })
  },
  ['mariadb', 'mysql'],
)

onEachDatabase(
  (database) => {
    const { start, changeTo } = versionsOf(database)
    const indexesIn = async (dataSource: DataSource) =>
      (await dataSource.query(`SELECT schemaname FROM pg_indexes WHERE indexname LIKE 'UQ_bv_%' ORDER BY 1`)).map(
        (row: any) => row.schemaname,
      )

    test.each([false, true])(
      "a tenant's migration leaves the next schema's index alone, online: %s",
      async (online) => {
        await start({ a: ['int'] })
        const dataSource = await changeTo({ a: ['int', UniqueValue()] }, {}, { poolSize: 1 })
        const { up, down } = await planMigration(dataSource, { online })
        const tenant = [
          'CREATE SCHEMA acme',
          'CREATE TABLE acme.sample (LIKE sample)',
          'SET search_path = acme, public',
        ]
        await migrate(dataSource, [...up, ...tenant, ...up], OUTSIDE)
        expect(await indexesIn(dataSource)).toEqual(['acme', 'public'])
        await migrate(dataSource, [...down, ...down, 'DROP SCHEMA acme CASCADE'], OUTSIDE)
        expect(await indexesIn(dataSource)).toEqual(['public'])
      },
    )

    test('an index and a CHECK do not deadlock with a transaction that reads and then writes', async () => {
      await start({ a: ['varchar'] })
      const dataSource = await changeTo({ a: ['varchar', UniqueValue(), NotBlank()] })
      const { up } = await planMigration(dataSource)
      const waiting = "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
      let migration: Promise<void> | undefined
      await dataSource.transaction(async (manager) => {
        await manager.query('SELECT 1 FROM sample')
        migration = migrate(dataSource, up)
        migration.catch(() => undefined)
        while ((await dataSource.query(waiting)).length === 0);
        await manager.query("INSERT INTO sample (a) VALUES ('a')")
      })
      await migration
      expect((await planMigration(dataSource)).up).toEqual([])
    })

    test('an index that an online run has left invalid is built again, or dropped with its rule', async () => {
      await start({ a: ['int'] })
      const dataSource = await changeTo({ a: ['int', UniqueValue()] })
      const { up } = await planMigration(dataSource, { online: true })
      await dataSource.transaction('REPEATABLE READ', async (manager) => {
        await manager.query('SELECT 1 FROM sample')
        await expect(migrate(dataSource, up, OUTSIDE)).rejects.toThrow(/lock timeout/)
      })
      expect((await planMigration(dataSource)).summary).toEqual(['Adds sample.a: UniqueValue'])
      const givenUp = await changeTo({ a: ['int'] })
      expect([(await planMigration(givenUp)).summary, (await pendingChanges(givenUp)).up]).toEqual([
        ['Drops a former rule on sample.a'],
        [],
      ])

      await migrate(dataSource, up, OUTSIDE)
      expect((await planMigration(dataSource)).up).toEqual([])
    })

    test.each([false, true])(
      'a CHECK that is not validated is due for our command alone, online: %s',
      async (online) => {
        await (await start({ a: ['int'] })).manager.insert('sample', { a: -1 })
        const dataSource = await changeTo({ a: ['int', Min(0)] })
        const [, addition] = (await planMigration(dataSource, { online: true })).up
        await dataSource.query(addition!)
        const { up, summary } = await planMigration(dataSource, { online })
        expect([summary, (await pendingChanges(dataSource)).up]).toEqual([['Adds sample.a: Min(0)'], []])

        await expect(migrate(dataSource, up, OUTSIDE)).rejects.toThrow(/breaks sample\.a: Min/)
        await migrate(dataSource, ['DELETE FROM sample', ...up], OUTSIDE)
        expect([(await planMigration(dataSource)).up, await isStorable(dataSource, 'sample', { a: -1 })]).toEqual([
          [],
          false,
        ])
      },
    )

    test('the index of a partitioned table is said not to be online', async () => {
      await (await database.open([])).query('CREATE TABLE sample (id int, a int) PARTITION BY RANGE (a)')
      const { summary } = await planMigration(await changeTo({ a: ['int', UniqueValue()] }), { online: true })
      expect(summary).toEqual([expect.stringMatching(/^Adds sample\.a: UniqueValue \(not online/)])
    })

    test('audit fails where a policy may hide rows', async () => {
      await migrate(await start({ a: ['int'] }), [
        'INSERT INTO sample (a) VALUES (-1)',
        'GRANT SELECT ON sample TO pg_monitor',
        'ALTER TABLE sample ENABLE ROW LEVEL SECURITY',
      ])
      const dataSource = await changeTo({ a: ['int', Min(0)] }, {}, { poolSize: 1 })
      expect((await audit(dataSource)).findings).toHaveLength(1)
      await dataSource.query('SET ROLE pg_monitor')
      await expect(audit(dataSource)).rejects.toThrow(/Row-level security may hide rows of sample/)
      await dataSource.query('RESET ROLE')
    })
  },
  ['postgres'],
)
