import { Column, type DataSource, Entity, JoinColumn, ManyToOne, PrimaryColumn, QueryFailedError } from 'typeorm'
import {
  audit,
  Compare,
  Email,
  explain,
  Min,
  NotBlank,
  NotEmpty,
  NotNull,
  Pattern,
  planMigration,
} from 'typeorm-bean-validation'
import { catalogueOf, migrate } from '../../support/catalogue.js'
import { onEachDatabase, type TestDatabase } from '../../support/databases.js'
import { type Columns, isStorable, pendingChanges, tableOf } from '../../support/tables.js'
import { refused } from '../../support/violations.js'

/** Makes tables by hand, and connects an entity to the one called `sample`. */
async function over(
  database: TestDatabase,
  statements: string[],
  columns: Columns,
  more: object = {},
  classLevel: unknown[] = [],
) {
  await migrate(await database.create({ dropSchema: true }).initialize(), statements, { inTransaction: false })
  const { entity, options } = tableOf(columns, classLevel)
  return database.connect([entity], { ...options, ...more })
}

async function adopt(dataSource: DataSource) {
  await migrate(dataSource, (await planMigration(dataSource)).up)
  expect((await planMigration(dataSource)).up).toEqual([])
  return dataSource
}

onEachDatabase((database) => {
  const table = 'CREATE TABLE sample (id int PRIMARY KEY, a int, spare int)'

  test('a bad row stops the migration by naming its rule, and it runs again once the row is mended', async () => {
    const dataSource = await over(database, [table, 'INSERT INTO sample VALUES (1, NULL, 5), (2, 0, 6)'], {
      a: ['int', NotNull(), Min(1)],
    })
    const { up, drift } = await planMigration(dataSource)
    expect([drift.join(), up.join()]).toEqual([expect.stringContaining('spare'), expect.not.stringContaining('spare')])
    const before = await catalogueOf(dataSource, 'sample')

    await expect(migrate(dataSource, up)).rejects.toThrow(/breaks sample\.a: NotNull.*audit/)
    await dataSource.query('UPDATE sample SET a = 1 WHERE id = 1')
    await expect(migrate(dataSource, up)).rejects.toThrow(/breaks sample\.a: Min\(1\).*audit/)
    expect(await catalogueOf(dataSource, 'sample')).toEqual(before)
    await dataSource.query('UPDATE sample SET a = 1')
    await migrate(dataSource, up)
    expect((await planMigration(dataSource)).up).toEqual([])
  })

  test('two entities on one table settle, each with its own rules', async () => {
    const [one, other] = [Min(1), NotNull()].map((rule) => {
      @Entity('shared')
      class Shared {
        @PrimaryColumn('int') id!: number
        @Column('int', { nullable: true }) @rule a!: number
      }
      return Shared
    })
    await database.open([one], { applyToDdl: false })
    const dataSource = await adopt(await database.connect([one, other]))
    expect((await pendingChanges(dataSource)).up).toEqual([])
    expect(await Promise.all([null, 0, 1].map((a, id) => isStorable(dataSource, one, { id, a })))).toEqual([
      false,
      false,
      true,
    ])
  })

  test('a hand-written renameColumn or dropColumn leaves no dead CHECK', async () => {
    const { entity, options } = tableOf({ a: ['int', Min(1)], b: ['int', Min(2)] })
    const dataSource = await database.open([entity], options)
    const runner = dataSource.createQueryRunner()
    if (database.name === 'mysql') {
      await expect(runner.renameColumn('sample', 'a', 'c')).rejects.toThrow(/CHK_bv_.*cannot be dropped or renamed/)
      return runner.release()
    }
    await runner.renameColumn('sample', 'a', 'c')
    await runner.dropColumn('sample', 'b')
    await runner.release()
    const { ours } = await catalogueOf(dataSource, 'sample')
    expect(ours).toHaveLength(1)
    await dataSource.query('INSERT INTO sample (c) VALUES (1)')
    await expect(dataSource.query('INSERT INTO sample (c) VALUES (0)')).rejects.toMatchObject({
      driverError: { message: expect.stringContaining(ours[0]) },
    })
  })

  test('a column whose transformer stores a valid value as NULL loses the NOT NULL of format 1', async () => {
    const transformer = { to: (list: string[]) => list?.join() || null, from: (text: string) => text?.split(',') ?? [] }
    const statements = ['CREATE TABLE sample (id int PRIMARY KEY, a varchar(255) NOT NULL)']
    const dataSource = await adopt(
      await over(database, statements, { a: [{ type: 'varchar', transformer }, NotNull()] }),
    )
    await dataSource.query('INSERT INTO sample VALUES (1, NULL)')
    await dataSource.manager.update('sample', 1, { a: [] })
    expect((await audit(dataSource)).findings).toEqual([])
  })

  test('a CHECK of a renamed table is still translated', async () => {
    const before = tableOf({ a: ['int', Min(1)] }, [], 'temporary_old')
    const dataSource = await database.open([before.entity], before.options)
    await dataSource.manager.insert('temporary_old', { a: 1 })
    expect(await refused(dataSource.manager.decrement('temporary_old', { id: 1 }, 'a', 1))).toEqual([
      'a: Min (database)',
    ])
    await dataSource.query('ALTER TABLE temporary_old RENAME TO sample')
    const after = tableOf({ a: ['int', Min(1)] })
    const { manager } = await database.connect([after.entity], after.options)
    expect(await refused(manager.decrement('sample', { id: 1 }, 'a', 1))).toEqual(['a: Min (database)'])
  })

  test("another table's failure inside a trigger is left as it is", async () => {
    const insert = 'INSERT INTO history (a) VALUES (NULL)'
    const trigger = {
      sqlite: [`CREATE TRIGGER log AFTER UPDATE ON sample BEGIN ${insert}; END`],
      mariadb: [`CREATE TRIGGER log AFTER UPDATE ON sample FOR EACH ROW ${insert}`],
      postgres: [
        `CREATE OR REPLACE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${insert}; RETURN new; END'`,
        'CREATE TRIGGER log AFTER UPDATE ON sample FOR EACH ROW EXECUTE FUNCTION log()',
      ],
    }[database.family]
    const statements = [
      table,
      'CREATE TABLE history (a int NOT NULL)',
      'INSERT INTO sample VALUES (1, 1, 1)',
      ...trigger,
    ]
    const { manager } = await adopt(await over(database, statements, { a: ['int', NotNull()] }))
    const update = manager.update('sample', 1, { a: 2 })
    // MySQL names the column, and neither its table nor the trigger.
    if (database.name === 'mysql') expect(await refused(update)).toEqual(['a: NotNull (database)'])
    else await expect(update).rejects.toHaveProperty('constructor', QueryFailedError)
  })

  test('audit ends on a float key, counts in SQL, and keeps to the entities named', async () => {
    @Entity('reading')
    class Reading {
      @PrimaryColumn('float') at!: number
      @Column('int') @Min(1) level!: number
      @Column('varchar') @Email() sender!: string
      @Column('varchar') notes!: string
    }
    const { entity, options } = tableOf({ a: ['int', Min(1)] })
    const dataSource = await database.open([Reading, entity], { ...options, applyToDdl: false })
    await dataSource.query(
      "INSERT INTO reading VALUES (0.1, 0, 'a@example.com', ''), (0.2, 1, 'a', ''), (0.3, 0, 'b', '')",
    )
    database.queries.length = 0
    const { tables, findings } = await audit(dataSource, { entities: [Reading], pageSize: 1 })
    expect(tables).toEqual([{ entity: 'Reading', rows: 3, invalidRows: 3 }])
    expect(findings.map(({ declaration, count }) => [declaration, count])).toEqual([
      ['Min(1)', 2],
      ['Email', 2],
    ])
    expect(database.queries.join()).not.toContain('notes')
  })

  test('explain warns where a rule defeats ON DELETE SET NULL', async () => {
    @Entity('owner')
    class Owner {
      @PrimaryColumn('int') id!: number
    }
    @Entity('pet')
    class Pet {
      @PrimaryColumn('int') id!: number
      @ManyToOne(() => Owner, { onDelete: 'SET NULL' }) @NotNull() owner!: Owner
    }
    const [{ warning }] = (await explain(await database.open([Owner, Pet]))).constraints as any
    expect(warning).toEqual(database.family === 'mariadb' ? undefined : expect.stringContaining('ON DELETE SET NULL'))
  })
})

