import type { DataSource, QueryRunner, SaveOptions } from 'typeorm'
import type { BroadcasterResult } from 'typeorm/subscriber/BroadcasterResult.js'
import { andThen, type MaybePromise } from '../../support.js'
import { activePlugins, type Phase } from '../active-plugin.js'
import { EntityPersistExecutor, Subject, SubjectExecutor } from '../classes.js'
import { dataSourceOf, unsupported, wrap } from '../patch.js'
import { batchIndex } from './batch-index.js'
import { withParentsFirst } from './insert-order.js'
import type { Save } from './subject-values.js'
import { writesOf } from './subjects.js'
import type { Batch } from './write.js'

/** One chunk of a `save`, `remove`, `softRemove` or `recover`, with all that it cascades to. */
interface Executor {
  readonly queryRunner: QueryRunner
  readonly allSubjects: Subject[]
  readonly options?: SaveOptions
  insertSubjects: Subject[]
  recompute(): void
}

interface Persist {
  readonly entity: unknown
  options?: SaveOptions
}

/** What the caller passed, by the options object that each chunk's executor is handed. */
const batches = new WeakMap<object, readonly unknown[]>()
let probe: { readonly executor: object; readonly steps: string[] } | undefined

export function hookSaves(): void {
  wrap<Persist>(EntityPersistExecutor, 'EntityPersistExecutor.execute', (persist, proceed) => {
    if (activePlugins.has(dataSourceOf(persist)) && Array.isArray(persist.entity)) {
      batches.set((persist.options = { ...persist.options }), persist.entity)
    }
    return proceed()
  })

  wrap<Executor>(SubjectExecutor, 'SubjectExecutor.execute', inspectingFirst('beforeListeners'))

  wrap<Executor, [], BroadcasterResult>(
    SubjectExecutor,
    'SubjectExecutor.broadcastBeforeEventsForAll',
    (executor, proceed) => {
      if (probe?.executor === executor) probe.steps.push('listeners')
      return proceed()
    },
  )

  // The first step after the listeners have finished and the changes are final, whether or not there is an insert.
  const inspectFinal = inspectingFirst('afterListeners')
  wrap<Executor>(SubjectExecutor, 'SubjectExecutor.executeInsertOperations', (executor, proceed) => {
    if (activePlugins.has(dataSourceOf(executor.queryRunner))) {
      executor.insertSubjects = withParentsFirst(executor.insertSubjects)
    }
    return inspectFinal(executor, proceed)
  })
}

function inspectingFirst(phase: Phase) {
  return (executor: Executor, proceed: () => Promise<unknown>): Promise<unknown> => {
    if (probe?.executor === executor) probe.steps.push(phase)
    // Every caller awaits this inside its own `try`, so throwing is as good as rejecting.
    return andThen(inspect(executor, phase), proceed) as Promise<unknown>
  }
}

function watchedSubjects({ queryRunner, allSubjects, options }: Executor, phase: Phase): Subject[] {
  const plugin = options?.listeners === false ? undefined : activePlugins.get(dataSourceOf(queryRunner))
  return plugin ? allSubjects.filter((subject) => plugin.watches(subject.metadata, phase)) : []
}

function inspect(executor: Executor, phase: Phase): MaybePromise<void> {
  const subjects = watchedSubjects(executor, phase)
  if (subjects.length === 0) return
  const { queryRunner, options, allSubjects } = executor
  let entities: Set<unknown> | undefined
  const save: Save = {
    learnsKeys: options?.reload !== false,
    includes: (entity) => (entities ??= new Set(allSubjects.map((subject) => subject.entity))).has(entity),
  }
  const indexOf = batchIndex(options && batches.get(options), allSubjects)
  const batch: Batch = {
    read: () => writesOf(subjects, save, indexOf),
    refresh() {
      const sorted = executor.insertSubjects
      executor.recompute()
      executor.insertSubjects = sorted
    },
  }
  return activePlugins.get(dataSourceOf(queryRunner))!.inspect(batch, phase, queryRunner.manager)
}

/** That the methods exist does not show that TypeORM still calls them. An empty save does, and sends no query. */
export async function probeSaves(dataSource: DataSource): Promise<void> {
  const queryRunner = dataSource.createQueryRunner()
  const steps: string[] = []
  try {
    const executor = new SubjectExecutor(queryRunner, [])
    probe = { executor, steps }
    // With nothing to wait for, the three steps are taken before this call first yields.
    const executed = executor.execute()
    probe = undefined
    await executed
    if (!['allSubjects', 'insertSubjects'].every((name) => Array.isArray(Reflect.get(executor, name))))
      steps.push('no subjects')
    if (!Array.isArray(new Subject({ metadata: undefined as never }).changeMaps)) steps.push('no change maps')
  } catch (cause) {
    throw unsupported('SubjectExecutor cannot be run', cause)
  } finally {
    await queryRunner.release()
  }
  if (steps.join() !== 'beforeListeners,listeners,afterListeners')
    throw unsupported('SubjectExecutor works differently')
}
