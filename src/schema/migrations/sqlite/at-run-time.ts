// Lets a migration run on another SQLite version or driver than the one it was generated on. Its statements suit the
// original one, so that it needs no plugin there. Elsewhere the plugin recognises them as they are sent, and does their
// work in a way that this SQLite allows (see `ways.ts`).
import type { EntityMetadata, QueryRunner } from 'typeorm'
import { dataSourceOf } from '../../../typeorm-internals/patch.js'
import { CHECK_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import type { StatementAdapter } from '../../../typeorm-internals/schema/sqlite-rebuilds.js'
import { withoutQuotes } from '../../sql-tokens.js'
import { hasName, NO_RULES, type Rules, type TableChange } from '../table-change.js'
import { read, type Table, wayFor } from './catalogue.js'
import { sqliteMigrator } from './migrator.js'
import { VERSION_MESSAGE, WAYS } from './ways.js'

// `migration:generate --pretty` may have put line breaks between the words.
const NAME = '"(?:[^"]|"")*"'
const OUR_CHECK = `"${CHECK_PREFIX}\\w+"`
const ALTERATION = new RegExp(
  `^\\s*ALTER TABLE\\s+(?:(?<database>${NAME})\\.)?(?<table>${NAME})\\s+(?:` +
    `ADD CONSTRAINT\\s+(?<added>${OUR_CHECK})\\s+CHECK\\s*\\((?<expression>.*)\\)|` +
    `DROP CONSTRAINT\\s+(?<dropped>${OUR_CHECK})|` +
    `ALTER COLUMN\\s+(?<column>${NAME})\\s+(?<verb>SET|DROP)\\s+NOT NULL)\\s*$`,
  's',
)
const REWRITE =
  /^\s*UPDATE\s+(?:"[^"]*"\.)?sqlite_master\s+SET sql =\s*(?:replace\(\s*)*substr\(\s*sql,\s*1,\s*length\(sql\)/

type Alteration = Partial<Record<'database' | 'table' | 'added' | 'expression' | 'dropped' | 'column' | 'verb', string>>

export const adaptStatement: StatementAdapter = (runner, proceed, sql) => {
  if (typeof sql !== 'string') return proceed()
  if (REWRITE.test(sql)) return withWritableSchema(runner, proceed)
  if (/^\s*SELECT json_extract\(/.test(sql) && sql.includes(VERSION_MESSAGE)) return Promise.resolve([])
  const alteration = ALTERATION.exec(sql)?.groups
  return alteration ? alter(runner, alteration, proceed) : proceed()
}

/**
 * better-sqlite3 ignores `PRAGMA writable_schema` unless it is in its unsafe mode, so that is turned on for the
 * statement.
 */
async function withWritableSchema(runner: QueryRunner, rewrite: () => Promise<unknown>): Promise<unknown> {
  const { driver } = dataSourceOf(runner)
  const { databaseConnection } = driver as { databaseConnection?: { unsafeMode?(isOn: boolean): unknown } }
  if (!databaseConnection?.unsafeMode) return rewrite()
  const [{ writable_schema: isWritable }] = (await runner.query('PRAGMA writable_schema')) as [
    { writable_schema: unknown },
  ]
  if (Number(isWritable)) return rewrite()

  databaseConnection.unsafeMode(true)
  try {
    await runner.query('PRAGMA writable_schema = ON')
    return await rewrite()
  } finally {
    await runner.query('PRAGMA writable_schema = RESET').finally(() => databaseConnection.unsafeMode!(false))
  }
}

/**
 * SQLite before 3.53 cannot run such an `ALTER TABLE`, so there the change is planned again from the table as it
 * stands.
 */
async function alter(runner: QueryRunner, alteration: Alteration, asWritten: () => Promise<unknown>): Promise<unknown> {
  if ((await wayFor(runner)) === 'altering') return asWritten()
  const path = [alteration.database ?? [], alteration.table!].flat().map(withoutQuotes)
  const [stored] = await read(runner, [{ tableName: path.at(-1), tablePath: path.join('.') } as EntityMetadata])
  const canRewrite = dataSourceOf(runner).options.type === 'better-sqlite3'
  const change = stored && changeOf(alteration, canRewrite ? { ...stored, way: 'rewriting' } : stored)
  if (!change) return asWritten()

  const way = WAYS[change.table.way]
  for (const sql of [...sqliteMigrator.rowGuards(change), ...way.guards(change), ...way.statements(change)])
    await runner.query(sql)
  return []
}

/** Returns `undefined` if the statement names a column or a CHECK that the table lacks. */
function changeOf(
  { added, expression, dropped, column, verb }: Alteration,
  table: Table,
): TableChange<Table> | undefined {
  const name = withoutQuotes((added ?? dropped ?? column)!)
  const change = (side: 'add' | 'drop', rules: Partial<Rules>): TableChange<Table> => ({
    table,
    add: NO_RULES,
    drop: NO_RULES,
    [side]: { ...NO_RULES, ...rules },
  })
  const label = 'a rule'
  if (column)
    return table.columns.has(name)
      ? change(verb === 'SET' ? 'add' : 'drop', { notNulls: [{ column: name, label }] })
      : undefined
  const check = { name, label, columns: [], expression: expression ?? '' }
  if (added) return change('add', { checks: [check] })
  return hasName(table.checks, name) ? change('drop', { checks: [check] }) : undefined
}
