// Shows TypeORM's differ a table and its entity that agree on our rules, so that it writes nothing about them.
import type { EntityMetadata, Table } from 'typeorm'
import { typeorm } from '../exports.js'
import type { ColumnMetadata } from '../metadata.js'
import { CHECK_PREFIX, INDEX_PREFIX } from './checks.js'
import { needsReplacing } from './column-changes.js'
import type { KeptRules } from './rule-schema.js'

const isOurs = ({ name = '' }: { name?: string | undefined }): boolean =>
  name.startsWith(CHECK_PREFIX) || name.startsWith(INDEX_PREFIX)

/** The CHECKs that stay are left in sight, since TypeORM rebuilds a SQLite table from what it sees. */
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

/** A stand-in for the entity's metadata, which the application may be using meanwhile. */
export function entityWithoutRules(metadata: EntityMetadata, table: Table, kept: KeptRules): EntityMetadata {
  const entity = Object.create(metadata) as EntityMetadata
  const standInFor = (column: ColumnMetadata): ColumnMetadata => {
    const name = column.databaseName
    const standIn = Object.create(column, { entityMetadata: { value: entity } }) as ColumnMetadata
    if (!kept.required.has(name)) return standIn
    // It wants whatever the table has at that moment, so a renamed column keeps its NOT NULL. A new one starts as it is
    // declared: MySQL would fill it with zeros for our NOT NULL.
    const isNullable = (): boolean => {
      const stored = table.findColumnByName(name)
      return stored && !needsReplacing(stored, column) ? stored.isNullable : kept.required.get(name)!
    }
    return Object.defineProperty(standIn, 'isNullable', { get: isNullable })
  }
  const standIns = new Map(metadata.columns.map((column) => [column, standInFor(column)]))
  // TypeORM finds the keys of a column by its identity.
  const onStandIns = <Key extends { columns: ColumnMetadata[] }>(key: Key): Key =>
    Object.create(key, { columns: { value: key.columns.map((column) => standIns.get(column) ?? column) } }) as Key

  return Object.assign(entity, {
    columns: [...standIns.values()],
    uniques: metadata.uniques.map(onStandIns),
    indices: metadata.indices.filter((index) => !isOurs(index)).map(onStandIns),
    checks: [...metadata.checks.filter((check) => !isOurs(check)), ...kept.checks],
  })
}
