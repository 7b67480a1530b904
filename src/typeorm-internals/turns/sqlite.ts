// On SQLite, all the calls of a data source share one connection, and so they all take turns.
import type { DataSource, EntityManager, QueryRunner } from 'typeorm'
import { activePlugins } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { type Around, dataSourceOf, oncePer, onEachRunner, wrap } from '../patch.js'
import { asOwner, hookEvents, managerOf } from './own-managers.js'
import type { WriteQueue } from './queue.js'
import { isRead } from './reads.js'

const queueOf = (holder: object): WriteQueue | undefined => activePlugins.get(dataSourceOf(holder))?.queue

/**
 * The queue, for a call that is about to take a turn. Events are hooked here and not at the start, because only a
 * subscriber sees them and one may be added at any time.
 */
function queueToJoin(dataSource: DataSource): WriteQueue | undefined {
  const plugin = activePlugins.get(dataSource)
  // This asks the driver, because `dataSource.createQueryRunner` would also replace the shared runner's manager,
  // perhaps in the middle of an event.
  if (plugin?.queue && plugin.hasOtherSubscribers) hookEvents(dataSource.driver.createQueryRunner('master'))
  return plugin?.queue
}

/** Runs a call that can write, or can roll back, in a turn of its data source's queue if that has one. */
export function inTurn(dataSource: DataSource, call: () => Promise<unknown>, owner?: object): Promise<unknown> {
  const queue = queueToJoin(dataSource)
  return queue ? asOwner(dataSource, owner, () => queue.run(call)) : call()
}

/** Saves and builders ask for their turns themselves. These are the other ways to write. */
export const hookQueuedCalls = oncePer((dataSource: DataSource) => {
  hookRawQueries(dataSource)
  hookManagers(typeorm.EntityManager.prototype)
  onEachRunner(dataSource, hookRunner)
})

/**
 * Makes a `dataSource.query` that writes take a turn. It is an accessor because other packages assign a `query` of
 * their own, which has to be wrapped too. That of typeorm-transactional calls the prototype's method and so bypasses
 * ours, while another package's may call ours.
 */
function hookRawQueries(dataSource: DataSource): void {
  const own = Object.getOwnPropertyDescriptor(dataSource, 'query')
  const current = Object.create(Object.getPrototypeOf(dataSource) as object, own ? { query: own } : {}) as {
    query: unknown
  }
  wrap(current, 'query', (_, proceed, sql) => (isRead(sql) ? proceed() : inTurn(dataSource, proceed)))
  Object.defineProperty(dataSource, 'query', {
    get: () => current.query,
    set(query: unknown) {
      current.query = query
      wrap(
        current,
        'query',
        (_, proceed, sql) => (!isRead(sql) && queueOf(dataSource.manager)?.run(proceed, 'write')) || proceed(),
      )
    },
    configurable: true,
  })
}

const hookManagers = oncePer((prototype: object) => wrap(prototype, 'transaction', transaction))

const transaction: Around<EntityManager> = (manager, proceed, ...args) => {
  const queue = queueToJoin(dataSourceOf(manager))
  if (!queue) return proceed()
  return queue.run(() => {
    const turn = queue.current!
    const withOwnManager = (argument: unknown): unknown =>
      typeof argument === 'function'
        ? ({ queryRunner }: EntityManager) =>
            (argument as (own: EntityManager) => unknown)(managerOf(turn, queryRunner!))
        : argument
    return proceed(args.map(withOwnManager))
  }, 'transaction')
}

function hookRunner(runner: QueryRunner): void {
  wrap(runner, 'query', (_, proceed, sql) => queueOf(runner)?.send(proceed, isRead(sql)) ?? proceed())
  wrap(runner, 'clearTable', (_, proceed) => inTurn(dataSourceOf(runner), proceed))
  wrap(runner, 'startTransaction', starting)
  for (const method of ['commitTransaction', 'rollbackTransaction']) wrap(runner, method, ending)
}

/**
 * A transaction that is opened by hand waits for another call's to end. It would otherwise become a savepoint in that
 * one, and its rollback would undo the other call.
 */
const starting: Around<QueryRunner> = (runner, proceed) => {
  const queue = queueOf(runner)
  return queue && !queue.current && runner.isTransactionActive ? queue.run(proceed, 'opaque') : proceed()
}

/**
 * A commit or rollback waits for any call that its transaction has started and not awaited. If that call rolled back
 * later, it would undo more than its own work.
 */
const ending: Around<QueryRunner> = (runner, proceed) => {
  const queue = queueOf(runner)
  if (!queue?.current) return proceed()
  let ended: Promise<unknown> | undefined
  // If that call is stuck, the transaction must end all the same.
  return queue.run(() => (ended = proceed()), 'step').catch(() => ended ?? proceed())
}
