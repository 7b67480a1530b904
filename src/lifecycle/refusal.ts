import type { EntityManager } from 'typeorm'
import type { ValidationException } from '../exceptions.js'
import { differ, snapshotOf } from '../rows/snapshot.js'
import { RowReader } from '../rows/stored/reader.js'
import { andThen, type MaybePromise } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { Batch } from '../typeorm-internals/writes/write.js'
import type { Checklist } from './checklist.js'
import { Consultation } from './consultation.js'
import { Inspection } from './inspection.js'

/** How often the user's validators are asked about a batch that keeps changing. */
const MAX_ROUNDS = 3

/** Why a batch is to be refused, if it is. The caller still holds its objects, so it is inspected until they stand still. */
export function refusalOf(
  batch: Batch,
  checklist: Checklist,
  phase: Phase,
  manager: EntityManager,
  mayLock = true,
  round = 1,
): MaybePromise<ValidationException | undefined> {
  const isLast = round > MAX_ROUNDS
  const inspection = new Inspection(isLast ? checklist.builtInsOnly() : checklist, phase, manager)
  const writes = batch.read()
  const consult = (): ReturnType<Consultation['judge']> =>
    new Consultation(
      batch,
      checklist,
      new RowReader(manager, checklist.rulebook.dialect!, checklist.modelOf, mayLock),
    ).judge(writes)
  const consults = phase === 'afterListeners' && writes.some((write) => checklist.mayConsult(write))
  const outcome = consults ? inspection.runJudged(consult()) : inspection.run(writes)
  if (outcome === undefined || phase === 'beforeListeners' || isLast) return outcome
  const awaited = outcome instanceof Promise ? snapshotOf(consults ? writes : batch.read()) : undefined
  return andThen(outcome, (refusal) => {
    if (refusal && !batch.refresh) return refusal
    const inspected = refusal ? snapshotOf(batch.read()) : awaited!
    // TypeORM may have worked out its changes before the caller mended the object.
    if (refusal) batch.refresh!()
    return differ(inspected, snapshotOf(batch.read()))
      ? refusalOf(batch, checklist, phase, manager, mayLock, round + 1)
      : refusal
  })
}
