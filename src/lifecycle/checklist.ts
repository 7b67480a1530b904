import type { EntityMetadata } from 'typeorm'
import { Execution, isSelfContained } from '../engine/execute.js'
import type { Settings } from '../engine/settings.js'
import type { WriteOperation } from '../engine/violation.js'
import { reachOf, resolveOrder } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { type EntityRules, hasRulesFor } from '../rows/entity-rules.js'
import { familyOf } from '../schema/entity-shape.js'
import { cached } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import { type CallScope, groupsInScope, withinScope } from './call-options.js'
import type { ResolvedOptions, WriteGroups } from './options.js'

/** A write's operation, or `set` for an update that has no stored row. */
export type Occasion = WriteOperation | 'set'

const POINTS = {
  insert: 'prePersist',
  update: 'preUpdate',
  set: 'preUpdate',
  recover: 'preUpdate',
  remove: 'preRemove',
  softRemove: 'preRemove',
} as const

/** One model to run over a row. */
export interface Job {
  readonly rules: EntityRules
  readonly execution: Pick<Execution, 'run'>
}

type Jobs = Record<Phase, Partial<Record<Occasion, readonly Job[]>>>

/** What each kind of write has to pass, for the calls of one scope. */
export class Checklist {
  readonly groups: Required<WriteGroups>
  readonly #jobs = new Map<EntityMetadata, Jobs>()
  readonly #rulesOf: (metadata: EntityMetadata) => EntityRules
  readonly #scope: CallScope

  constructor(
    rulesOf: (metadata: EntityMetadata) => EntityRules,
    readonly options: ResolvedOptions,
    readonly settings: Settings,
    scope: CallScope,
  ) {
    this.#rulesOf = rulesOf
    this.#scope = scope
    this.groups = groupsInScope(options.groups, scope)
  }

  jobsFor(metadata: EntityMetadata, phase: Phase, occasion: Occasion): readonly Job[] {
    const jobs = cached(this.#jobs, metadata, () => ({ beforeListeners: {}, afterListeners: {} }))
    return (jobs[phase][occasion] ??= this.#plan(metadata, phase, occasion))
  }

  /** Whether a delete that has no row to check is to be refused. */
  needsRowToDelete(metadata: EntityMetadata): boolean {
    if (this.options.uncheckedDeletes === 'allow') return false
    const groups = reachOf(this.groups.preRemove)
    return familyOf(metadata).some((member) => hasRulesFor(this.#rulesOf(member).model('ordinary'), groups))
  }

  #plan(metadata: EntityMetadata, phase: Phase, occasion: Occasion): Job[] {
    const rules = this.#rulesOf(metadata)
    const groups = this.groups[POINTS[occasion]]
    const model = rules.model(this.#scope.validating.includes(rules) ? 'builtIn' : 'ordinary')
    if (phase === 'beforeListeners') {
      if (occasion !== 'insert' && occasion !== 'update' && occasion !== 'set') return []
      return [
        ...this.#job(rules, model, this.groups.beforeListeners),
        ...this.#job(rules, rules.model('early'), groups),
      ]
    }
    const subclasses = occasion === 'set' ? metadata.childEntityMetadatas.map(this.#rulesOf) : []
    return [
      ...this.#job(rules, model, groups),
      ...subclasses.flatMap((subclass) => this.#job(subclass, subclass.modelThrough(metadata, this.#rulesOf), groups)),
    ]
  }

  #job(rules: EntityRules, model: BeanModel, groups: readonly Group[]): Job[] {
    if (groups.length === 0 || model.members.length === 0) return []
    const execution = new Execution(model, resolveOrder(groups), this.settings)
    if (isSelfContained(model)) return [{ rules, execution }]
    const validating = [...this.#scope.validating, rules]
    return [
      { rules, execution: { run: (row, options) => withinScope({ validating }, () => execution.run(row, options)) } },
    ]
  }
}
