// A history is a few sessions that write the same three rows at the same time.
import type { DataSource, EntityManager } from 'typeorm'
import { type Random, randomOf } from '../../../support/random.js'
import { type Call, collide, randomCall, randomRow } from './calls.js'
import { Doc, type Entry, readLog, reset, type Row } from './table.js'

type Isolation = 'READ UNCOMMITTED' | 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE'

interface Session {
  /** Through the pool, each call has a connection of its own. */
  readonly way: 'pool' | 'runner' | 'transaction'
  readonly isolation: Isolation
  readonly isConcurrent: boolean
  /** Whether it reads first, and so has a snapshot that grows old. */
  readonly readsFirst: boolean
  readonly calls: readonly { readonly call: Call; readonly delay: number }[]
}

export interface Outcome {
  readonly call: Call
  readonly session: Session
  readonly error?: any
  readonly affected?: number
  /** False where its transaction was rolled back. */
  isKept: boolean
}

export interface History {
  readonly start: readonly Row[]
  readonly outcomes: readonly Outcome[]
  readonly log: readonly Entry[]
  readonly end: readonly Row[]
}

function randomStart(pick: Random['pick']): Row[] {
  const rows: Row[] = []
  for (const id of pick([[1], [1, 2], [1, 2], [1, 2, 3]])) {
    const row = { ...randomRow(pick, 'start', id), gone: pick([null, null, null, true]) }
    for (const key of ['code', 'handle', 'name'] as const)
      if (rows.some((other) => collide(key, row, other))) row[key] = null
    rows.push(row)
  }
  return rows
}

function randomSessions(pick: Random['pick'], database: string): Session[] {
  const levels: Isolation[] =
    database === 'sqlite'
      ? ['SERIALIZABLE', 'READ UNCOMMITTED']
      : ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE']
  return pick([[4], [2, 2], [3, 1], [2, 1, 1], [2, 2, 1]]).map((length, i) => {
    const way = pick(['pool', 'runner', 'transaction', 'transaction'] as const)
    return {
      way,
      isolation: way === 'transaction' ? pick(levels) : database === 'postgres' ? 'READ COMMITTED' : 'REPEATABLE READ',
      isConcurrent: pick([true, true, false]),
      readsFirst: pick([true, false]),
      calls: Array.from({ length }, (_, j) => ({
        call: randomCall(pick, `${i}.${j}`, database),
        delay: pick([0, 0, 0, 1, 3, 20]),
      })),
    }
  })
}

const ROLL_BACK = new Error('The database has aborted this transaction')

async function runSession(session: Session, dataSource: DataSource, database: string): Promise<Outcome[]> {
  const outcomes: Outcome[] = []
  const runCalls = async (manager: EntityManager) => {
    if (session.readsFirst) await manager.count(Doc)
    const run = async ({ call, delay }: Session['calls'][number]) => {
      for (let i = 0; i < delay; i++) await new Promise(setImmediate)
      const ending = await call.run(manager).then(
        (result) => ({ affected: result?.affected }),
        (error) => ({ error }),
      )
      outcomes.push({ call, session, ...ending, isKept: true })
    }
    if (session.isConcurrent) await Promise.all(session.calls.map(run))
    else for (const each of session.calls) await run(each)
  }
  if (session.way === 'pool') return runCalls(dataSource.manager).then(() => outcomes)

  const runner = dataSource.createQueryRunner()
  // On MariaDB and MySQL a deadlock ends the transaction, and autocommit would then commit each of the remaining calls.
  const needsNoAutocommit = session.way === 'transaction' && (database === 'mariadb' || database === 'mysql')
  const aborts = ({ error }: Outcome) => (database === 'postgres' ? error?.driverError : error?.errno === 1213)
  try {
    if (needsNoAutocommit) await runner.query('SET autocommit = 0')
    if (session.way === 'runner') await runCalls(runner.manager)
    else
      await runner.manager.transaction(session.isolation, async (manager) => {
        await runCalls(manager)
        if (outcomes.some(aborts)) throw ROLL_BACK
      })
  } catch (error: any) {
    if (error !== ROLL_BACK && !isAbort(error)) throw error
    for (const outcome of outcomes) outcome.isKept = false
  } finally {
    if (needsNoAutocommit) await runner.query('SET autocommit = 1')
    await runner.release()
  }
  return outcomes
}

/** A deadlock, a failure to serialise, or a statement that comes after one of those. */
export const isAbort = (error: any) => ['40P01', '40001', '25P02'].includes(error.code) || error.errno === 1213

export async function runHistory(seed: number, dataSource: DataSource, database: string): Promise<History> {
  const pick = randomOf(seed).pick
  const start = randomStart(pick)
  const sessions = randomSessions(pick, database)
  await reset(dataSource, start)
  const outcomes = await Promise.all(sessions.map((session) => runSession(session, dataSource, database)))
  return {
    start,
    outcomes: outcomes.flat(),
    log: await readLog(dataSource),
    end: await dataSource.query('SELECT * FROM doc'),
  }
}