onEachDatabase(
  (database) => {
    test('a deferred key is translated at the commit', async () => {
      @Entity('node')
      class Node {
        @PrimaryColumn('int') id!: number
        @ManyToOne(() => Node, { deferrable: 'INITIALLY DEFERRED' }) @JoinColumn({ name: 'up' }) parent!: Node
      }
      const { manager } = await database.open([Node], { translateErrors: 'all' })
      const write = manager.transaction((inner) => inner.insert(Node, { id: 1, parent: { id: 9 } }))
      expect(await refused(write)).toEqual(['parent: ForeignKey (database)'])
    })
  },
  ['sqlite', 'postgres'],
)

onEachDatabase(
  (database) => {
    test('two instants that JavaScript finds equal pass Compare, after the migration from format 1', async () => {
      const type = database.name === 'postgres' ? 'timestamp' : 'datetime'
      const statements = [
        `CREATE TABLE sample (id int PRIMARY KEY, a ${type}(6), b ${type}(6), CONSTRAINT ${database.name === 'postgres' ? '"CHK_bv_0"' : 'CHK_bv_0'} CHECK (a <= b))`,
      ]
      const column = [{ type, precision: 6 }] as const
      const dataSource = await adopt(
        await over(database, statements, { a: column, b: column }, {}, [Compare('a', '<=', 'b')]),
      )
      await dataSource.query("INSERT INTO sample VALUES (1, '2001-02-03 04:05:06.123456', '2001-02-03 04:05:06.123')")
      const later = dataSource.query("UPDATE sample SET a = '2001-02-03 04:05:06.124'")
      expect(await refused(later)).toEqual(['a: Compare (database)'])
    })
  },
  ['postgres', 'mariadb', 'mysql'],
)

