import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { isSelfContained } from '../engine/evaluation.js'
import { withoutKeys } from '../engine/place.js'
import { PreparedValidation } from '../engine/prepared-validation.js'
import type { RunOptions } from '../engine/run.js'
import type { Settings } from '../engine/settings.js'
import type { ConstraintViolation, WriteOperation } from '../engine/violation.js'
import { familyOf } from '../entities/inheritance.js'
import { reachOf, resolveOrder } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import { type BeanModel, mayApply } from '../metadata/model.js'
import { type EntityRules, hasRulesFor } from '../rows/entity-rules.js'
import type { Row } from '../rows/row.js'
import type { Change } from '../rows/stored/change.js'
import { lacksValues } from '../rows/stored/needs.js'
import { declarationOf } from '../rows/stored/verdicts.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import type { Enforcement } from '../schema/enforcement.js'
import type { StoredRule } from '../schema/stored-rules.js'
import { andThen, cached, fingerprintOf, remembered } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import { type CallScope, groupsInScope, withinScope } from './call-options.js'
import type { ResolvedOptions, WriteGroups } from './options.js'

/** A write's operation; `set` for an update that has no stored row, and `upsert` for an insert that may update one. */
export type Occasion = WriteOperation | 'set' | 'upsert'

const POINTS = {
  insert: 'prePersist',
  upsert: 'prePersist',
  update: 'preUpdate',
  set: 'preUpdate',
  recover: 'preUpdate',
  remove: 'preRemove',
  softRemove: 'preRemove',
} as const

/** One look at a row. It adds to the violations of its options, of which those from `first` on are the row's own. */
export interface Job {
  readonly rules: EntityRules
  /** Whether it sees only the values that are set, although the write is an insert. */
  readonly isPartial?: boolean
  /** Whether it and the jobs after it are about values that their columns do not keep as they are. */
  readonly opensStoring?: boolean
  run(row: Row, options: RunOptions, first: number): unknown
}

type Jobs = Record<Phase, Partial<Record<Occasion, readonly Job[]>>>

/** What a data source's plugin knows of its entities. */
export interface Rulebook {
  readonly options: ResolvedOptions
  readonly dialect: Dialect | undefined
  readonly rulesOf: (metadata: EntityMetadata) => EntityRules
  readonly modelOf: ColumnModels
  readonly plan: readonly Enforcement[]
  readonly appliesDdl: boolean
}

/** By settings, which belong to one plugin. */
const checklists = new WeakMap<Settings, Map<string, Checklist>>()

/** Scopes that ask for the same share one, since a framework opens a scope for each request. */
export function checklistFor(rulebook: Rulebook, settings: Settings, scope: CallScope): Checklist {
  const groups = groupsInScope(rulebook.options.groups, scope)
  const key = fingerprintOf([Object.values(groups), scope.validating])
  const known = cached(checklists, settings, () => new Map())
  return remembered(known, key, () => new Checklist(rulebook, settings, groups, scope.validating))
}

/** What each kind of write has to pass. */
export class Checklist {
  readonly #jobs = new Map<EntityMetadata, Jobs>()
  readonly rulesOf: Rulebook['rulesOf']
  readonly modelOf: ColumnModels
  readonly options: ResolvedOptions
  readonly #storedRules = new Map<EntityMetadata, Partial<Record<string, readonly StoredRule[]>>>()
  readonly #validating: CallScope['validating']

  constructor(
    readonly rulebook: Rulebook,
    readonly settings: Settings,
    readonly groups: Required<WriteGroups>,
    validating: CallScope['validating'],
  ) {
    this.rulesOf = rulebook.rulesOf
    this.modelOf = rulebook.modelOf
    this.options = rulebook.options
    this.#validating = validating
  }

