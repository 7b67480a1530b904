import type { QueryRunner } from 'typeorm'
import { ValidationException } from '../../exceptions.js'

/** Sends a statement, given the arguments of `query`, past the watch that is kept on a migration. */
export type Send = (args: unknown[]) => Promise<unknown>

export interface RebuiltTable {
  /** The attached database and a dot, or nothing. */
  readonly prefix: string
  readonly name: string
}

/**
 * Turns SQLite's foreign keys off for a rebuild, and leaves the rest of a migration its cascades. The setting cannot
 * change inside a transaction, so one that comes to a rebuild is begun again with them off.
 */
export class ForeignKeys {
  readonly #runner: QueryRunner
  /** The statements of the open transaction, if it was begun under our eyes. */
  #transaction: unknown[][] | undefined
  #areTurnedOff = false
  /** How many rows referred to nothing when a transaction was begun again. */
  #orphansAtStart: number | undefined

  constructor(runner: QueryRunner) {
    this.#runner = runner
  }

  async query(args: [string, ...unknown[]], send: Send): Promise<unknown> {
    const [sql] = args
    if (sql === 'COMMIT') await this.#requireNoNewOrphans(send)
    const result = await send(args)
    if (sql === 'BEGIN TRANSACTION') this.#transaction = []
    this.#transaction?.push(args)
    if (sql === 'COMMIT' || sql === 'ROLLBACK') {
      this.#transaction = this.#orphansAtStart = undefined
      await this.restore(send)
    }
    return result
  }

  /** With no table named, it is for a rebuild of ours, which has a guard of its own. */
  async turnOff(table: RebuiltTable | undefined, send: Send): Promise<void> {
    const [{ foreign_keys: areOn }] = (await send(['PRAGMA foreign_keys'])) as [{ foreign_keys: number }]
    if (!Number(areOn) || (table && !(await isReferredTo(table, send)))) return

    const statements = this.#transaction
    if (!statements && this.#runner.isTransactionActive) {
      if (!table) return
      throw new ValidationException(
        `Rebuilding the table ${table.name} would delete the rows that refer to it, as foreign keys cannot be turned off in the transaction that is open. Run the migration outside it`,
      )
    }
    if (statements) await send(['ROLLBACK'])
    await send(['PRAGMA foreign_keys = OFF'])
    this.#areTurnedOff = true
    if (!statements) return
    this.#orphansAtStart = await countOrphans(send)
    for (const args of statements) await send(args)
  }

  /** Inside a transaction, this waits for its end. */
  async restore(send: Send): Promise<void> {
    if (!this.#areTurnedOff || this.#transaction) return
    this.#areTurnedOff = false
    await send(['PRAGMA foreign_keys = ON'])
  }

  /** For a migration that has failed in the middle of a rebuild. */
  async finish(): Promise<void> {
    if (this.#areTurnedOff) await this.#runner.query('PRAGMA foreign_keys = ON')
  }

  async #requireNoNewOrphans(send: Send): Promise<void> {
    if (this.#orphansAtStart === undefined) return
    const orphans = await countOrphans(send)
    if (orphans === undefined || orphans <= this.#orphansAtStart) return
    throw new ValidationException(
      'This migration would leave rows that refer to nothing: it rebuilds a table, so its transaction has foreign keys off and nothing cascades. Delete those rows in it too, or split it in two',
    )
  }
}

async function isReferredTo({ prefix, name }: RebuiltTable, send: Send): Promise<boolean> {
  const keys = `${prefix}sqlite_master t, pragma_foreign_key_list(t.name) k`
  const query = `SELECT 1 FROM ${keys} WHERE t.type = 'table' AND lower(k."table") = lower(?) LIMIT 1`
  return ((await send([query, [name]])) as unknown[]).length > 0
}

/** None where SQLite cannot tell, because a key refers to columns that are not unique. */
const countOrphans = (send: Send): Promise<number | undefined> =>
  send(['SELECT count(*) AS orphans FROM pragma_foreign_key_check']).then(
    (rows) => Number((rows as [{ orphans: number }])[0].orphans),
    () => undefined,
  )
