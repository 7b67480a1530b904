import type { DataSource, EntityManager, QueryRunner } from 'typeorm'
import { activePlugins } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { type Around, dataSourceOf, oncePer, wrap } from '../patch.js'
import { asOwner, managerOf } from './own-managers.js'
import type { WriteQueue } from './queue.js'

const queueOf = (holder: object): WriteQueue | undefined => activePlugins.get(dataSourceOf(holder))?.queue

/** Runs a call that can write, or can roll back, in a turn of its data source's queue if that has one. */
export function inTurn(dataSource: DataSource, call: () => Promise<unknown>, owner?: object): Promise<unknown> {
  const queue = activePlugins.get(dataSource)?.queue
  return queue ? asOwner(dataSource, owner, () => queue.run(call)) : call()
}

const COMMENTS = /^(?:\s|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*/

function isRead(sql: unknown): boolean {
  if (typeof sql !== 'string') return false
  const statement = /^[A-Z]/.test(sql) ? sql : sql.replace(COMMENTS, '')
  if (/^WITH\b/i.test(statement))
    return !/\b(?:INSERT|UPDATE|DELETE|REPLACE\s+INTO)\b/i.test(statement.replace(/'[^']*'|"[^"]*"/g, ''))
  return /^(?:SELECT|VALUES|EXPLAIN)\b|^PRAGMA\b[^=]*$/i.test(statement)
}

/** Saves and builders ask for their turns themselves. These are the other ways to write. */
export const hookQueuedCalls = oncePer((dataSource: DataSource) => {
  wrap<DataSource>(dataSource, 'query', (_, proceed, sql) => (isRead(sql) ? proceed() : inTurn(dataSource, proceed)))
  followReplacements(dataSource)
  hookManagers(typeorm.EntityManager.prototype)
  wrap<DataSource, unknown[], QueryRunner>(dataSource, 'createQueryRunner', (_, proceed) => {
    const runner = proceed()
    hookRunner(runner)
    return runner
  })
})

/** typeorm-transactional assigns a `query` of its own, which calls the prototype's. Another package's may call ours. */
function followReplacements(dataSource: DataSource): void {
  const current = { query: Reflect.get(dataSource, 'query') as unknown }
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
  })
}

const hookManagers = oncePer((prototype: object) => wrap(prototype, 'transaction', transaction))

const transaction: Around<EntityManager> = (manager, proceed, ...args) => {
  const queue = queueOf(manager)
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

const EVENT = /^broadcast(?:Before|After)(?!Query)\w+Event$/

const hookRunner = oncePer((runner: QueryRunner) => {
  wrap(runner, 'query', (_, proceed, sql) => queueOf(runner)?.send(proceed, isRead(sql)) ?? proceed())
  wrap(runner, 'clearTable', (_, proceed) => inTurn(dataSourceOf(runner), proceed))
  wrap(runner, 'startTransaction', starting)
  for (const method of ['commitTransaction', 'rollbackTransaction']) wrap(runner, method, ending)

  const { broadcaster } = runner
  const events = Object.getOwnPropertyNames(Object.getPrototypeOf(broadcaster)).filter((name) => EVENT.test(name))
  // An event takes its manager from the runner.
  const withOwnManager: Around<object, unknown[], void> = (_, proceed) => {
    const plugin = activePlugins.get(dataSourceOf(runner))
    // Only a subscriber is shown the event.
    const turn = plugin?.hasOtherSubscribers ? plugin.queue?.current : undefined
    if (!turn) return proceed()
    const { manager } = runner
    Object.assign(runner, { manager: managerOf(turn, runner) })
    try {
      proceed()
    } finally {
      Object.assign(runner, { manager })
    }
  }
  for (const event of events) wrap(broadcaster, event, withOwnManager)
})

/** One that is opened by hand would become a savepoint of another call's, and its rollback would undo that call. */
const starting: Around<QueryRunner> = (runner, proceed) => {
  const queue = queueOf(runner)
  return queue && !queue.current && runner.isTransactionActive ? queue.run(proceed, 'opaque') : proceed()
}

/** A transaction ends after the call that it has started and not awaited, whose own rollback would otherwise reach too far. */
const ending: Around<QueryRunner> = (runner, proceed) => {
  const queue = queueOf(runner)
  if (!queue?.current) return proceed()
  let ended: Promise<unknown> | undefined
  // If that call is stuck, the transaction must end all the same.
  return queue.run(() => (ended = proceed()), 'step').catch(() => ended ?? proceed())
}
