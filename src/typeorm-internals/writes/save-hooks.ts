import type { DataSource, EntityTarget, QueryRunner, SaveOptions } from 'typeorm'
import { andThen, isList, isMissing, isObject, promised } from '../../support.js'
import { activePlugins, type WriteInspector } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { type Around, dataSourceOf, oncePer, requireMethod, wrap } from '../patch.js'
import { inTurnOn, inTurnUnlessJoining, isInTransaction } from '../turns/shared-runners.js'
import { inTurn } from '../turns/sqlite.js'
import { notInspected } from '../version.js'
import { updateOf } from './builder-values.js'
import { inGenerations, withParentsFirst } from './insert-order.js'
import { loadPersistence } from './persistence.js'
import { callOf, optionsOfCall } from './save-call.js'
import { type Executor, SaveExecution, watchedSubjects } from './save-execution.js'
import { noteStep, probeSaves } from './save-probe.js'

/** TypeORM's `EntityPersistExecutor`: a whole call. */
interface Persist {
  /** The caller's runner, if it has one. Otherwise TypeORM makes one for the call. */
  readonly queryRunner?: QueryRunner
  readonly mode: string
  readonly target?: EntityTarget<object>
  readonly entity: unknown
  options?: SaveOptions
}

export async function hookSaves(dataSource: DataSource): Promise<void> {
  const { EntityPersistExecutor, SubjectExecutor } = loadPersistence()
  for (const method of ['executeInsertOperations', 'recompute']) requireMethod(SubjectExecutor.prototype, method)
  hookPersist(EntityPersistExecutor.prototype)
  hookExecutor(SubjectExecutor.prototype)
  await probeSaves(dataSource, SubjectExecutor)
}

const hookPersist = oncePer((prototype: object) => wrap(prototype, 'execute', wholeCall))

const hookExecutor = oncePer((prototype: object) => {
  wrap(prototype, 'execute', beforeListeners)
  wrap(prototype, 'executeInsertOperations', afterListeners)
})

const wholeCall: Around<Persist> = (persist, proceed) => {
  const dataSource = dataSourceOf(persist)
  const plugin = activePlugins.get(dataSource)
  if (!plugin) return proceed()
  const { inspector, runnerTurns } = plugin
  const { rehearsal } = callOf(persist.options)
  const execute = (): Promise<unknown> => {
    const entities = isList(persist.entity) ? persist.entity : undefined
    const joinsTransaction = runnerTurns === 'all' && persist.queryRunner && isInTransaction(persist.queryRunner)
    if (entities || joinsTransaction)
      persist.options = optionsOfCall(persist.options, { entities, rehearsal, joinsTransaction })
    return proceed()
  }
  const inItsTurn = (): Promise<unknown> =>
    runnerTurns ? inTurnUnlessJoining(persist.queryRunner, execute) : inTurn(dataSource, execute)
  const persisted = rehearsal ? execute() : inItsTurn()
  return inspector.checksKeys
    ? persisted.catch((error: unknown) => reportUnfitKeys(error, persist, inspector))
    : persisted
}

/**
 * `save` first looks its rows up by their keys, and PostgreSQL fails that query for a key that does not fit its column,
 * such as a malformed UUID. This inspects the keys, so that the caller gets a violation instead of the database's
 * error.
 */
async function reportUnfitKeys(error: unknown, persist: Persist, inspector: WriteInspector): Promise<never> {
  const isLookup = error instanceof typeorm.QueryFailedError && error.query.startsWith('SELECT')
  if (!isLookup || persist.mode !== 'save') throw error

  const dataSource = dataSourceOf(persist)
  const entities = [persist.entity].flat().filter(isObject)
  const writes = entities.flatMap((entity, index) => {
    const metadata = dataSource.getMetadata(persist.target ?? entity.constructor)
    if (!inspector.watches(metadata, 'afterListeners')) return []
    const keys = metadata.primaryColumns.filter(
      (column) => !column.relationMetadata && !isMissing(column.getEntityValue(entity)),
    )
    return { ...updateOf(metadata, entity, keys), index: () => index }
  })
  const inspect = callOf(persist.options).rehearsal ?? inspector.inspect.bind(inspector)
  await inspect({ read: () => writes }, 'afterListeners', dataSource.manager)
  throw error
}

const EXECUTION = Symbol('execution')

type HookedExecutor = Executor & { [EXECUTION]?: SaveExecution }

const inspectorOf = ({ queryRunner }: Executor): WriteInspector | undefined =>
  activePlugins.get(dataSourceOf(queryRunner))?.inspector

// TypeORM awaits the next two wrappers inside its own `try`, so they may throw as well as reject.

const beforeListeners: Around<HookedExecutor> = (executor, proceed) => {
  noteStep(executor, 'beforeListeners')
  const inspector = inspectorOf(executor)
  if (!inspector) return proceed()
  const execution = (executor[EXECUTION] = new SaveExecution(executor, inspector))
  if (callOf(executor.options).rehearsal)
    return andThen(execution.beforeListeners(), () => execution.afterListeners()) as Promise<unknown>

  const execute = (): Promise<unknown> => andThen(execution.beforeListeners(), proceed) as Promise<unknown>
  const mayQuery = executor.allSubjects.some(({ metadata }) => inspector.mayQuery(metadata))
  return mayQuery ? inTurnOn(executor.queryRunner, () => promised(execute)) : execute()
}

/**
 * Wraps `executeInsertOperations`. That is TypeORM's first step after the listeners have finished and the changes are
 * final, and it is called even if there is nothing to insert.
 */
const afterListeners: Around<HookedExecutor> = (executor, proceed) => {
  noteStep(executor, 'afterListeners')
  const inspector = inspectorOf(executor)
  if (!inspector) return proceed()
  executor.insertSubjects = withParentsFirst(executor.insertSubjects)
  const insert = (): Promise<unknown> => insertParentsFirst(executor, proceed)
  const execution = executor[EXECUTION]
  if (execution) return andThen(execution.afterListeners(), insert) as Promise<unknown>

  // TypeORM has bypassed `beforeListeners`, so the rules of that phase have not been checked.
  const [watched] = watchedSubjects(executor, inspector, 'afterListeners')
  if (watched) throw notInspected(watched.metadata.name)
  return insert()
}

/** `insert` is TypeORM's step, which writes the executor's `insertSubjects`. */
function insertParentsFirst(executor: Executor, insert: () => Promise<unknown>): Promise<unknown> {
  const all = executor.insertSubjects
  const generations = inGenerations(all)
  if (generations.length === 1) return insert()
  const insertEach = async (): Promise<void> => {
    for (const generation of generations) {
      executor.insertSubjects = generation
      await insert()
    }
  }
  return insertEach().finally(() => (executor.insertSubjects = all))
}
