import type { EntityManager, EntityMetadata } from 'typeorm'
import type { RunOptions } from '../engine/run.js'
import { advice, ConstraintViolationException } from '../engine/violation-exception.js'
import { type ConstraintViolation, truncatedLists, type WriteOperation } from '../engine/violation.js'
import { ValidationException } from '../exceptions.js'
import { Row } from '../rows/row.js'
import { WriteState } from '../rows/state.js'
import type { JudgedWrite } from '../stored-rules/judge.js'
import type { MaybePromise } from '../support.js'
import type { Phase } from '../typeorm-internals/active-plugin.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import type { Checklist } from './checklist.js'
import type { Job } from './jobs.js'

const ORPHAN_ADVICE =
  "A row was taken out of its parent, which clears its reference. To delete it instead, set orphanedRowAction: 'delete' on its relation."

/** Checks the rows of one call, and collects all their violations in one exception. */
export class Inspection {
  readonly #violations: ConstraintViolation[] = []
  readonly #runOptions: RunOptions
  /** Validators run one after another, so one object serves all the rows. */
  readonly #context: { manager: EntityManager; operation?: WriteOperation; previous?: object | undefined }
  readonly #checklist: Checklist
  readonly #phase: Phase
  #uncheckedDelete: EntityMetadata | undefined

  constructor(checklist: Checklist, phase: Phase, manager: EntityManager) {
    this.#checklist = checklist
    this.#phase = phase
    this.#context = { manager }
    this.#runOptions = { isAsync: true, context: this.#context, violations: this.#violations }
  }

  /** Returns the exception to refuse the call with, if there is one. It returns a promise only if a validator does. */
  run(writes: readonly Write[]): MaybePromise<ValidationException | undefined> {
    for (let i = 0; i < writes.length; i++) {
      const pending = this.#inspect(writes[i]!)
      if (pending) return this.#finish(pending, writes.slice(i + 1))
    }
    return this.#conclude()
  }

  /**
   * As `run`, for writes whose rules about stored rows have been judged by queries. An update by criteria may match any
   * number of rows, so it is reported for its first invalid row alone.
   */
  async runJudged(pages: AsyncIterable<readonly JudgedWrite[]>): Promise<ValidationException | undefined> {
    for await (const page of pages) {
      for (const { write, broken } of page) {
        const pending = this.#inspect(write, broken)
        if (pending) await pending
        if (write.criteria && this.#violations.length > 0) return this.#conclude()
      }
    }
    return this.#conclude()
  }

  async #finish(pending: Promise<void>, rest: readonly Write[]): Promise<ValidationException | undefined> {
    await pending
    for (const write of rest) await this.#inspect(write)
    return this.#conclude()
  }

  #conclude(): ValidationException | undefined {
    if (this.#violations.length > 0) return new ConstraintViolationException(this.#violations)
    if (!this.#uncheckedDelete) return undefined
    return new ValidationException(
      `${this.#uncheckedDelete.name} has pre-remove rules, and this delete has no row to check them on. ` +
        "Load the rows and use remove() or softRemove(), or set uncheckedDeletes: 'allow'.",
    )
  }

  #inspect(write: Write, broken?: JudgedWrite['broken']): Promise<void> | undefined {
    const { kind, metadata, given, stored } = write
    if (kind.knowledge === 'nothing') {
      if (kind.groups === 'preRemove' && this.#phase === 'afterListeners' && this.#checklist.needsRowToDelete(metadata))
        this.#uncheckedDelete = metadata
      return undefined
    }
    const entity = kind.knowledge === 'partial' ? metadata : metadata.findInheritanceMetadata(stored ?? given)
    const jobs = this.#checklist.jobsFor(entity, this.#phase, kind)
    this.#context.operation = kind.operation
    this.#context.previous = stored

    const state = new WriteState(write, undefined, broken)
    const firstOfRow = this.#violations.length
    const secondStage = (): Promise<void> | undefined =>
      jobs.needsSecondStage(state) ? this.#runJobs(jobs.asStored, state, firstOfRow) : undefined
    const pending = this.#runJobs(jobs.asGiven, state, firstOfRow)
    return pending ? pending.then(secondStage) : secondStage()
  }

  #runJobs(jobs: readonly Job[], state: WriteState, firstOfRow: number): Promise<void> | undefined {
    for (let i = 0; i < jobs.length && !this.#hasEnough(); i++) {
      const job = jobs[i]!
      const row = this.#rowFor(job, state)
      if (!row) continue
      const first = this.#violations.length
      const outcome = job.run(row, this.#runOptions, firstOfRow)
      if (outcome instanceof Promise) {
        return outcome.then(() => {
          this.#addOrigin(first, job, state.write)
          return this.#runJobs(jobs.slice(i + 1), state, firstOfRow)
        })
      }
      this.#addOrigin(first, job, state.write)
    }
    return undefined
  }

  /**
   * Returns nothing for a stored row in which nothing changes, not even a collection, since such a save is not checked.
   */
  #rowFor({ rules: { shape }, isPartial }: Job, state: WriteState): Row | undefined {
    const knowledge = isPartial ? 'partial' : state.write.kind.knowledge
    const isUnwritten = knowledge === 'merged' && !state.write.values!.isWritten
    const changesOnly =
      isUnwritten || this.#phase === 'beforeListeners' || this.#checklist.rules.options.updates === 'changed'
    const row = Row.of(shape, state, knowledge, changesOnly)
    return !isUnwritten || [...shape.slots].some(([name, { kind }]) => kind !== 'column' && row.changes(name))
      ? row
      : undefined
  }

  #hasEnough(): boolean {
    if (this.#violations.length === 0) return false
    return this.#checklist.settings.options.failFast === true || truncatedLists.has(this.#violations)
  }

  /**
   * Adds the entity, the operation and the row's index to the violations from `first` on. The engine knows nothing of
   * those.
   */
  #addOrigin(first: number, { rules }: Job, write: Write): void {
    for (let i = first; i < this.#violations.length; i++) {
      const origin = { entityName: rules.metadata.name, operation: write.kind.operation, index: write.index() }
      const violation = Object.assign(this.#violations[i]!, origin, { source: 'validator' })
      if (write.orphan) advice.set(violation, ORPHAN_ADVICE)
    }
  }
}