onEachDatabase(
  (database) => {
    const partitioned = [
      'CREATE TABLE sample (id int PRIMARY KEY, a int) PARTITION BY RANGE (id)',
      'CREATE TABLE low PARTITION OF sample FOR VALUES FROM (0) TO (9)',
      'INSERT INTO sample VALUES (1, 1)',
    ]

    test("a partitioned table settles, and a partition's errors are the entity's", async () => {
      const { manager } = await adopt(await over(database, partitioned, { a: ['int', NotNull(), Min(1)] }))
      expect(await refused(manager.decrement('sample', { id: 1 }, 'a', 1))).toEqual(['a: Min (database)'])
      expect(await refused(manager.update('sample', 1, { a: () => 'NULL' }))).toEqual(['a: NotNull (database)'])
    })

    test('an index on an expression names its property', async () => {
      const statements = [
        'CREATE TABLE sample (id serial PRIMARY KEY, a varchar)',
        'CREATE UNIQUE INDEX ON sample (lower(a))',
      ]
      const { manager } = await over(database, statements, { a: ['varchar'] }, { translateErrors: 'all' })
      expect(await refused(manager.insert('sample', [{ a: 'x' }, { a: 'X' }]))).toEqual(['a: Unique (database)'])
    })

    test('NotBlank takes what an ICU collation finds equal to nothing', async () => {
      const statements = [
        "CREATE COLLATION IF NOT EXISTS loose (provider = icu, locale = 'und-u-ks-level1-ka-shifted', deterministic = false)",
        'CREATE TABLE sample (id serial PRIMARY KEY, a varchar COLLATE loose)',
      ]
      const dataSource = await adopt(
        await over(database, statements, { a: [{ type: 'varchar', collation: 'loose' }, NotBlank()] }),
      )
      expect(await Promise.all(['-', ' '].map((a) => isStorable(dataSource, 'sample', { a })))).toEqual([true, false])
    })

    test('an online migration gives up on a lock, and can be run again', async () => {
      const dataSource = await over(database, partitioned, { a: ['int', NotNull(), Min(1)] })
      const { up } = await planMigration(dataSource, { online: true })
      await dataSource.transaction(async (manager) => {
        await manager.query('UPDATE sample SET a = 2')
        await expect(migrate(dataSource, up, { inTransaction: false })).rejects.toThrow(/lock timeout/)
      })
      await migrate(dataSource, up, { inTransaction: false })
      expect((await planMigration(dataSource)).up).toEqual([])
    })

    const onReplica = process.env.POSTGRES_REPLICA_URL ? test : test.skip
    onReplica('audit and planMigration run on a replica', async () => {
      const { entity, options } = tableOf({ a: ['int', Min(1)], b: ['varchar', Email()] })
      const primary = await database.open([entity], { ...options, applyToDdl: false })
      await primary.query("INSERT INTO sample (a, b) VALUES (0, 'a')")
      const url = new URL(process.env.POSTGRES_REPLICA_URL!)
      url.pathname = new URL((primary.options as any).url).pathname
      const replica = await database.connect([entity], options, { url: url.href })
      expect((await audit(replica)).findings.map(({ constraint }) => constraint)).toEqual(['Min', 'Email'])
      expect((await planMigration(replica)).summary).toEqual(['Adds sample.a: Min(1)'])

      const replicated = await database.connect([entity], options, {
        url: undefined,
        replication: { master: primary.options, slaves: [{ url: url.href }] },
      })
      await adopt(await replicated.query('UPDATE sample SET a = 1').then(() => replicated))
      expect(await refused(replicated.manager.decrement('sample', { id: 1 }, 'a', 1))).toEqual(['a: Min (database)'])
    })
  },
  ['postgres'],
)

onEachDatabase(
  (database) => {
    const table = 'CREATE TABLE sample (id int AUTO_INCREMENT PRIMARY KEY, a text)'

    test('the schema settles under ANSI_QUOTES, and a pattern ignores default_regex_flags', async () => {
      await over(database, [table], {})
      const { entity, options } = tableOf({ a: ['text', NotEmpty(), Pattern(/^a b$/)] })
      const dataSource = await database.connect([entity], options, { poolSize: 1 })
      await dataSource.query(
        "SET sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES', default_regex_flags = 'EXTENDED,MULTILINE'",
      )
      await adopt(dataSource)
      expect(await Promise.all(['a b', 'ab', 'x\na b'].map((a) => isStorable(dataSource, 'sample', { a })))).toEqual([
        true,
        false,
        false,
      ])
    })

    test('long valid text is not refused for the match limit', async () => {
      const dataSource = await adopt(await over(database, [table], { a: ['text', Pattern(/^(?:.*a.*b.*c|.*z)$/)] }))
      expect(await isStorable(dataSource, 'sample', { a: `${'ab'.repeat(400)}cz` })).toBe(true)
    })
  },
  ['mariadb'],
)
