import type { EntityMetadata } from 'typeorm'
import { isSelfContained } from '../engine/evaluation.js'
import { withoutKeys } from '../engine/place.js'
import { PreparedValidation } from '../engine/prepared-validation.js'
import type { RunOptions } from '../engine/run.js'
import type { Settings } from '../engine/settings.js'
import type { ConstraintViolation } from '../engine/violation.js'
import { resolveOrder } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import type { Row } from '../rows/row.js'
import type { WriteState } from '../rows/state.js'
import { andThen } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { WriteKind } from '../typeorm-internals/writes/kinds.js'
import { type CallScope, withinScope } from './call-options.js'
import type { DataSourceRules } from './data-source-rules.js'
import type { EntityRules } from './entity-rules.js'
import type { WriteGroups } from './options.js'

/**
 * One check of a row: against a model, or against its columns. `run` adds to `options.violations`, which the whole call
 * shares. The violations of this row start at the index `firstOfRow`.
 */
export interface Job {
  readonly rules: EntityRules
  /**
   * Whether to check only the values that are set, even in an upsert. It is for the rules of a single-table subclass,
   * to which the row may not belong.
   */
  readonly isPartial?: boolean
  run(row: Row, options: RunOptions, firstOfRow: number): unknown
}

/** All that one row has to pass, in two stages. */
export interface RowJobs {
  /** The declared rules, on the values as the caller or a listener gave them. */
  readonly asGiven: readonly Job[]
  /** The built-in rules again, on what the columns would make of those values, and then `Fits`. */
  readonly asStored: readonly Job[]
  /** False for most rows, whose columns keep each value as it is, so that the second stage has nothing to find. */
  needsSecondStage(state: WriteState): boolean
}

/** The rules, settings and groups that are in force for the calling code. */
export interface JobContext {
  readonly rules: DataSourceRules
  readonly settings: Settings
  readonly groups: Required<WriteGroups>
  readonly validating: CallScope['validating']
}

const inOneStage = (asGiven: readonly Job[]): RowJobs => ({ asGiven, asStored: [], needsSecondStage: () => false })

/** Works out the checks for one entity and kind of write, before or after its listeners. */
export function planJobs(metadata: EntityMetadata, phase: Phase, kind: WriteKind, context: JobContext): RowJobs {
  const { validating } = context
  const { rulesOf } = context.rules
  const rules = rulesOf(metadata)
  const groups = context.groups[kind.groups]
  const isOwnValidatorWriting = validating === 'all' || validating.includes(rules)
  const model = rules.model(isOwnValidatorWriting ? 'builtIn' : 'ordinary')
  const writesValues = kind.knowledge !== 'stored'

  if (phase === 'beforeListeners') {
    if (!writesValues) return inOneStage([])
    return inOneStage([
      ...ruleJobs(rules, model, context.groups.beforeListeners, context),
      ...ruleJobs(rules, rules.model('early'), groups, context),
    ])
  }
  const declared = ruleJobs(rules, model, groups, context)
  if (!writesValues || groups.length === 0) return inOneStage(declared)

  const subclasses = kind.mayReachSubclass ? metadata.childEntityMetadatas.map(rulesOf) : []
  const subclassJobs = (predicts: boolean): Job[] =>
    subclasses
      .flatMap((subclass) => ruleJobs(subclass, subclass.modelThrough(metadata, rulesOf, predicts), groups, context))
      .map((job) => ({ ...job, isPartial: true }))
  const predicted = [...ruleJobs(rules, rules.model('predicted'), groups, context), ...subclassJobs(true)]
  const columnJobs = [rules, ...subclasses].map((entity): Job => ({
    rules: entity,
    isPartial: entity !== rules,
    run: (row, options, firstOfRow) => entity.columns.run(row, context.settings, options, firstOfRow),
  }))
  return {
    asGiven: [...declared, ...subclassJobs(false)],
    asStored: [...predicted.map(withoutRepeats), ...columnJobs],
    needsSecondStage: (state) => subclasses.length > 0 || !rules.columns.keepEveryValue(state),
  }
}

/** The job that validates a row against a model, or none if there is nothing to check. */
function ruleJobs(rules: EntityRules, model: BeanModel, groups: readonly Group[], context: JobContext): Job[] {
  if (groups.length === 0 || model.members.length === 0) return []
  const validation = new PreparedValidation(model, resolveOrder(groups), context.settings)
  if (isSelfContained(model)) return [{ rules, run: (row, options) => validation.run(row, options) }]
  // A user's validator may write to its own entity. The scope tells that write not to call the validator again.
  const validating = context.validating === 'all' ? 'all' : [...context.validating, rules]
  return [{ rules, run: (row, options) => withinScope({ validating }, () => validation.run(row, options)) }]
}

/** Drops a violation of the second stage if the same rule has already failed for the value as it was given. */
function withoutRepeats(job: Job): Job {
  const run: Job['run'] = (row, options, firstOfRow) => {
    const violations = options.violations!
    const before = violations.length
    return andThen(job.run(row, options, firstOfRow), () => {
      if (violations.length === before) return
      const earlier = violations.slice(firstOfRow, before)
      const isNew = ({ constraint, propertyPath }: ConstraintViolation): boolean =>
        !earlier.some(
          (other) => other.constraint === constraint && withoutKeys(other.propertyPath) === withoutKeys(propertyPath),
        )
      for (const violation of violations.splice(before)) if (isNew(violation)) violations.push(violation)
    })
  }
  return { ...job, run }
}
