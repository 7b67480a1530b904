// On a database server, calls share a connection only if they share a query runner. Locks cannot keep such calls apart,
// because the database sees them as one session. So a call takes a turn on its runner while it has a transaction of its
// own there, or while its rules read stored rows. The statements of other calls wait until that turn is over.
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

/** The runners on which the caller has begun a transaction with raw SQL, which TypeORM does not know of. */
const inRawTransaction = new WeakSet<QueryRunner>()

const BEGINS = /^\s*(?:BEGIN(?!\s+NOT\s+ATOMIC)|START\s+TRANSACTION|XA\s+START|SET\s+autocommit\s*=\s*(?:0|OFF))\b/i
const ENDS = /^\s*(?:(?:XA\s+)?(?:COMMIT|ROLLBACK(?!\s+TO\b))|END|ABORT|SET\s+autocommit\s*=\s*(?:1|ON))\b/i

export const isInTransaction = (runner: QueryRunner): boolean =>
  runner.isTransactionActive || inRawTransaction.has(runner)

const turnsOf = (runner: QueryRunner): 'all' | 'transactions' | undefined =>
  activePlugins.get(dataSourceOf(runner))?.runnerTurns

/**
 * Runs a call with the runner to itself. On SQLite this does nothing, since the call has its turn in the data source's
 * queue.
 */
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

/**
 * Runs a call that opens a transaction unless one is open already. It needs a turn only if it will open its own on a
 * runner that others may share. `runner` is undefined if TypeORM is to make a new one for the call.
 */
export function inTurnUnlessJoining<T>(runner: QueryRunner | undefined, call: () => Promise<T>): Promise<T> {
  // If another call has the turn, the open transaction may be that call's own, which this one must not join.
  const needsTurn = runner && (!runner.isTransactionActive || queues.get(runner)?.isTaken)
  return needsTurn ? inTurnOn(runner, call) : call()
}

/**
 * Runs `work` in a transaction, so that the rows which it locks stay locked until it has written them. The caller must
 * have the runner's turn.
 */
export async function withLocksHeld<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  if (isInTransaction(runner)) return work()
  inOurTransaction.add(runner)
  try {
    await runner.startTransaction()
    const result = await work()
    await runner.commitTransaction()
    return result
  } catch (error) {
    // If the connection is lost, the rollback fails too. The first error is the one that explains why.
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
  // Reads do not wait for a turn, because a listener may be waiting for one that was begun outside its write, as with a
  // batching loader. They do wait while a transaction of ours is open: on PostgreSQL, a read that failed there would
  // undo our write.
  const mayPass = isRead(sql) && !inOurTransaction.has(runner)
  const send = (): Promise<unknown> => queue.send(sendNow, mayPass)
  return queue.isTaken && !mayPass ? queue.run(send, 'step') : send()
}

function noteRawTransaction(sql: string, runner: QueryRunner): void {
  if (!runner.isTransactionActive && BEGINS.test(sql)) inRawTransaction.add(runner)
  if (inRawTransaction.has(runner) && ENDS.test(sql.split(';').findLast((statement) => statement.trim()) ?? ''))
    inRawTransaction.delete(runner)
}

/**
 * Starting or ending a transaction takes a turn too. `isTransactionActive` is wrong while that is under way, and a
 * write that locks rows relies on it.
 */
const changingTransaction: Around<QueryRunner> = (runner, proceed) =>
  turnsOf(runner) === 'all' || queues.get(runner)?.isTaken ? inTurnOn(runner, proceed) : proceed()
