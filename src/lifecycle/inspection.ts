import type { EntityManager, EntityMetadata } from 'typeorm'
import type { RunOptions } from '../engine/run.js'
import { type ConstraintViolation, ConstraintViolationException, truncatedLists } from '../engine/violation.js'
import { ValidationException } from '../exceptions.js'
import { Row } from '../rows/row.js'
import { knowledgeOf } from '../rows/state.js'
import type { MaybePromise } from '../support.js'
import type { Phase, Write } from '../typeorm-internals/active-plugin.js'
import type { Checklist, Job } from './checklist.js'

/** One look at the rows of one call, which throws one exception for them all. */
export class Inspection {
  readonly #violations: ConstraintViolation[] = []
  readonly #runOptions: RunOptions
  #uncheckedDelete: EntityMetadata | undefined
  readonly #checklist: Checklist
  readonly #phase: Phase

  constructor(checklist: Checklist, phase: Phase, manager: EntityManager) {
    this.#checklist = checklist
    this.#phase = phase
    this.#runOptions = { isAsync: true, context: { manager }, violations: this.#violations }
  }

  /** Returns a promise only if a validator does. */
  run(writes: readonly Write[]): MaybePromise<void> {
    for (let i = 0; i < writes.length; i++) {
      const pending = this.#inspect(writes[i]!)
      if (pending) return this.#finish(pending, writes.slice(i + 1))
    }
    this.#conclude()
  }

  async #finish(pending: Promise<void>, rest: readonly Write[]): Promise<void> {
    await pending
    for (const write of rest) await this.#inspect(write)
    this.#conclude()
  }

  #conclude(): void {
    if (this.#violations.length > 0) throw new ConstraintViolationException(this.#violations)
    if (!this.#uncheckedDelete) return
    throw new ValidationException(
      `${this.#uncheckedDelete.name} has pre-remove rules, and this delete has no row to check them on. ` +
        "Load the rows and use remove() or softRemove(), or set uncheckedDeletes: 'allow'.",
    )
  }

  #inspect(write: Write): Promise<void> | undefined {
    const checklist = this.#checklist
    const phase = this.#phase
    const { given, stored, metadata, operation } = write
    if (!given) {
      if (phase === 'afterListeners' && checklist.needsRowToDelete(metadata)) this.#uncheckedDelete = metadata
      return undefined
    }
    const jobs =
      knowledgeOf(write) === 'partial'
        ? checklist.jobsFor(metadata, phase, 'set')
        : checklist.jobsFor(metadata.findInheritanceMetadata(stored ?? given), phase, operation)
    return this.#runJobs(jobs, write)
  }

  #runJobs(jobs: readonly Job[], write: Write): Promise<void> | undefined {
    for (let i = 0; i < jobs.length && !this.#hasEnough(); i++) {
      const job = jobs[i]!
      const row = this.#rowFor(job, write)
      if (!row) continue
      const first = this.#violations.length
      const outcome = job.execution.run(row, this.#runOptions)
      if (outcome instanceof Promise) {
        return outcome.then(() => {
          this.#attribute(first, job, write)
          return this.#runJobs(jobs.slice(i + 1), write)
        })
      }
      this.#attribute(first, job, write)
    }
    return undefined
  }

  /** None for a stored row in which nothing changes, not even a collection. */
  #rowFor({ rules: { shape } }: Job, write: Write): Row | undefined {
    const knowledge = knowledgeOf(write)
    const isUnwritten = knowledge === 'merged' && !write.changes!.isWritten
    const changesOnly =
      isUnwritten || this.#phase === 'beforeListeners' || this.#checklist.options.updates === 'changed'
    const row = new Row(
      shape,
      write,
      knowledge,
      changesOnly,
      write.given as Row['given'],
      write.stored as Row['stored'],
    )
    const ownsChange = (): boolean =>
      [...shape.slots].some(([name, { kind }]) => kind !== 'column' && row.changes(name))
    return !isUnwritten || ownsChange() ? row : undefined
  }

  #hasEnough(): boolean {
    if (this.#violations.length === 0) return false
    return this.#checklist.settings.options.failFast === true || truncatedLists.has(this.#violations)
  }

  #attribute(first: number, { rules }: Job, write: Write): void {
    for (let i = first; i < this.#violations.length; i++) {
      const origin = { entityName: rules.metadata.name, operation: write.operation, index: write.index() }
      Object.assign(this.#violations[i]!, origin, { source: 'validator' })
    }
  }
}
