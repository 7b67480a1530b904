import type { EntityMetadata, QueryRunner } from 'typeorm'
import { groupedBy } from '../../support.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import type { Index } from '../../typeorm-internals/schema/checks.js'
import { FOREIGN_KEYS_BACK_ON } from '../../typeorm-internals/schema/sqlite-rebuilds.js'
import { doubleQuoted as quote, quoted } from '../dialects/dialect.js'
import { columnsIn } from '../sql-tokens.js'
import { bodyOf, type Creation, edited, editsOf, parseCreation, parseIndex } from './sqlite-table.js'
import {
  breachesOf,
  changesTable,
  firstBreachIn,
  indexesAfter,
  type Migrator,
  partsOf,
  type StoredTable,
  type TableChange,
} from './table-change.js'

interface Table extends StoredTable {
  readonly way: Way
  /** The attached database and a dot, or nothing. */
  readonly prefix: string
  readonly name: string
  readonly creation: Creation
  /** The statements that made its triggers, and the indexes that are not ours. */
  readonly dependants: readonly string[]
}

/** How a table's rules are changed, which depends on the version and the driver. */
interface Way {
  guards(change: TableChange<Table>): string[]
  statements(change: TableChange<Table>): string[]
}

/** Outside a trigger, SQLite cannot raise an error of its own wording. It does quote a JSON path that it cannot read. */
const failing = (message: string, condition: string): string => `SELECT json_extract('{}', ${message}) ${condition}`

