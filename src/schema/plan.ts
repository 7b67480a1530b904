import type { EntityMetadata } from 'typeorm'
import { rootOf } from '../entities/inheritance.js'
import { groupedBy } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { addChecksOnDemand, addIndex } from '../typeorm-internals/schema/checks.js'
import { checkedRelations, relationsSetAtOnce } from '../typeorm-internals/writes/insert-order.js'
import type { Enforcement } from './enforcement.js'

/**
 * Writes the NOT NULLs, indexes and CHECKs into TypeORM's metadata, so that TypeORM creates new tables and columns with
 * them. If several entities map to one table, each gets the rules of all.
 */
export function applyPlan(plan: readonly Enforcement[], metadatas: readonly EntityMetadata[]): void {
  const sharing = groupedBy(
    metadatas.filter((metadata) => rootOf(metadata) === metadata),
    ({ tablePath }) => tablePath,
  )
  for (const { relationMetadata } of plan.flatMap(({ setAtOnce = [] }) => setAtOnce))
    if (relationMetadata) relationsSetAtOnce.add(relationMetadata)
  for (const [tablePath, rules] of groupedBy(plan, ({ table }) => table.tablePath))
    for (const entity of sharing.get(tablePath)!) applyTo(entity, rules)
}

function applyTo(entity: EntityMetadata, rules: readonly Enforcement[]): void {
  /**
   * This entity's own metadata for the rule's columns. It may lack one if the rule is from another entity of the table.
   */
  const ownColumnsOf = ({ columns }: Enforcement): ColumnMetadata[] | undefined => {
    const own = columns.flatMap(({ databaseName }) => entity.findColumnWithDatabaseName(databaseName) ?? [])
    return own.length === columns.length ? own : undefined
  }
  const hasRelations = entity.relations.length > 0
  for (const rule of rules) {
    const { notNull, wasNullable, uniqueness } = rule
    if (notNull && (wasNullable || rule.table !== entity))
      for (const column of ownColumnsOf(rule) ?? []) column.isNullable = false
    for (const { relationMetadata } of (hasRelations && ownColumnsOf(rule)) || [])
      if (relationMetadata && rule.check) checkedRelations.add(relationMetadata)
    const index = uniqueness?.index
    const isNew =
      index?.columns.every((name) => entity.findColumnWithDatabaseName(name)) &&
      !index.expressions &&
      !entity.indices.some(({ name }) => name === index.name)
    if (isNew && ownColumnsOf(rule)) addIndex(entity, index!)
  }
  // The CHECKs are sorted by name, so that moving a decorator changes nothing in the SQL.
  addChecksOnDemand(entity, () =>
    rules.flatMap((rule) => (ownColumnsOf(rule) && rule.check) ?? []).sort((a, b) => (a.name < b.name ? -1 : 1)),
  )
}
