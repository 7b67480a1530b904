import type { QueryRunner, SaveOptions } from 'typeorm'
import type { Subject } from 'typeorm/persistence/Subject.js'
import { andThen, type MaybePromise } from '../../support.js'
import type { Phase, WriteInspector } from '../active-plugin.js'
import { isMongo } from '../drivers.js'
import { dataSourceOf } from '../patch.js'
import { batchIndex } from './batch-index.js'
import { closedGateFor } from './gate.js'
import { callOf } from './save-call.js'
import type { Save } from './subject-values.js'
import { writesOf } from './subjects.js'
import type { Batch } from './write.js'

/** TypeORM's `SubjectExecutor`: one chunk of a `save`, `remove`, `softRemove` or `recover`, with all that it cascades to. */
export interface Executor {
  queryRunner: QueryRunner
  readonly allSubjects: Subject[]
  readonly options?: SaveOptions
  insertSubjects: Subject[]
  recompute(): void
}

export function watchedSubjects(
  { allSubjects, options }: Executor,
  inspector: WriteInspector,
  phase: Phase,
): Subject[] {
  return options?.listeners === false ? [] : allSubjects.filter(({ metadata }) => inspector.watches(metadata, phase))
}

/** One run of an executor. It cannot write until its rows have been inspected after their listeners. */
export class SaveExecution {
  readonly #executor: Executor
  readonly #runner: QueryRunner
  readonly #inspector: WriteInspector

  constructor(executor: Executor, inspector: WriteInspector) {
    this.#executor = executor
    this.#runner = executor.queryRunner
    this.#inspector = inspector
  }

  beforeListeners(): MaybePromise<void> {
    const [watched] = watchedSubjects(this.#executor, this.#inspector, 'afterListeners')
    if (!watched) return
    this.#executor.queryRunner = closedGateFor(watched.metadata, this.#runner)
    return this.#inspect('beforeListeners')
  }

  afterListeners(): MaybePromise<void> {
    return andThen(this.#inspect('afterListeners'), () => {
      this.#executor.queryRunner = this.#runner
    })
  }

  #inspect(phase: Phase): MaybePromise<void> {
    const subjects = watchedSubjects(this.#executor, this.#inspector, phase)
    if (subjects.length === 0) return
    const { rehearsal } = callOf(this.#executor.options)
    const [batch, { manager }] = [this.#batchOf(subjects), this.#runner]
    return rehearsal ? rehearsal(batch, phase, manager) : this.#inspector.inspect(batch, phase, manager)
  }

  #batchOf(subjects: readonly Subject[]): Batch {
    const executor = this.#executor
    const { options, allSubjects } = executor
    let entities: Set<unknown> | undefined
    const save: Save = {
      learnsKeys: options?.reload !== false,
      writesDocuments: isMongo(dataSourceOf(this.#runner)),
      includes: (entity) => (entities ??= new Set(allSubjects.map((subject) => subject.entity))).has(entity),
    }
    const call = callOf(options)
    const indexOf = batchIndex(call.entities, allSubjects)
    return {
      joinsTransaction: call.joinsTransaction,
      read: () => writesOf(subjects, save, indexOf),
      readAll: () => writesOf(allSubjects, save, indexOf),
      refresh() {
        // `recompute` lists the inserts anew. TypeORM has already sorted them and would not do so again, so the sorted
        // list is kept.
        const sorted = executor.insertSubjects
        executor.recompute()
        executor.insertSubjects = sorted
      },
    }
  }
}
