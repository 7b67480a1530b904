import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { addCheck } from '../typeorm-internals/schema/check-synchronisation.js'
import { checkedRelations } from '../typeorm-internals/writes/insert-order.js'
import type { Dialect } from './dialects/dialect.js'
import { enforce, type Enforcement } from './enforcement.js'
import { type Invariance, rootOf, type Shape } from './entity-shape.js'
import { placementsOf } from './placements.js'

/** Works out what the database can do about every constraint. It changes nothing. */
export function planSchema(
  shapes: ReadonlyMap<EntityMetadata, Shape>,
  isInvariant: Invariance,
  modelOf: ColumnModels,
  dialect: Dialect | undefined,
): Enforcement[] {
  return [...shapes.keys()]
    .filter((metadata) => rootOf(metadata) === metadata)
    .flatMap((table) => placementsOf(table, shapes, isInvariant))
    .map((placement) => enforce(placement, modelOf, dialect))
}

/** Writes the plan into TypeORM's metadata, from which `synchronize` and `migration:generate` take it. */
export function applyPlan(plan: readonly Enforcement[]): void {
  for (const { notNull, columns } of plan) if (notNull) for (const column of columns) column.isNullable = false
  for (const { check, columns } of plan) {
    for (const { relationMetadata } of check ? columns : [])
      if (relationMetadata) checkedRelations.add(relationMetadata)
  }
  // In the order of their names, so that moving a decorator changes nothing in the SQL.
  const checks = plan.flatMap(({ table, check }) => (check ? [{ table, ...check }] : []))
  for (const { table, ...check } of checks.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (!table.checks.some(({ name }) => name === check.name)) addCheck(table, check)
  }
}
