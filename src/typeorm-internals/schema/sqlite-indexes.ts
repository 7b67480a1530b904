// TypeORM rebuilds a SQLite table from what it has read of it. Its differ is not shown our indexes, and it cannot read one
// on an expression at all. So they are made again after each rebuild.
import type { QueryRunner, Table } from 'typeorm'
import { cached } from '../../support.js'
import type { Around } from '../patch.js'
import { type Index, INDEX_PREFIX } from './checks.js'
import type { Statement } from './rule-schema.js'

type Runner = QueryRunner & { executeQueries(up: Statement[], down: Statement[]): Promise<void> }

/** While a schema is being synchronised: the statements that make each table's, which the catalogue may not have yet. */
const planned = new WeakMap<QueryRunner, Map<string, string[]>>()

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`

/** A table of an attached database has that in its name. */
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

/** Goes round `recreateTable`. */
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

/** Our SQL about the old table, for the new one. None if it names a column that has been dropped. */
export function withNewNames(sql: string, table: Table, old: Table): string | undefined {
  let pieces = sql.split(/("(?:[^"]|"")*"|'[^']*')/)
  for (const [i, { name }] of old.columns.entries()) {
    if (table.findColumnByName(name) || !pieces.includes(quoted(name))) continue
    // A renamed column keeps its place.
    if (table.columns.length !== old.columns.length) return undefined
    pieces = pieces.map((piece) => (piece === quoted(name) ? quoted(table.columns[i]!.name) : piece))
  }
  return pieces.join('')
}
