import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { familyOf } from '../entities/inheritance.js'
import { type Invariance, shapeOf } from '../entities/shape.js'
import { reachOf } from '../metadata/group-order.js'
import { GroupSet } from '../metadata/groups.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { mayApply } from '../metadata/model.js'
import { EntityRules } from '../rows/entity-rules.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import type { Enforcement } from '../schema/enforcement.js'
import { planSchema } from '../schema/plan.js'
import type { ResolvedOptions } from './options.js'

/** The rules of each entity, and what the database can do about them. It changes nothing. */
export function readRules(
  metadatas: readonly EntityMetadata[],
  models: ModelRepository,
  modelOf: ColumnModels,
  dialect: Dialect | undefined,
  { groups, columns, translateErrors }: ResolvedOptions,
): { plan: Enforcement[]; byEntity: Map<EntityMetadata, EntityRules> } {
  const isInvariant = invarianceFor(groups)
  const shapes = new Map(metadatas.map((metadata) => [metadata, shapeOf(metadata, models, modelOf, isInvariant)]))
  const plan = planSchema(shapes, isInvariant, modelOf, dialect)

  const insertGroups = reachOf(groups.prePersist)
  const isCheckedOnInsert: Invariance = (rule, model) => mayApply(rule, model, insertGroups)
  const policy = { enforcesDefinitions: columns, leavesRefusals: translateErrors === 'none' }
  const storedRules = plan.flatMap(({ stored }) => stored ?? [])
  const byEntity = new Map<EntityMetadata, EntityRules>()
  for (const [metadata, shape] of shapes) {
    const own = storedRules.filter(({ placement }) =>
      familyOf(metadata).some((entity) => placement.entities.includes(entity)),
    )
    byEntity.set(metadata, new EntityRules(metadata, shape, own, isCheckedOnInsert, policy))
  }
  return { plan, byEntity }
}

function invarianceFor({
  ddl,
  prePersist,
  preUpdate,
  preRemove,
  beforeListeners,
}: ResolvedOptions['groups']): Invariance {
  // Resolving each list now makes a cyclic sequence fail the start.
  for (const groups of [preRemove, beforeListeners]) reachOf(groups)
  const required = ddl
    ? [reachOf(ddl).without(GroupSet.of(beforeListeners))]
    : [reachOf(prePersist), reachOf(preUpdate)]
  return (rule, model) => required.every((groups) => mayApply(rule, model, groups))
}
