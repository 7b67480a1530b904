import type { EntityManager } from 'typeorm'
import type { ValidationException } from '../exceptions.js'
import { differ, snapshotOf } from '../rows/snapshot.js'
import { StoredRuleJudge } from '../stored-rules/judge.js'
import { RowReader } from '../stored-rules/queries/row-reader.js'
import { isUnjudgeable } from '../stored-rules/unjudgeable.js'
import type { MaybePromise } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { Batch } from '../typeorm-internals/writes/write.js'
import type { Checklist } from './checklist.js'
import { Inspection } from './inspection.js'

/**
 * How many times custom validators are run on rows that keep changing. After that, a last round checks the built-in
 * rules alone.
 */
const MAX_ROUNDS = 3

interface InspectionOptions {
  readonly phase: Phase
  /** The write's own manager, so that a rule's queries run in the write's transaction. */
  readonly manager: EntityManager
  /** False for `validateSave`, which must lock no rows. */
  readonly mayLock: boolean
}

/** The exception to refuse a batch with, if there is one. */
type Refusal = ValidationException | undefined

/**
 * Inspects the rows of a call, and returns the exception to refuse it with, if there is one.
 *
 * The caller still holds its objects. It may change one while an asynchronous rule waits, or may have corrected one
 * since TypeORM worked out what to write. So the rows are inspected again for as long as their values keep changing.
 */
export function refusalOf(
  batch: Batch,
  checklist: Checklist,
  options: InspectionOptions,
  round = 1,
): MaybePromise<Refusal> {
  const { phase, manager, mayLock } = options
  const { storedRules, rules } = checklist
  const isLastRound = round > MAX_ROUNDS
  const inspection = new Inspection(isLastRound ? checklist.builtInsOnly() : checklist, phase, manager)
  const writes = batch.read()

  let outcome: MaybePromise<Refusal>
  if (phase === 'afterListeners' && writes.some((write) => storedRules.mayQuery(write))) {
    const hasSnapshot = batch.joinsTransaction ?? false
    const reader = new RowReader({ manager, dialect: rules.dialect!, modelOf: rules.modelOf, mayLock, hasSnapshot })
    outcome = inspection
      .runJudged(new StoredRuleJudge(batch, storedRules, reader).judge(writes))
      .catch((error: unknown) => {
        if (isUnjudgeable(error)) return error
        throw error
      })
  } else {
    outcome = inspection.run(writes)
  }
  if (outcome === undefined || phase === 'beforeListeners' || isLastRound) return outcome

  const againIfChanged = (inspected: unknown[], refusal: Refusal): MaybePromise<Refusal> =>
    differ(inspected, snapshotOf(batch.read())) ? refusalOf(batch, checklist, options, round + 1) : refusal
  const afterRefusal = (refusal: Refusal): MaybePromise<Refusal> => {
    if (!batch.refresh) return refusal
    const refused = snapshotOf(batch.read())
    batch.refresh()
    return againIfChanged(refused, refusal)
  }
  if (!(outcome instanceof Promise)) return afterRefusal(outcome)
  const beforeWaiting = snapshotOf(batch.read())
  return outcome.then((refusal) => (refusal ? afterRefusal(refusal) : againIfChanged(beforeWaiting, undefined)))
}
