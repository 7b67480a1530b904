import type { EntityMetadata } from 'typeorm'
import type { StoredRow } from '../../rows/loading/stored-row.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Permission } from '../../typeorm-internals/writes/upsert-guard.js'
import { cellOf, type Content, keyOfRow } from '../cells.js'
import { watchedBy } from '../inputs.js'
import type { ReadPlan } from '../read-plan.js'
import type { Upsert } from './upsert.js'

/**
 * On MariaDB and MySQL, an upsert may overwrite the rows that have been judged. It may also overwrite one that it was meant
 * for, if nothing changes there that a rule looks at.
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
  // As bytes, since a collation may not tell two values apart.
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
    parameters: rows.flatMap(([, row]) => primaryColumns.map((column) => (cellOf(row, column) as Content).parameter)),
    keyColumn: nameOf(primaryColumns[0]!),
  }
}