  /** The rules that need stored rows, as far as the write's groups reach them. */
  storedRulesFor({ metadata, operation }: Write): readonly StoredRule[] {
    const { storedRules } = this.rulesOf(metadata)
    if (storedRules.length === 0) return storedRules
    return (cached(this.#storedRules, metadata, () => ({}))[operation] ??= storedRules.filter((rule) => {
      const groups = reachOf(this.groups[POINTS[operation]])
      const { model } = rule.placement.shape
      return typeof model.defaultSequence?.steps === 'function' || mayApply(declarationOf(rule), model, groups)
    }))
  }

  /** Whether the ordinary rules are to see the stored rows of an update that does not have them. */
  loadsFor(update: Change): boolean {
    if (this.options.partialWrites === 'skip' || this.groups.preUpdate.length === 0) return false
    return familyOf(update.write.metadata).some((entity) =>
      lacksValues(this.rulesOf(entity).shape, (column) => update.sets(column)),
    )
  }

  /** An index that is planned and not applied holds nothing. */
  enforcementOf(rule: StoredRule): Enforcement {
    const enforcement = this.rulebook.plan.find(({ stored }) => stored === rule)!
    return enforcement.uniqueness?.index && !this.rulebook.appliesDdl
      ? { ...enforcement, uniqueness: undefined }
      : enforcement
  }

  /** Whether a write may cause a query. */
  mayConsult(write: Write): boolean {
    return (
      this.storedRulesFor(write).length > 0 ||
      (this.options.partialWrites === 'load' && !!(write.criteria ?? write.conflict))
    )
  }

  jobsFor(metadata: EntityMetadata, phase: Phase, occasion: Occasion): readonly Job[] {
    const jobs = cached(this.#jobs, metadata, () => ({ beforeListeners: {}, afterListeners: {} }))
    return (jobs[phase][occasion] ??= this.#plan(metadata, phase, occasion))
  }

  builtInsOnly(): Checklist {
    return new Checklist(this.rulebook, this.settings, this.groups, 'all')
  }

  /** Whether a delete that has no row to check is to be refused. */
  needsRowToDelete(metadata: EntityMetadata): boolean {
    if (this.options.uncheckedDeletes === 'allow') return false
    const groups = reachOf(this.groups.preRemove)
    return familyOf(metadata).some((member) => hasRulesFor(this.rulesOf(member).model('ordinary'), groups))
  }

  #plan(metadata: EntityMetadata, phase: Phase, occasion: Occasion): Job[] {
    const rules = this.rulesOf(metadata)
    const groups = this.groups[POINTS[occasion]]
    const model = rules.model(this.#validating === 'all' || this.#validating.includes(rules) ? 'builtIn' : 'ordinary')
    const writesValues = ['insert', 'upsert', 'update', 'set'].includes(occasion)
    if (phase === 'beforeListeners') {
      if (!writesValues) return []
      return [
        ...this.#job(rules, model, this.groups.beforeListeners),
        ...this.#job(rules, rules.model('early'), groups),
      ]
    }
    if (!writesValues || groups.length === 0) return this.#job(rules, model, groups)

    // Through a single-table parent, these two can reach the row of a subclass.
    const subclasses =
      occasion === 'set' || occasion === 'upsert' ? metadata.childEntityMetadatas.map(this.rulesOf) : []
    const ofSubclasses = (predicts: boolean): Job[] =>
      subclasses
        .flatMap((subclass) => this.#job(subclass, subclass.modelThrough(metadata, this.rulesOf, predicts), groups))
        .map((job) => ({ ...job, isPartial: true }))
    const columnsOf = (entity: EntityRules): Job => ({
      rules: entity,
      isPartial: entity !== rules,
      run: (row, options, first) => entity.columns.run(row, this.settings, options, first),
    })
    const [first, ...others] = [
      ...[...this.#job(rules, rules.model('predicted'), groups), ...ofSubclasses(true)].map(withoutRepeats),
      ...[rules, ...subclasses].map(columnsOf),
    ]
    return [
      ...this.#job(rules, model, groups),
      ...ofSubclasses(false),
      { ...first!, opensStoring: subclasses.length === 0 },
      ...others,
    ]
  }

  #job(rules: EntityRules, model: BeanModel, groups: readonly Group[]): Job[] {
    if (groups.length === 0 || model.members.length === 0) return []
    const validation = new PreparedValidation(model, resolveOrder(groups), this.settings)
    if (isSelfContained(model)) return [{ rules, run: (row, options) => validation.run(row, options) }]
    const validating = this.#validating === 'all' ? 'all' : [...this.#validating, rules]
    return [{ rules, run: (row, options) => withinScope({ validating }, () => validation.run(row, options)) }]
  }
}

/** A rule that the given value has broken is not reported again for the stored one. */
function withoutRepeats(job: Job): Job {
  const run: Job['run'] = (row, options, first) => {
    const violations = options.violations!
    const before = violations.length
    return andThen(job.run(row, options, first), () => {
      if (violations.length === before) return
      const earlier = violations.slice(first, before)
      const isNew = ({ constraint, propertyPath }: ConstraintViolation): boolean =>
        !earlier.some(
          (other) => other.constraint === constraint && withoutKeys(other.propertyPath) === withoutKeys(propertyPath),
        )
      for (const violation of violations.splice(before)) if (isNew(violation)) violations.push(violation)
    })
  }
  return { ...job, run }
}
