// Shows TypeORM's schema builder a table and an entity that agree on our rules, so that it writes no statement about
// them.
import type { EntityMetadata, Table } from 'typeorm'
import { typeorm } from '../exports.js'
import type { ColumnMetadata } from '../metadata.js'
import { CHECK_PREFIX, INDEX_PREFIX } from './checks.js'
import { needsReplacing } from './column-changes.js'
import type { KeptRules } from './rule-schema.js'

const isOurs = ({ name = '' }: { name?: string | undefined }): boolean =>
  name.startsWith(CHECK_PREFIX) || name.startsWith(INDEX_PREFIX)

/**
 * Makes TypeORM's picture of a table show it as it will be after our drops, and without our indexes. The CHECKs that
 * stay remain visible, because TypeORM rebuilds a SQLite table from what it sees.
 */
export function hideRulesIn(table: Table, metadata: EntityMetadata, kept: KeptRules, isMySqlFamily: boolean): void {
  for (const column of table.columns) {
    const isLeftToParent =
      kept.inherited.has(column.name) && metadata.findColumnWithDatabaseName(column.name)?.isNullable
    if (kept.relaxed.includes(column.name) || isLeftToParent) column.isNullable = true
  }
  const checks = kept.checks.map(({ name, expression }) => new typeorm.TableCheck({ name, expression }))
  table.checks = [...table.checks.filter((check) => !isOurs(check)), ...checks]

  const indexed = table.indices.filter(isOurs).map(({ columnNames }) => columnNames.join())
  table.indices = table.indices.filter((index) => !isOurs(index))
  for (const column of isMySqlFamily ? table.columns.filter(({ name }) => indexed.includes(name)) : []) {
    column.isUnique = table.indices.some(({ isUnique, columnNames }) => isUnique && columnNames.join() === column.name)
  }
}

/**
 * The entity's metadata as the schema builder is to see it. It is a stand-in, because the application may be using the
 * real one meanwhile.
 */
export function entityWithoutRules(metadata: EntityMetadata, table: Table, kept: KeptRules): EntityMetadata {
  const entity = Object.create(metadata) as EntityMetadata
  const standInFor = (column: ColumnMetadata): ColumnMetadata => {
    const name = column.databaseName
    const standIn = Object.create(column, { entityMetadata: { value: entity } }) as ColumnMetadata
    if (!kept.required.has(name)) return standIn
    // For a column that a rule makes NOT NULL, the entity asks for whatever the table has at that moment, so that a
    // renamed column keeps its NOT NULL. A new column starts as it is declared, because MySQL would fill it with zeros
    // if it were added as NOT NULL.
    const isNullable = (): boolean => {
      const stored = table.findColumnByName(name)
      return stored && !needsReplacing(stored, column) ? stored.isNullable : kept.required.get(name)!
    }
    return Object.defineProperty(standIn, 'isNullable', { get: isNullable })
  }
  const standIns = new Map(metadata.columns.map((column) => [column, standInFor(column)]))
  // TypeORM finds the indexes of a column by the column object's identity, so they have to list the stand-ins.
  const onStandIns = <Key extends { columns: ColumnMetadata[] }>(key: Key): Key =>
    Object.create(key, { columns: { value: key.columns.map((column) => standIns.get(column) ?? column) } }) as Key

  return Object.assign(entity, {
    columns: [...standIns.values()],
    uniques: metadata.uniques.map(onStandIns),
    indices: metadata.indices.filter((index) => !isOurs(index)).map(onStandIns),
    checks: [...metadata.checks.filter((check) => !isOurs(check)), ...kept.checks],
  })
}
