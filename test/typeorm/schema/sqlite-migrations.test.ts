import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { DataSource } from 'typeorm'
import { Max, Min, NotNull, planMigration, UniqueValue } from 'typeorm-bean-validation'
import { catalogueOf, migrate } from '../../support/catalogue.js'
import { onEachDatabase, TYPEORM_LINE } from '../../support/databases.js'
import { versionsOf, withMigration } from '../../support/migrations.js'
import { isStorable, pendingChanges } from '../../support/tables.js'

/** What release 0.2 wrote for one change, in each of its three ways. */
const RELEASED = JSON.parse(readFileSync(join(__dirname, 'stored-format/sqlite-migrations-0.2.json'), 'utf8'))

const onBetterSqlite3 = TYPEORM_LINE === '1' ? test : test.skip
/** Makes better-sqlite3 report a version of SQLite that cannot alter a constraint in place. */
const OLDER_SQLITE = { prepareDatabase: (connection: any) => connection.function('sqlite_version', () => '3.49.2') }

onEachDatabase(
  (database) => {
    const { start, changeTo } = versionsOf(database)
    const withDefault = { type: 'int', default: 1 } as const

    /** Stores a row, and a child that ON DELETE CASCADE would remove with it. */
    async function startWithChild() {
      const dataSource = await start({ a: [withDefault], b: ['int'] })
      await migrate(dataSource, [
        'CREATE TABLE child (owner int REFERENCES sample (id) ON DELETE CASCADE)',
        'INSERT INTO sample VALUES (1, 1, 1)',
        'INSERT INTO child VALUES (1)',
      ])
      return dataSource
    }
    const childrenIn = async (dataSource: DataSource) => (await dataSource.query('SELECT * FROM child')).length
    const areKeysOn = async (dataSource: DataSource) => (await dataSource.query('PRAGMA foreign_keys'))[0].foreign_keys

    test("the application's own migrations keep their cascades", async () => {
      const purge = ['DELETE FROM sample']
      const reverted = withMigration(await startWithChild(), { down: purge })
      await reverted.runMigrations()
      await reverted.undoLastMigration()
      expect(await childrenIn(reverted)).toBe(0)

      const run = withMigration(await startWithChild(), { up: purge })
      await run.runMigrations({ transaction: 'none' })
      expect(await childrenIn(run)).toBe(0)
    })

    describe("a rebuild by TypeORM, as 0.1's migrations have", () => {
      async function rebuilding() {
        await startWithChild()
        const dataSource = await changeTo({ a: [withDefault], b: ['int'], c: ['int'] })
        return { dataSource, ...(await pendingChanges(dataSource)) }
      }

      test('keeps the children when run and reverted, and a later DELETE still cascades', async () => {
        const { dataSource, up, down } = await rebuilding()
        await withMigration(dataSource, { up, down: ['UPDATE sample SET b = b + 1', ...down] }).runMigrations({
          transaction: 'none',
        })
        await dataSource.undoLastMigration()
        expect([await dataSource.query('SELECT * FROM sample'), await childrenIn(dataSource)]).toEqual([
          [{ id: 1, a: 1, b: 2 }],
          1,
        ])

        dataSource.migrations.length = 0
        await withMigration(dataSource, { up: [...up, 'DELETE FROM sample'] }).runMigrations({ transaction: 'none' })
        expect(await childrenIn(dataSource)).toBe(0)
      })

      test('is refused whole in a transaction that would leave orphans', async () => {
        const { dataSource, up, down } = await rebuilding()
        await withMigration(dataSource, { up, down: ['DELETE FROM sample', ...down] }).runMigrations()
        await expect(dataSource.undoLastMigration()).rejects.toThrow(/rows that refer to nothing/)
        expect([
          await dataSource.query('SELECT c FROM sample'),
          await childrenIn(dataSource),
          await areKeysOn(dataSource),
        ]).toEqual([[{ c: null }], 1, 1])
      })
    })

    test("TypeORM's rebuild does not erase another branch's rule", async () => {
      await start({ a: ['int', Min(0)] })
      const rebuild = await pendingChanges(await changeTo({ a: ['int', Min(0)], b: ['int'] }))
      const dataSource = await changeTo({ a: ['int', Min(0), Max(9)] }, {}, { synchronize: true })
      await expect(withMigration(dataSource, rebuild).runMigrations()).rejects.toThrow(/sample is not as it was/)
      expect((await catalogueOf(dataSource, 'sample')).ours).toHaveLength(2)
    })

    onBetterSqlite3.each([
      'CREATE INDEX by_a ON sample (a)',
      'CREATE TRIGGER log AFTER DELETE ON sample BEGIN SELECT 1; END',
      'ALTER TABLE sample ADD c int',
      'ALTER TABLE sample ADD CHECK (a <> 7)',
      'ALTER TABLE sample ALTER b SET NOT NULL',
    ])('our own rebuild is refused after %s', async (otherBranch) => {
      await startWithChild()
      const dataSource = await changeTo({ a: [withDefault, Min(0)], b: ['int'] }, {}, OLDER_SQLITE)
      withMigration(dataSource, await planMigration(dataSource))
      await (await database.create({}).initialize()).query(otherBranch)
      await expect(dataSource.runMigrations()).rejects.toThrow(/sample is not as it was/)
    })

    test('a NotNull is reverted after TypeORM has rebuilt its table', async () => {
      const { manager } = await start({ a: [withDefault] })
      const rules = await planMigration(await changeTo({ a: [withDefault, NotNull()] }))
      const dataSource = await changeTo({ a: [withDefault, NotNull()], b: ['int'] })
      await withMigration(dataSource, rules).runMigrations()
      await withMigration(dataSource, await pendingChanges(dataSource)).runMigrations()
      for (let i = 0; i < 2; i++) await dataSource.undoLastMigration()
      await manager.query('INSERT INTO sample (a) VALUES (NULL)')
      expect(await manager.query('SELECT a FROM sample')).toEqual([{ a: null }])
    })

    const adopted = { a: [withDefault, NotNull(), Min(0)], b: ['int', UniqueValue()] } as const
    const settings = TYPEORM_LINE === '1' ? [{}, OLDER_SQLITE] : [{}]
    test.each(Object.keys(RELEASED).flatMap((way) => settings.map((setting) => [way, setting] as const)))(
      'a migration that 0.2 made by %s runs and is reverted here: %#',
      async (way, setting) => {
        await startWithChild()
        const dataSource = withMigration(await changeTo(adopted, {}, setting), RELEASED[way])
        await dataSource.runMigrations()
        expect([(await planMigration(dataSource)).up, await isStorable(dataSource, 'sample', { a: -1 })]).toEqual([
          [],
          false,
        ])
        await dataSource.undoLastMigration()
        expect([
          await isStorable(dataSource, 'sample', { a: null, b: 1 }),
          await childrenIn(dataSource),
          await areKeysOn(dataSource),
        ]).toEqual([true, 1, 1])
      },
    )

    onBetterSqlite3(
      'a migration made with sqlite3 runs without the plugin under unsafeMode, and the plugin does not leave that mode on',
      async () => {
        await startWithChild()
        const prepareDatabase = (connection: any) => connection.unsafeMode(true)
        const plain = await database.create({ prepareDatabase }).initialize()
        await withMigration(plain, RELEASED.rewriting).runMigrations()
        const dataSource = await changeTo(adopted)
        expect((await planMigration(dataSource)).up).toEqual([])

        await migrate(dataSource, RELEASED.rewriting.down)
        const edit = migrate(dataSource, ['PRAGMA writable_schema = ON', 'UPDATE sqlite_master SET sql = sql'])
        await expect(edit).rejects.toThrow(/may not be modified/)
      },
    )
  },
  ['sqlite'],
)
