import type { EntityManager } from 'typeorm'
import { isEqual } from '../../equality.js'
import type { MaybePromise } from '../../support.js'
import { typeorm } from '../exports.js'
import { withOverrides } from '../patch.js'
import { unsupported } from '../version.js'

type Statement = [sql: string, parameters: unknown[]]

/** Which stored rows an upsert may overwrite. */
export interface Permission {
  /** SQL about the row that is met, in which `VALUES(column)` is what that column would get. */
  readonly condition: string
  readonly parameters: readonly unknown[]
  /** The quoted name of a column of the key, which the guard assigns to itself. */
  readonly keyColumn: string
}

const CLAUSE = ' ON DUPLICATE KEY UPDATE '

/** A statement has no way to raise an error on purpose, but e to this power is too large for a double in any `sql_mode`. */
const TOO_LARGE = 710
const OUT_OF_RANGE = 1690

/**
 * Keeps an upsert on MariaDB and MySQL from overwriting a row that has not been judged: one that has only just been
 * inserted, or that the transaction's snapshot does not show. A locking read would find those, but it also locks the gap
 * of each missing key, and then two upserts of new keys deadlock. So the statement fails if it meets such a row. That undoes
 * the statement alone and leaves the row locked, and the upsert is judged again.
 */
export class UpsertGuard {
  #permission: Permission | undefined
  /** The permission under which the statement has last failed. */
  #trippedUnder: Permission | undefined

  /** Whether the statement goes with a guard. Its rows have then been looked for by a plain read. */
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

  /** Has the statement sent as it is. */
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
 * The manager through which TypeORM loads the defaults of the rows that it has written. A plain read has begun the
 * transaction's snapshot, and a row that the upsert left as it was would come back as that has it, with older values.
 */
export function readingPastSnapshot(manager: EntityManager): EntityManager {
  return withOverrides(manager, { createQueryBuilder: () => manager.createQueryBuilder().setLock('pessimistic_write') })
}

function isTrip(error: unknown): boolean {
  if (!(error instanceof typeorm.QueryFailedError)) return false
  const { errno, message } = error.driverError as Error & { errno?: number }
  return errno === OUT_OF_RANGE && message.replaceAll('(', '').includes(`exp${TOO_LARGE} *`)
}
