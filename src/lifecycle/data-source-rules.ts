import type { DataSource, EntityMetadata } from 'typeorm'
import { type ColumnModels, columnModelsOf } from '../columns/model.js'
import { rootOf } from '../entities/inheritance.js'
import { type Invariance, shapeOf } from '../entities/shape.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import { reachOf } from '../metadata/group-order.js'
import { GroupSet } from '../metadata/groups.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { mayApply } from '../metadata/model.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { enforce, type Enforcement } from '../schema/enforcement.js'
import { type Placement, placementsOf, requireKnownCondition } from '../schema/placements.js'
import { enforcementOf } from '../stored-rules/schema/enforcement.js'
import { SeenTriggers } from '../stored-rules/schema/seen-triggers.js'
import { storedRulesOf } from '../stored-rules/resolve.js'
import { isAboutChange, type StoredRule } from '../stored-rules/rule.js'
import { isMongo } from '../typeorm-internals/drivers.js'
import { EntityRules } from './entity-rules.js'
import type { ResolvedOptions } from './options.js'

/**
 * The rules of a data source's entities, and how its database can enforce them. Constructing this leaves TypeORM's
 * metadata as it is: the plugin applies the plan afterwards.
 */
export class DataSourceRules {
  readonly validates: boolean
  readonly appliesDdl: boolean
  readonly modelOf: ColumnModels
  /** For each constraint at each place in a table, what the schema can enforce of it. */
  readonly plan: readonly Enforcement[]
  /**
   * Tracks which of our triggers the database really has. It is undefined unless writes are validated and some rule has
   * one.
   */
  readonly triggers: SeenTriggers | undefined
  readonly #byEntity = new Map<EntityMetadata, EntityRules>()
  readonly #storedRules = new Map<Enforcement, readonly StoredRule[]>()

  /** Reads every entity's declarations, so that a wrong one fails the start and not the first write. */
  constructor(
    { driver, entityMetadatas }: DataSource,
    readonly dialect: Dialect | undefined,
    readonly options: ResolvedOptions,
    models: ModelRepository,
  ) {
    const { mode, groups } = options
    this.validates = mode === 'auto' || mode === 'callback'
    this.appliesDdl = (mode === 'auto' || mode === 'ddl') && options.applyToDdl && !isMongo(driver)
    this.modelOf = columnModelsOf(driver, dialect?.name)

    const isInvariant = invarianceFor(groups)
    const shapes = new Map(
      entityMetadatas.map((entity) => [entity, shapeOf(entity, models, this.modelOf, isInvariant)]),
    )
    this.plan = placementsOf(shapes, isInvariant).map((placement) => this.#enforce(placement))

    const insertGroups = reachOf(groups.prePersist)
    const isCheckedOnInsert: Invariance = (rule, model) => mayApply(rule, model, insertGroups)
    const policy = { enforcesDefinitions: options.columns, leavesRefusals: options.translateErrors === 'none' }
    const storedRules = [...this.#storedRules.values()].flat()
    const triggered = storedRules.filter(isAboutChange).filter(({ triggers }) => triggers.length > 0)
    this.triggers = this.validates && triggered.length > 0 ? new SeenTriggers(triggered) : undefined
    for (const [metadata, shape] of shapes) {
      const own = storedRules.filter(({ table }) => table === rootOf(metadata))
      this.#byEntity.set(metadata, new EntityRules(metadata, shape, own, isCheckedOnInsert, policy))
    }
  }

  get entities(): EntityRules[] {
    return [...this.#byEntity.values()]
  }

  readonly rulesOf = (metadata: EntityMetadata): EntityRules => this.#byEntity.get(metadata)!

  /** Whether the verdict on any write may depend on stored rows. */
  get readsRows(): boolean {
    return this.#storedRules.size > 0 || this.options.partialWrites === 'load'
  }

  storedRulesOf(enforcement: Enforcement): readonly StoredRule[] {
    return this.#storedRules.get(enforcement) ?? []
  }

  #enforce(placement: Placement): Enforcement {
    requireKnownCondition(placement)
    if (!placement.constraint.storedRule) {
      const enforcement = enforce(placement, this.modelOf, this.dialect)
      // The SQL of a built-in rule is written when it is first needed. That of a custom constraint is written here, so
      // that a mistake in it fails the start.
      if (hasCustomSql(placement.constraint)) void enforcement.check
      return enforcement
    }
    const storedRules = storedRulesOf(placement, this)
    const enforcement = enforcementOf(placement, storedRules, this.modelOf)
    this.#storedRules.set(enforcement, storedRules)
    return enforcement
  }
}

const hasCustomSql = ({ sql, foreign, composition }: ConstraintSpec): boolean =>
  (sql !== undefined && !foreign) || !!composition?.parts.some(hasCustomSql)

/** A rule holds for every row if it is in the `ddl` groups or, without those, if both inserts and updates check it. */
function invarianceFor({
  ddl,
  prePersist,
  preUpdate,
  preRemove,
  beforeListeners,
}: ResolvedOptions['groups']): Invariance {
  // These lists are resolved only so that a cyclic group sequence in one of them fails the start.
  for (const groups of [preRemove, beforeListeners]) reachOf(groups)
  const required = ddl
    ? [reachOf(ddl).without(GroupSet.of(beforeListeners))]
    : [reachOf(prePersist), reachOf(preUpdate)]
  return (rule, model) => required.every((groups) => mayApply(rule, model, groups))
}
