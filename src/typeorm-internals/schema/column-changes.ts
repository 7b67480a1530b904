// Predicts what TypeORM's schema builder will do to a table's columns when it compares the table with its entity.
import type { EntityMetadata, Table, TableColumn } from 'typeorm'
import type { ColumnMetadata } from '../metadata.js'
import { dataSourceOf } from '../patch.js'
import type { ColumnChanges } from './rule-schema.js'

/**
 * Whether TypeORM will drop the column and add it again, which is how it changes a type, a length or the way a value is
 * generated.
 */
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

/**
 * The stored column with the entity's NOT NULL and uniqueness. A difference in those may come from one of our rules,
 * and must not count as a change to the column.
 */
function ignoringRules(stored: TableColumn, column: ColumnMetadata): TableColumn {
  const { driver } = dataSourceOf(column.entityMetadata)
  return Object.assign(stored.clone(), { isNullable: column.isNullable, isUnique: driver.normalizeIsUnique(column) })
}

/**
 * The columns that TypeORM will replace or alter. We need to know beforehand: dropping or renaming a column would
 * either remove our CHECKs on it unnoticed, or fail because of them.
 */
export function columnChangesOf(table: Table, metadata: EntityMetadata): ColumnChanges {
  const pairs = table.columns.map((stored) => [stored, metadata.findColumnWithDatabaseName(stored.name)] as const)
  const staying = pairs.flatMap(([stored, column]) => (column ? ignoringRules(stored, column) : []))
  const altered = dataSourceOf(metadata).driver.findChangedColumns(staying, metadata.columns)
  return {
    replaced: pairs.filter(([stored, column]) => !column || needsReplacing(stored, column)).map(([{ name }]) => name),
    altered: altered.map(({ databaseName }) => databaseName),
  }
}
