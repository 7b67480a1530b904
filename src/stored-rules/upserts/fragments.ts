// The conditions of an upsert are the caller's SQL, so the database is asked which rows meet them.
import type { EntityMetadata } from 'typeorm'
import type { StoredRow } from '../../rows/loading/stored-row.js'
import { tableNameOf } from '../../schema/migrations/migrators.js'
import { tokensOf, unquoted } from '../../schema/sql-tokens.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { withPositionalParameters } from '../../typeorm-internals/parameters.js'
import type { Fragment } from '../../typeorm-internals/writes/write.js'
import { primaryKeyOf } from '../cells.js'
import { enclosed, type RowReader } from '../queries/row-reader.js'
import type { Tuple } from '../queries/tuple-list.js'

/** SQL that has no parameters, and no alias for its table. */
export const plainFragment = (sql: string | undefined): Fragment | undefined =>
  sql === undefined ? undefined : { sql, parameters: {}, alias: undefined }

/** The columns that a condition names, or those that it names after `qualifier` and a dot. */
export function columnsNamedIn({ sql }: Fragment, table: EntityMetadata, qualifier?: string): ColumnMetadata[] {
  const words = tokensOf(sql, 'postgres').filter(({ kind }) => kind !== 'blank' && kind !== 'text')
  const names = words.map((word) => unquoted(word).toLowerCase())
  const named = names.filter((_, i) => qualifier === undefined || (names[i - 2] === qualifier && names[i - 1] === '.'))
  const columns = table.columns.filter(({ isVirtualProperty }) => !isVirtualProperty)
  // A condition that uses the row as a whole, as in `excluded` or `excluded.*`, reads every column.
  if (
    qualifier !== undefined &&
    names.some((name, i) => name === qualifier && (names[i + 1] !== '.' || names[i + 2] === '*'))
  )
    return columns
  return columns.filter(({ databaseName }) => named.includes(databaseName.toLowerCase()))
}

/**
 * The indexes of the tuples that meet the predicate of a partial index. Each tuple has the values of the columns that
 * the predicate names, in the order of `columnsNamedIn`.
 */
export async function thoseInIndex(
  table: EntityMetadata,
  predicate: Fragment,
  tuples: readonly Tuple[],
  reader: RowReader,
): Promise<Set<number>> {
  const { dialect } = reader.settings
  const columns = columnsNamedIn(predicate, table)
  if (columns.length === 0) return new Set(tuples.keys())
  const [sql, parameters] = withPositionalParameters(table, predicate.sql, predicate.parameters)
  const named = columns.map(({ databaseName }, i) => `bv_${i} AS ${dialect.quote(databaseName)}`)
  const alias = dialect.quote(predicate.alias ?? table.tableName)
  const rows = await reader.lists.send({
    table,
    columns,
    tuples,
    parameters,
    sqlOf: (list) =>
      `SELECT bv_index FROM (SELECT bv_index, ${named.join(', ')} FROM (${list}) l) ${alias} WHERE ${enclosed(sql)}`,
  })
  return new Set(rows.map((raw) => Number(raw.bv_index)))
}

/**
 * The indexes of the pairs that meet an `overwriteCondition`, which only PostgreSQL is sent. A pair is a stored row
 * and, as `excluded`, the values that the condition reads from the proposed row.
 */
export async function thoseOverwritten(
  table: EntityMetadata,
  condition: Fragment,
  pairs: readonly { readonly stored: StoredRow; readonly excluded: Tuple }[],
  reader: RowReader,
): Promise<Set<number>> {
  const { dialect } = reader.settings
  const { primaryColumns } = table
  const ofNewRow = columnsNamedIn(condition, table, 'excluded')
  const [sql, parameters] = withPositionalParameters(table, condition.sql, condition.parameters)
  const name = tableNameOf(table, dialect.name)
  const alias = condition.alias === undefined ? undefined : dialect.quote(condition.alias)
  const isTheRow = primaryColumns.map(
    ({ databaseName }, i) => `${alias ?? name}.${dialect.quote(databaseName)} = bv_${i}`,
  )
  const excluded = ofNewRow.map(
    ({ databaseName }, i) => `bv_${primaryColumns.length + i} AS ${dialect.quote(databaseName)}`,
  )
  const rows = await reader.lists.send({
    table,
    columns: [...primaryColumns, ...ofNewRow],
    tuples: pairs.map((pair) => [...primaryKeyOf(pair.stored), ...pair.excluded]),
    parameters,
    sqlOf: (list) =>
      `SELECT bv_index FROM (${list}) bv WHERE EXISTS (SELECT FROM ${name} ${alias ?? ''}, (SELECT ${excluded.join(', ')}) excluded ` +
      `WHERE ${isTheRow.join(' AND ')} AND ${enclosed(sql)})`,
  })
  return new Set(rows.map((raw) => Number(raw.bv_index)))
}
