import type { EntityMetadata } from 'typeorm'
import type { StoredRow } from '../../rows/loading/stored-row.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Permission } from '../../typeorm-internals/writes/upsert-guard.js'
import { keyOfRow, primaryKeyOf } from '../cells.js'
import { watchedBy } from '../inputs.js'
import type { ReadPlan } from '../read-plan.js'
import type { Upsert } from './upsert.js'

/**
 * Writes the condition of the guard on MariaDB and MySQL, which says which stored rows the upsert may overwrite. It may
 * overwrite any row that has been judged. It may also overwrite another row, if that has the key which the caller has
 * named and no column changes that a rule reads.
 */
export function permissionFor(
  table: EntityMetadata,
  { overwritten, target }: Upsert,
  { rules, loads }: ReadPlan,
  judged: readonly StoredRow[],
  dialect: Dialect,
): Permission {
  const nameOf = ({ databaseName }: ColumnMetadata): string => dialect.quote(databaseName)
  const watched = new Set(rules.flatMap(watchedBy).map(({ databaseName }) => databaseName))
  // The values are compared as bytes, since a collation may take two different texts for equal.
  const staysAsItIs = overwritten
    .filter((name) => loads || watched.has(name))
    .map((name) => `CAST(${dialect.quote(name)} AS BINARY) <=> CAST(VALUES(${dialect.quote(name)}) AS BINARY)`)
  const named = typeof target === 'object' ? target : []
  const hasTargetsValues = named.map((column) => `${nameOf(column)} <=> VALUES(${nameOf(column)})`)
  const isHarmless = [...hasTargetsValues, ...staysAsItIs].join(' AND ') || 'TRUE'

  const { primaryColumns } = table
  const rows = [...new Map(judged.map((row) => [keyOfRow(row), row]))].sort(([a], [b]) => (a < b ? -1 : 1))
  const slots = `(${primaryColumns.map(() => '?').join(', ')})`
  const isJudged = `(${primaryColumns.map(nameOf).join(', ')}) IN (${rows.map(() => slots).join(', ')})`
  return {
    condition: rows.length > 0 ? `${isJudged} OR (${isHarmless})` : isHarmless,
    parameters: rows.flatMap(([, row]) => primaryKeyOf(row).map(({ parameter }) => parameter)),
    keyColumn: nameOf(primaryColumns[0]!),
  }
}