// eslint-disable-next-line no-control-regex -- control characters are the point
const GARBLED = /([\x00-\x1f\u2028\u2029$\\`])/

/** A literal on one line, without what `migration:generate` would garble. */
function literal(text: string): string {
  const pieces = text.split(GARBLED).map((piece, i) => (i % 2 ? `char(${piece.charCodeAt(0)})` : quoted(piece)))
  return pieces.join(' || ')
}

const entryOf = ({ name }: Table): string => `type = 'table' AND name = ${literal(name)}`

const unexpected = (table: Table): string =>
  literal(`The table ${table.name} is not the one that this migration was made for. Make it again.`)

/** A CHECK lets null pass, yet `ADD CONSTRAINT` refuses a stored row for which it is null. */
const passingNull = (expression: string): string =>
  expression.endsWith(') IS NOT 0') ? expression : `(${expression}) IS NOT 0`

/** SQLite 3.53 alters a constraint in place. */
const ALTERING: Way = {
  guards: () => [
    failing("'This migration needs SQLite 3.53 or later.'", 'WHERE CAST(substr(sqlite_version(), 3) AS integer) < 53'),
  ],
  statements: ({ table, add, drop, require, relax }) =>
    [
      ...add.map(({ name, expression }) => `ADD CONSTRAINT ${quote(name)} CHECK (${passingNull(expression)})`),
      ...require.map(({ column }) => `ALTER COLUMN ${quote(column)} SET NOT NULL`),
      ...drop.map(({ name }) => `DROP CONSTRAINT ${quote(name)}`),
      ...relax.map(({ column }) => `ALTER COLUMN ${quote(column)} DROP NOT NULL`),
    ].map((action) => `ALTER TABLE ${table.sql} ${action}`),
}

/** SQLite's documented procedure for a change that leaves the rows alone. It checks nothing, so the guards have to. */
const REWRITING: Way = {
  guards(change) {
    const { table } = change
    const { tail } = table.creation
    const conditions = [
      `substr(sql, -length(${literal(tail)})) = ${literal(tail)}`,
      ...editsOf(table.creation, change).replaced.map(
        ([item]) => `instr(sql, ${literal(`${item},`)}) + instr(sql, ${literal(`${item})`)}) > 0`,
      ),
      ...change.add.map(({ name }) => `instr(sql, ${literal(name)}) = 0`),
    ]
    return [
      failing(
        unexpected(table),
        `FROM ${table.prefix}sqlite_master WHERE ${entryOf(table)} AND NOT (${conditions.join(' AND ')})`,
      ),
    ]
  },

  statements(change) {
    const { table } = change
    const { replaced, appended } = editsOf(table.creation, change)
    const tail = literal(table.creation.tail)
    const body = replaced.reduce(
      (sql, [from, to]) => `replace(${sql}, ${literal(from)}, ${literal(to)})`,
      `substr(sql, 1, length(sql) - length(${tail}))`,
    )
    const view = `${table.prefix}"bean_validation_schema_change"`
    return [
      'PRAGMA writable_schema = ON',
      `UPDATE ${table.prefix}sqlite_master SET sql = ${body} || ${literal(appended + table.creation.tail)} WHERE ${entryOf(table)}`,
      'PRAGMA writable_schema = RESET',
      // Any change of the schema makes other connections read it again.
      `CREATE VIEW ${view} AS SELECT 1`,
      `DROP VIEW ${view}`,
    ]
  },
}

/** better-sqlite3 forbids that procedure. The table is copied once, by its own SQL. */
const REBUILDING: Way = {
  guards({ table }) {
    const { name, prefix } = table
    const isReferredTo = `EXISTS (SELECT 1 FROM ${prefix}sqlite_master t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table' AND lower(k."table") = lower(${literal(name)}))`
    const columns = `(SELECT group_concat(name) FROM pragma_table_xinfo(${literal(name)}))`
    return [
      'PRAGMA foreign_keys = OFF',
      // Inside a transaction that pragma does nothing, and dropping the table would delete the rows that refer to it.
      failing(
        "'This migration cannot turn foreign keys off inside a transaction. Run it with -t none.'",
        `FROM pragma_foreign_keys WHERE foreign_keys AND ${isReferredTo}`,
      ),
      failing(unexpected(table), `WHERE ${columns} <> ${literal([...table.columns.keys()].join())}`),
    ]
  },

  statements(change) {
    const { sql, name, prefix, creation, dependants } = change.table
    const copy = `rebuilt_${name}`
    const stored = creation.items.flatMap(({ column }) => (column && !column.isGenerated ? quote(column.name) : []))
    const columns = [...(/WITHOUT\s+ROWID/i.test(creation.tail) ? [] : ['rowid']), ...stored].join(', ')
    const sequences = `${prefix}sqlite_sequence`
    const keepSequence = [
      `DELETE FROM ${sequences} WHERE name = ${literal(copy)}`,
      `INSERT INTO ${sequences} SELECT ${literal(copy)}, seq FROM ${sequences} WHERE name = ${literal(name)}`,
    ]
    return [
      'PRAGMA foreign_keys = OFF',
      'SAVEPOINT rebuild',
      `CREATE TABLE ${prefix}${quote(copy)} ${bodyOf(edited(creation, change))}`,
      `INSERT INTO ${prefix}${quote(copy)} (${columns}) SELECT ${columns} FROM ${sql}`,
      ...(/\bAUTOINCREMENT\b/i.test(bodyOf(creation).replace(/'[^']*'|"[^"]*"/g, '')) ? keepSequence : []),
      `DROP TABLE ${sql}`,
      // SQLite would otherwise fail on a view whose table is missing for this moment.
      'PRAGMA legacy_alter_table = ON',
      `ALTER TABLE ${prefix}${quote(copy)} RENAME TO ${quote(name)}`,
      'PRAGMA legacy_alter_table = OFF',
      ...dependants.map((statement) =>
        statement.replace(/^CREATE (?:UNIQUE )?(?:INDEX|TRIGGER) /, (start) => start + prefix),
      ),
      ...change.table.indexes.map((index) => createIndex(index, change.table)),
      'RELEASE rebuild',
      FOREIGN_KEYS_BACK_ON,
    ]
  },
}

async function wayFor(runner: QueryRunner): Promise<Way> {
  const [{ version }] = (await runner.query('SELECT sqlite_version() AS version')) as [{ version: string }]
  if (version.localeCompare('3.53', 'en', { numeric: true }) >= 0) return ALTERING
  return ['sqlite', 'sqljs'].includes(dataSourceOf(runner).options.type) ? REWRITING : REBUILDING
}

const prefixOf = ({ tablePath, tableName }: EntityMetadata): string =>
  tablePath === tableName ? '' : `${quote(tablePath.slice(0, -tableName.length - 1))}.`

export const sqliteMigrator: Migrator<Table> = {
  nameOf: (metadata) => prefixOf(metadata) + quote(metadata.tableName),

  async read(runner, metadatas) {
    const way = await wayFor(runner)
    const tables: Table[] = []
    for (const [prefix, inDatabase] of groupedBy(metadatas, prefixOf)) {
      const entries = (await runner.query(
        `SELECT type, tbl_name AS owner, sql FROM ${prefix}sqlite_master WHERE sql IS NOT NULL`,
      )) as { type: string; owner: string; sql: string }[]
      const entriesOf = groupedBy(entries, ({ owner }) => owner.toLowerCase())
      for (const metadata of inDatabase) {
        const own = entriesOf.get(metadata.tableName.toLowerCase()) ?? []
        const entry = own.find(({ type, sql }) => type === 'table' && sql.startsWith('CREATE TABLE'))
        if (!entry) continue
        const creation = parseCreation(entry.sql)
        const columns = new Map(
          creation.items.flatMap(({ column }) => (column ? [[column.name, column.isNullable]] : [])),
        )
        const checks = creation.items.flatMap(({ check }) =>
          check ? { ...check, columns: columnsIn(check.expression, columns.keys(), 'sqlite') } : [],
        )
        const others = own.filter((other) => other !== entry).map(({ sql }) => sql)
        const indexes = others.flatMap((sql) => parseIndex(sql) ?? [])
        const dependants = others.filter((sql) => !parseIndex(sql))
        tables.push({
          metadata,
          sql: prefix + quote(entry.owner),
          name: entry.owner,
          prefix,
          way,
          creation,
          columns,
          checks,
          indexes,
          dependants,
        })
      }
    }
    return tables
  },

  guards(change) {
    const breaches = breachesOf(change, quote)
    const rows = breaches.length > 0 ? [failing('breach', `FROM (${firstBreachIn(change.table.sql, breaches)})`)] : []
    return [...rows, ...(changesTable(change) ? change.table.way.guards(change) : [])]
  },

  statements: (change) => [
    ...(changesTable(change) ? change.table.way.statements(change) : []),
    ...change.addIndexes.map((index) => createIndex(index, change.table)),
    ...change.dropIndexes.map(({ name }) => `DROP INDEX IF EXISTS ${prefixOf(change.table.metadata)}${quote(name)}`),
  ],

  after: (change) => ({
    ...change.table,
    creation: edited(change.table.creation, change),
    indexes: indexesAfter(change),
  }),
}

function createIndex(index: Index, { metadata }: StoredTable): string {
  const key = partsOf(index, quote).join(', ')
  const where = index.where ? ` WHERE ${index.where}` : ''
  return `CREATE UNIQUE INDEX IF NOT EXISTS ${prefixOf(metadata)}${quote(index.name)} ON ${quote(metadata.tableName)} (${key})${where}`
}
