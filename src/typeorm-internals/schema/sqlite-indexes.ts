// TypeORM rebuilds a SQLite table from what it has read of it. Our indexes are hidden from its schema builder, and it
// cannot read an index on an expression at all. A rebuild would lose them, so they are created again after each one.
import type { QueryRunner, Table } from 'typeorm'
import { cached } from '../../support.js'
import type { Around } from '../patch.js'
import { type Index, INDEX_PREFIX } from './checks.js'
import type { Statement } from './rule-schema.js'

type Runner = QueryRunner & { executeQueries(up: Statement[], down: Statement[]): Promise<void> }

/**
 * The statements that create our indexes on each table, while the schema builder runs. The database cannot be asked
 * then, since it may not have them yet.
 */
const planned = new WeakMap<QueryRunner, Map<string, string[]>>()

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`

/** The name of a table in an attached database starts with that database's name and a dot. */
function placeOf({ name }: Table): { prefix: string; tableName: string } {
  const dot = name.indexOf('.')
  return { prefix: dot === -1 ? '' : `${quoted(name.slice(0, dot))}.`, tableName: name.slice(dot + 1) }
}

/** `prefix` is the attached database and a dot. */
export function indexCreation({ name, columns, expressions, where }: Index, tableName: string, prefix = ''): string {
  const key = (expressions ?? columns.map(quoted)).join(', ')
  return `CREATE UNIQUE INDEX ${prefix}${quoted(name)} ON ${quoted(tableName)} (${key})${where ? ` WHERE ${where}` : ''}`
}

export function noteHiddenIndexes(runner: QueryRunner, table: Table, indexes: readonly Index[]): void {
  const statements = indexes.map((index) => indexCreation(index, placeOf(table).tableName))
  cached(planned, runner, () => new Map()).set(table.name, statements)
}

export function forgetHiddenIndexes(runner: QueryRunner): void {
  planned.delete(runner)
}

/** Wraps `recreateTable`, to create our indexes again on the new table. */
export const carryingIndexes: Around<Runner, [Table, Table]> = async (runner, proceed, table, old) => {
  const { prefix, tableName } = placeOf(old)
  const statements = planned.has(runner)
    ? (planned.get(runner)!.get(old.name) ?? [])
    : await hiddenIndexesOf(prefix, tableName, runner)
  if (statements.length === 0) return proceed()

  // TypeORM has read a part of the key that is an expression as a column without a name.
  for (const each of [table, old])
    each.indices = each.indices.filter(
      ({ name, columnNames }) => !name?.includes(INDEX_PREFIX) || columnNames.every(Boolean),
    )
  const inPlace = (sql: string): Statement => ({ query: sql.replace('INDEX ', () => `INDEX ${prefix}`) })
  const carried = statements.flatMap((sql) => withNewNames(sql, table, old) ?? [])
  await runner.executeQueries([], statements.map(inPlace))
  await proceed()
  await runner.executeQueries(carried.map(inPlace), [])
  return undefined
}

async function hiddenIndexesOf(prefix: string, tableName: string, runner: QueryRunner): Promise<string[]> {
  const entries = (await runner.query(
    `SELECT sql FROM ${prefix}sqlite_master i WHERE type = 'index' AND tbl_name = ? AND instr(name, ?) = 1 ` +
      'AND EXISTS (SELECT 1 FROM pragma_index_info(i.name) WHERE name IS NULL)',
    [tableName, INDEX_PREFIX],
  )) as { sql: string }[]
  return entries.map(({ sql }) => sql)
}

/**
 * Rewrites our SQL for a rebuilt table whose columns may have been renamed. It returns undefined if the SQL names a
 * dropped column.
 */
export function withNewNames(sql: string, table: Table, old: Table): string | undefined {
  let pieces = sql.split(/("(?:[^"]|"")*"|'[^']*')/)
  for (const [i, { name }] of old.columns.entries()) {
    if (table.findColumnByName(name) || !pieces.includes(quoted(name))) continue
    // If the number of columns is the same, the column was renamed, and its new name is at the same position.
    if (table.columns.length !== old.columns.length) return undefined
    pieces = pieces.map((piece) => (piece === quoted(name) ? quoted(table.columns[i]!.name) : piece))
  }
  return pieces.join('')
}
