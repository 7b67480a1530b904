import type { EntityManager } from 'typeorm'
import { isEqual } from '../../equality.js'
import type { MaybePromise } from '../../support.js'
import { typeorm } from '../exports.js'
import { withOverrides } from '../patch.js'
import { unsupported } from '../version.js'

type Statement = [sql: string, parameters: unknown[]]

/** Which stored rows an upsert may overwrite. */
export interface Permission {
  /**
   * An SQL condition on the stored row. In it, `VALUES(column)` is the value that the upsert would give that column.
   */
  readonly condition: string
  readonly parameters: readonly unknown[]
  /** The quoted name of a column of the key, which the guard assigns to itself. */
  readonly keyColumn: string
}

const CLAUSE = ' ON DUPLICATE KEY UPDATE '

/**
 * A statement cannot raise an error on purpose, but `EXP(710)` overflows a double, which is an error in every
 * `sql_mode`.
 */
const TOO_LARGE = 710
const OUT_OF_RANGE = 1690

/**
 * Keeps an upsert on MariaDB and MySQL from overwriting a row that our rules have not seen: one that was inserted a
 * moment ago, or that the transaction's snapshot does not show.
 *
 * A locking read would find such rows. But it also locks the gap where each missing key would be, and two upserts of
 * new keys would then deadlock. So we add a guard to the statement instead, which makes it fail ("trip") on any row
 * that it is not permitted to overwrite. That undoes only the statement and leaves the row locked, and the upsert is
 * judged again.
 */
export class UpsertGuard {
  #permission: Permission | undefined
  /** The permission under which the statement has last failed. */
  #trippedUnder: Permission | undefined

  /**
   * Whether the statement will be sent with a guard. If so, its rows were looked for with a plain read, without locks.
   */
  get isInForce(): boolean {
    return this.#permission !== undefined
  }

  get hasTripped(): boolean {
    return this.#trippedUnder !== undefined
  }

  /** Whether judging the rows again has found nothing new. The judge must then refuse them. */
  get wouldTripAgain(): boolean {
    return this.hasTripped && isEqual(this.#permission, this.#trippedUnder)
  }

  permit(permission: Permission): void {
    this.#permission = permission
  }

  /** Drops the guard, so that the statement is sent as TypeORM wrote it. */
  lift(): void {
    this.#permission = undefined
  }

  addTo([sql, parameters]: Statement): Statement {
    if (!this.#permission) return [sql, parameters]
    const { condition, keyColumn } = this.#permission
    const start = sql.lastIndexOf(CLAUSE)
    if (start === -1) throw unsupported('an upsert has no ON DUPLICATE KEY UPDATE')
    const [head, assignments] = [sql.slice(0, start + CLAUSE.length), sql.slice(start + CLAUSE.length)]
    const guard = `${keyColumn} = IF(EXP(${TOO_LARGE} * (NOT (${condition}))), ${keyColumn}, ${keyColumn})`
    const before = parameters.length - (assignments.match(/= \?/g)?.length ?? 0)
    return [
      `${head}${guard}, ${assignments}`,
      [...parameters.slice(0, before), ...this.#permission.parameters, ...parameters.slice(before)],
    ]
  }

  async repeatWhileTripped(judgeAndSend: () => MaybePromise<unknown>): Promise<unknown> {
    for (;;) {
      try {
        return await judgeAndSend()
      } catch (error) {
        if (!this.#permission || !isTrip(error)) throw error
        this.#trippedUnder = this.#permission
        this.#permission = undefined
      }
    }
  }
}

/**
 * A manager whose reads lock, and so see the current rows. After an upsert, TypeORM reloads the rows to get their
 * defaults. Our plain read has fixed the transaction's snapshot by then, so a row that the upsert did not change could
 * come back with older values.
 */
export function readingPastSnapshot(manager: EntityManager): EntityManager {
  return withOverrides(manager, { createQueryBuilder: () => manager.createQueryBuilder().setLock('pessimistic_write') })
}

function isTrip(error: unknown): boolean {
  if (!(error instanceof typeorm.QueryFailedError)) return false
  const { errno, message } = error.driverError as Error & { errno?: number }
  return errno === OUT_OF_RANGE && message.replaceAll('(', '').includes(`exp${TOO_LARGE} *`)
}
