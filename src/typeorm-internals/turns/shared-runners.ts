// On a server, calls share a connection only where they share a query runner. The database's locks cannot keep those
// apart, since they are all one session to it. So a call takes a turn on its runner while it has a transaction of its own
// there, or while its verdict depends on stored rows. Other calls' statements wait until that turn is over.
import type { DataSource, QueryRunner } from 'typeorm'
import { cached } from '../../support.js'
import { activePlugins } from '../active-plugin.js'
import { type Around, dataSourceOf, oncePer, onEachRunner, wrap } from '../patch.js'
import { WriteQueue } from './queue.js'
import { isRead } from './reads.js'

const TIMEOUT = 60_000

const queues = new WeakMap<QueryRunner, WriteQueue>()

/** The runners on which `withLocksHeld` has a transaction open. */
const inOurTransaction = new WeakSet<QueryRunner>()

/** Those on which the caller has begun one with SQL, which TypeORM does not know of. */
const inRawTransaction = new WeakSet<QueryRunner>()

const BEGINS = /^\s*(?:BEGIN(?!\s+NOT\s+ATOMIC)|START\s+TRANSACTION|XA\s+START|SET\s+autocommit\s*=\s*(?:0|OFF))\b/i
const ENDS = /^\s*(?:(?:XA\s+)?(?:COMMIT|ROLLBACK(?!\s+TO\b))|END|ABORT|SET\s+autocommit\s*=\s*(?:1|ON))\b/i

export const isInTransaction = (runner: QueryRunner): boolean =>
  runner.isTransactionActive || inRawTransaction.has(runner)

const turnsOf = (runner: QueryRunner): 'all' | 'transactions' | undefined =>
  activePlugins.get(dataSourceOf(runner))?.runnerTurns

/** Runs a call with the runner to itself. On SQLite, the call has that already. */
export function inTurnOn<T>(runner: QueryRunner, call: () => Promise<T>): Promise<T> {
  if (!turnsOf(runner)) return call()
  return cached(queues, runner, () => queueFor(dataSourceOf(runner))).run(call)
}

function queueFor(dataSource: DataSource): WriteQueue {
  return new WriteQueue({
    timeout: TIMEOUT,
    holder: 'another write on its query runner',
    advice: 'Await the writes that share a query runner one after another.',
    warn: (message) => void dataSource.logger.log('warn', message),
    mayWriteWithinWrites: () => true,
  })
}

/** For a call that opens a transaction unless it finds one. `runner` is the caller's, if the caller has given one. */
export function inTurnUnlessJoining<T>(runner: QueryRunner | undefined, call: () => Promise<T>): Promise<T> {
  // A transaction that is open during another call's turn may be that call's own.
  const needsTurn = runner && (!runner.isTransactionActive || queues.get(runner)?.isTaken)
  return needsTurn ? inTurnOn(runner, call) : call()
}

/** Runs `work` in a transaction, so that the rows which it locks stay locked until it has written them. It needs the turn. */
export async function withLocksHeld<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  if (isInTransaction(runner)) return work()
  inOurTransaction.add(runner)
  try {
    await runner.startTransaction()
    const result = await work()
    await runner.commitTransaction()
    return result
  } catch (error) {
    // If the connection is lost, the first error is the one that says so.
    await runner.rollbackTransaction().catch(() => undefined)
    throw error
  } finally {
    inOurTransaction.delete(runner)
  }
}

export const hookSharedRunners = oncePer((dataSource: DataSource) =>
  onEachRunner(dataSource, (runner) => {
    wrap(runner, 'query', query)
    for (const method of ['startTransaction', 'commitTransaction', 'rollbackTransaction'])
      wrap(runner, method, changingTransaction)
  }),
)

const query: Around<QueryRunner> = (runner, proceed, sql) => {
  const sendNow = (): Promise<unknown> => {
    if (typeof sql === 'string') noteRawTransaction(sql, runner)
    return proceed()
  }
  const queue = queues.get(runner)
  if (!queue?.isBusy) return sendNow()
  // A listener may be waiting for a read that was begun outside its write, as a batching loader's is. But a read that failed
  // in a transaction of ours would, on PostgreSQL, undo our write.
  const mayPass = isRead(sql) && !inOurTransaction.has(runner)
  const send = (): Promise<unknown> => queue.send(sendNow, mayPass)
  return queue.isTaken && !mayPass ? queue.run(send, 'step') : send()
}

function noteRawTransaction(sql: string, runner: QueryRunner): void {
  if (!runner.isTransactionActive && BEGINS.test(sql)) inRawTransaction.add(runner)
  if (inRawTransaction.has(runner) && ENDS.test(sql.split(';').findLast((statement) => statement.trim()) ?? ''))
    inRawTransaction.delete(runner)
}

/** `isTransactionActive` is wrong while a transaction starts or ends, and a write that is to lock rows goes by it. */
const changingTransaction: Around<QueryRunner> = (runner, proceed) =>
  turnsOf(runner) === 'all' || queues.get(runner)?.isTaken ? inTurnOn(runner, proceed) : proceed()
