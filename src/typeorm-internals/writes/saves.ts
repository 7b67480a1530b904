import type { DataSource, EntityTarget, QueryRunner, SaveOptions } from 'typeorm'
import type { Subject } from 'typeorm/persistence/Subject.js'
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js'
import { andThen, isMissing, isObject, type MaybePromise } from '../../support.js'
import { type ActivePlugin, activePlugins, type Phase, type WriteInspector } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { type Around, dataSourceOf, oncePer, requireMethod, unsupported, wrap } from '../patch.js'
import { inTurn } from '../sqlite-queue/hooks.js'
import { batchIndex } from './batch-index.js'
import { updateOf } from './builder-values.js'
import { withParentsFirst } from './insert-order.js'
import { loadPersistence } from './persistence.js'
import { rehearsals } from './rehearsal.js'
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
  readonly mode: string
  readonly target?: EntityTarget<object>
  readonly entity: unknown
  options?: SaveOptions
}

/** What the caller passed, by the options object that each chunk's executor is handed. */
const batches = new WeakMap<object, readonly unknown[]>()
let probe: { readonly executor: object; readonly steps: string[] } | undefined

export async function hookSaves(dataSource: DataSource): Promise<void> {
  const { EntityPersistExecutor, SubjectExecutor } = loadPersistence()
  for (const method of ['executeInsertOperations', 'recompute']) requireMethod(SubjectExecutor.prototype, method)
  hookPersist(EntityPersistExecutor.prototype)
  hookExecutor(SubjectExecutor.prototype)
  await probeSaves(dataSource, SubjectExecutor)
}

const hookPersist = oncePer((prototype: object) =>
  wrap<Persist>(prototype, 'execute', (persist, proceed) => {
    const dataSource = dataSourceOf(persist)
    const plugin = activePlugins.get(dataSource)
    if (!plugin) return proceed()
    const isRehearsal = rehearsals.has(persist.options!)
    if (Array.isArray(persist.entity))
      batches.set(isRehearsal ? persist.options! : (persist.options = { ...persist.options }), persist.entity)
    const persisted = isRehearsal ? proceed() : inTurn(dataSource, proceed)
    return plugin.inspector.checksKeys
      ? persisted.catch((error: unknown) => blameKeys(error, persist, plugin))
      : persisted
  }),
)

/** `save` first looks its rows up, and PostgreSQL refuses that query for a key that does not fit. */
async function blameKeys(error: unknown, persist: Persist, plugin: ActivePlugin): Promise<never> {
  const dataSource = dataSourceOf(persist)
  if (error instanceof typeorm.QueryFailedError && error.query.startsWith('SELECT') && persist.mode === 'save') {
    const writes = [persist.entity]
      .flat()
      .filter(isObject)
      .map((entity, index) => {
        const metadata = dataSource.getMetadata(persist.target ?? entity.constructor)
        const keys = metadata.primaryColumns.filter(
          (column) => !column.relationMetadata && !isMissing(column.getEntityValue(entity)),
        )
        return { ...updateOf(metadata, entity, keys), index: () => index }
      })
    await inspectorOf(persist.options, plugin)({ read: () => writes }, 'afterListeners', dataSource.manager)
  }
  throw error
}

const inspectorOf = (options: object | undefined, plugin: ActivePlugin): WriteInspector['inspect'] =>
  rehearsals.get(options!) ?? plugin.inspector.inspect.bind(plugin.inspector)

const hookExecutor = oncePer((prototype: object) => {
  wrap(prototype, 'execute', beforeListeners)
  wrap(prototype, 'executeInsertOperations', afterListeners)
})

const hasPlugin = ({ queryRunner }: Executor): boolean => activePlugins.has(dataSourceOf(queryRunner))

const beforeListeners: Around<Executor> = (executor, proceed) => {
  if (probe?.executor === executor) probe.steps.push('beforeListeners')
  if (!hasPlugin(executor)) return proceed()
  if (rehearsals.has(executor.options!)) return rehearse(executor)
  // Every caller awaits this inside its own `try`, so throwing is as good as rejecting.
  return andThen(inspect(executor, 'beforeListeners'), proceed) as Promise<unknown>
}

async function rehearse(executor: Executor): Promise<void> {
  await inspect(executor, 'beforeListeners')
  await inspect(executor, 'afterListeners')
}

/** The first step after the listeners have finished and the changes are final, whether or not there is an insert. */
const afterListeners: Around<Executor> = (executor, proceed) => {
  if (probe?.executor === executor) probe.steps.push('afterListeners')
  if (!hasPlugin(executor)) return proceed()
  executor.insertSubjects = withParentsFirst(executor.insertSubjects)
  return andThen(inspect(executor, 'afterListeners'), proceed) as Promise<unknown>
}

function watchedSubjects({ queryRunner, allSubjects, options }: Executor, phase: Phase): Subject[] {
  const plugin = options?.listeners === false ? undefined : activePlugins.get(dataSourceOf(queryRunner))
  return plugin ? allSubjects.filter((subject) => plugin.inspector.watches(subject.metadata, phase)) : []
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
    readAll: () => writesOf(allSubjects, save, indexOf),
    refresh() {
      const sorted = executor.insertSubjects
      executor.recompute()
      executor.insertSubjects = sorted
    },
  }
  return inspectorOf(options, activePlugins.get(dataSourceOf(queryRunner))!)(batch, phase, queryRunner.manager)
}

/** That the methods exist does not show that TypeORM still calls them. An empty save does, and sends no query. */
async function probeSaves(dataSource: DataSource, type: typeof SubjectExecutor): Promise<void> {
  const queryRunner = dataSource.createQueryRunner()
  const steps: string[] = []
  try {
    const executor = new type(queryRunner, [])
    wrap<object, [], unknown>(
      executor,
      'broadcastBeforeEventsForAll',
      (_, proceed) => steps.push('listeners') && proceed(),
    )
    probe = { executor, steps }
    // With nothing to wait for, the three steps are taken before this call first yields.
    const executed = executor.execute()
    probe = undefined
    await executed
    if (!['allSubjects', 'insertSubjects'].every((name) => Array.isArray(Reflect.get(executor, name))))
      steps.push('no subjects')
  } catch (cause) {
    throw unsupported('SubjectExecutor cannot be run', cause)
  } finally {
    await queryRunner.release()
  }
  if (steps.join() !== 'beforeListeners,listeners,afterListeners')
    throw unsupported('SubjectExecutor works differently')
}
