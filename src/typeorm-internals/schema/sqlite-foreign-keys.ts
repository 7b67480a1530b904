import type { QueryRunner } from 'typeorm'
import { ValidationException } from '../../exceptions.js'

/** Sends a statement directly, so that the `RebuildWatcher` does not see it. `args` are the arguments of `query`. */
export type Send = (args: unknown[]) => Promise<unknown>

export interface RebuiltTable {
  /** The attached database and a dot, or nothing. */
  readonly prefix: string
  readonly name: string
}

/**
 * Turns SQLite's foreign keys off while a table is rebuilt, and on again afterwards, so that cascades work in the rest
 * of the migration. SQLite cannot change that setting inside a transaction. So a transaction that comes to a rebuild is
 * rolled back, and its statements are sent again with foreign keys off.
 */
export class ForeignKeys {
  readonly #runner: QueryRunner
  /**
   * The statements of the open transaction, kept for sending again. It is undefined if we did not see the transaction
   * begin.
   */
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

  /** `table` is undefined for a rebuild that we wrote, whose own SQL fails if foreign keys are still on. */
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

  /** Turns foreign keys on again. Inside a transaction it does nothing, and `query` calls it again when that ends. */
  async restore(send: Send): Promise<void> {
    if (!this.#areTurnedOff || this.#transaction) return
    this.#areTurnedOff = false
    await send(['PRAGMA foreign_keys = ON'])
  }

  /** Turns foreign keys on again if a migration has failed in the middle of a rebuild. */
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

/**
 * Counts the rows whose foreign key refers to no row. SQLite cannot tell if some key refers to columns that are not
 * unique.
 */
const countOrphans = (send: Send): Promise<number | undefined> =>
  send(['SELECT count(*) AS orphans FROM pragma_foreign_key_check']).then(
    (rows) => Number((rows as [{ orphans: number }])[0].orphans),
    () => undefined,
  )
