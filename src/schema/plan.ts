import type { EntityMetadata } from 'typeorm'
import { rootOf } from '../entities/inheritance.js'
import { groupedBy } from '../support.js'
import { addCheck, addIndex } from '../typeorm-internals/schema/checks.js'
import { checkedRelations, relationsSetAtOnce } from '../typeorm-internals/writes/insert-order.js'
import type { Enforcement } from './enforcement.js'

/** Writes the plan into TypeORM's metadata, from which new tables and columns take it. Entities that share a table all get it. */
export function applyPlan(plan: readonly Enforcement[], metadatas: readonly EntityMetadata[]): void {
  const sharing = groupedBy(
    metadatas.filter((metadata) => rootOf(metadata) === metadata),
    ({ tablePath }) => tablePath,
  )
  for (const { relationMetadata } of plan.flatMap(({ setAtOnce = [] }) => setAtOnce))
    if (relationMetadata) relationsSetAtOnce.add(relationMetadata)
  // In the order of their names, so that moving a decorator changes nothing in the SQL.
  for (const { table, columns, notNull, check, uniqueness } of plan.toSorted((a, b) =>
    (a.check?.name ?? '') < (b.check?.name ?? '') ? -1 : 1,
  )) {
    for (const entity of sharing.get(table.tablePath)!) {
      const own = columns.flatMap(({ databaseName }) => entity.findColumnWithDatabaseName(databaseName) ?? [])
      if (own.length < columns.length) continue
      if (notNull) for (const column of own) column.isNullable = false
      const index = uniqueness?.index
      const isNew =
        index?.columns.every((name) => entity.findColumnWithDatabaseName(name)) &&
        !index.expressions &&
        !entity.indices.some(({ name }) => name === index.name)
      if (isNew) addIndex(entity, index!)
      if (!check) continue
      for (const { relationMetadata } of own) if (relationMetadata) checkedRelations.add(relationMetadata)
      if (!entity.checks.some(({ name }) => name === check.name)) addCheck(entity, check)
    }
  }
}
