// What TypeORM's differ is going to do to a table's columns.
import type { EntityMetadata, Table, TableColumn } from 'typeorm'
import type { ColumnMetadata } from '../metadata.js'
import { dataSourceOf } from '../patch.js'
import type { ColumnChanges } from './rule-schema.js'

/** TypeORM does not convert such a column. It drops it, and adds another. */
export function needsReplacing(stored: TableColumn, column: ColumnMetadata): boolean {
  const { type, length, isArray, asExpression = '' } = stored
  const { driver } = dataSourceOf(column.entityMetadata)
  const isSameType =
    type === driver.normalizeType(column) && length === driver.getColumnLength(column) && isArray === column.isArray
  const isChanged = (): boolean => driver.findChangedColumns([ignoringRules(stored, column)], [column]).length > 0
  const isMadeAlike =
    asExpression.trim() === (column.asExpression ?? '').trim() &&
    (!asExpression || stored.generatedType === column.generatedType) &&
    (stored.isGenerated === column.isGenerated || column.generationStrategy === 'uuid')
  return !(isSameType && isMadeAlike) && isChanged()
}

/** Whether a column is NOT NULL or unique may be a rule's doing, and is no reason to touch it. */
function ignoringRules(stored: TableColumn, column: ColumnMetadata): TableColumn {
  const { driver } = dataSourceOf(column.entityMetadata)
  return Object.assign(stored.clone(), { isNullable: column.isNullable, isUnique: driver.normalizeIsUnique(column) })
}

/** A column that is renamed, or dropped and added again, would take its CHECKs with it unnoticed, or be held by them. */
export function columnChangesOf(table: Table, metadata: EntityMetadata): ColumnChanges {
  const pairs = table.columns.map((stored) => [stored, metadata.findColumnWithDatabaseName(stored.name)] as const)
  const staying = pairs.flatMap(([stored, column]) => (column ? ignoringRules(stored, column) : []))
  const altered = dataSourceOf(metadata).driver.findChangedColumns(staying, metadata.columns)
  return {
    replaced: pairs.filter(([stored, column]) => !column || needsReplacing(stored, column)).map(([{ name }]) => name),
    altered: altered.map(({ databaseName }) => databaseName),
  }
}
