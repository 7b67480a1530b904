import fc from 'fast-check'
import type { DataSource } from 'typeorm'
import { explain, Max, Min, NotBlank, NotNull, OneOf, planMigration, Size } from 'typeorm-bean-validation'
import { catalogueOf, migrate } from '../../support/catalogue.js'
import { onEachDatabase, TYPEORM_LINE } from '../../support/databases.js'
import { type Columns, tableOf } from '../../support/tables.js'

const CASES = Number(process.env.MIGRATION_CASES ?? 12)

/** For each column, what the table may have that the entity does not mention. */
const FEATURES = {
  sqlite: {
    id: ['integer PRIMARY KEY AUTOINCREMENT NOT NULL'],
    name: ['varchar', 'varchar COLLATE NOCASE', "text DEFAULT 'a, (b' /* NOT NULL, */"],
    amount: ['decimal', 'decimal(12,4) DEFAULT (1 + 1)', 'decimal CHECK ("amount" <> 77)'],
    seen: ['datetime', 'datetime DEFAULT CURRENT_TIMESTAMP'],
    parent: ['integer', 'integer REFERENCES sample (id) DEFERRABLE INITIALLY DEFERRED'],
    extras: [
      'CREATE INDEX by_lower ON sample (lower(name)) WHERE amount > 0',
      'CREATE TRIGGER keep AFTER DELETE ON sample BEGIN DELETE FROM child WHERE id = old.id; END',
    ],
  },
  postgres: {
    id: ['serial PRIMARY KEY'],
    name: ['varchar(40)', 'text COLLATE "C"', "varchar DEFAULT 'a, (b'"],
    amount: ['numeric', 'numeric(12,4) DEFAULT 2', 'numeric CHECK (amount <> 77)'],
    seen: ['timestamp', 'timestamptz(6) DEFAULT now()'],
    parent: ['integer', 'integer REFERENCES sample (id) DEFERRABLE INITIALLY DEFERRED'],
    extras: [
      'CREATE INDEX by_lower ON sample (lower(name)) WHERE amount > 0',
      "COMMENT ON COLUMN sample.name IS 'theirs'",
      'CREATE TRIGGER keep BEFORE UPDATE ON sample FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()',
    ],
  },
  mariadb: {
    id: ['int AUTO_INCREMENT PRIMARY KEY'],
    name: [
      'varchar(40)',
      'varchar(40) CHARACTER SET latin1 COLLATE latin1_bin',
      "varchar(300) DEFAULT 'a, (b' COMMENT 'it''s NULL'",
    ],
    amount: ['decimal(12,4)', 'decimal(12,4) unsigned DEFAULT 2', 'decimal(9,4) CHECK (amount <> 77)'],
    seen: ['datetime(6)', 'timestamp(6) NULL DEFAULT current_timestamp(6) ON UPDATE current_timestamp(6)'],
    parent: ['int', 'int REFERENCES sample (id)'],
    extras: [
      'CREATE INDEX by_start ON sample (name(3) DESC)',
      'CREATE TRIGGER keep BEFORE UPDATE ON sample FOR EACH ROW SET new.amount = old.amount',
    ],
  },
}

const rules = fc.record({
  name: fc.subarray([NotNull, NotBlank, () => Size({ max: 20 }), () => Size({ min: 2 }), () => OneOf(['Ab', "it's"])]),
  amount: fc.subarray([NotNull, () => Min(0), () => Max(100)]),
  seen: fc.subarray([NotNull]),
  parent: fc.subarray([() => Min(1)]),
})
const TYPES = { name: 'varchar', amount: 'decimal', seen: Date, parent: 'int' }

onEachDatabase((database) => {
  const { extras, ...definitions } = FEATURES[database.family]
  const cases = fc.record({
    columns: fc.record(
      Object.fromEntries(Object.entries(definitions).map(([name, all]) => [name, fc.constantFrom(...all)])),
    ),
    extras: fc.subarray([...extras, 'CREATE UNIQUE INDEX hand_made ON sample (name, amount)']),
    stages: fc.tuple(rules, rules),
    online: fc.boolean(),
    isOldSqlite: fc.boolean(),
  })
  const rowsOf = (dataSource: DataSource) =>
    Promise.all(
      [
        `SELECT *, ${database.name === 'sqlite' ? 'seen' : 'concat(seen)'} AS exact FROM sample`,
        'SELECT * FROM child',
      ].map((sql) => dataSource.query(`${sql} ORDER BY id`)),
    )

  test.each(fc.sample(cases, { seed: 12, numRuns: CASES }))(
    'adopting, changing and reverting rules changes nothing else: case %#',
    async ({ columns, extras, stages, online, isOldSqlite }) => {
      const plain = await database.create({ dropSchema: true }).initialize()
      const { escape } = plain.driver
      const items = Object.entries(columns).map(([name, definition]) => `${escape(name)} ${definition}`)
      const setUp = [
        `CREATE TABLE ${escape('sample')} (${items.join(', ')})`,
        'CREATE TABLE child (id int PRIMARY KEY, owner int, FOREIGN KEY (owner) REFERENCES sample (id) ON DELETE CASCADE)',
        ...extras,
        "INSERT INTO sample (name, amount, seen, parent) VALUES ('Ab', 1.2345, '2001-02-03 04:05:06.123456', NULL), ('it''s', 2, '2001-02-03', 1), ('Ab', 3, '2001-02-03', 1)",
        'DELETE FROM sample WHERE id = 3',
        'INSERT INTO child VALUES (1, 1), (2, 2)',
      ]
      await migrate(plain, setUp, { inTransaction: false })
      const rows = await rowsOf(plain)
      const withoutNotNull = (lines: string[]) => lines.map((line) => line.replace(/ NOT NULL(?!,)/, '')).sort()
      // Before SQLite 3.53, better-sqlite3 has to copy the table, and that needs foreign keys off.
      const copies = isOldSqlite && database.name === 'sqlite' && TYPEORM_LINE === '1'
      const undo: (() => Promise<void>)[] = []

      for (const stage of stages) {
        const declared = Object.entries(stage).map(([name, all]) => [
          name,
          [{ type: (TYPES as any)[name] }, ...all.map((rule) => rule())],
        ])
        const { entity, options } = tableOf(Object.fromEntries(declared) as Columns)
        const dataSource = await database.connect([entity], options)
        if (copies) (dataSource.driver as any).databaseConnection.function('sqlite_version', () => '3.45.0')
        const before = await catalogueOf(plain, 'sample')
        const plan = await planMigration(dataSource, { online })
        const how = { inTransaction: !plan.online && !copies }
        await migrate(plain, plan.up, how)

        const after = await catalogueOf(plain, 'sample')
        const { constraints } = await explain(dataSource)
        expect(withoutNotNull(after.theirs)).toEqual(withoutNotNull(before.theirs))
        expect(after.ours).toEqual(constraints.flatMap(({ check }) => check?.name ?? []).sort())
        expect([await rowsOf(plain), (await planMigration(dataSource)).up]).toEqual([rows, []])
        undo.unshift(async () => {
          await migrate(plain, plan.down, how)
          expect([await catalogueOf(plain, 'sample'), await rowsOf(plain)]).toEqual([before, rows])
        })
      }
      for (const step of undo) await step()
    },
  )
})
