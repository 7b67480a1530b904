import type { EntityMetadata, QueryRunner } from 'typeorm'
import { rootOf } from '../../entities/inheritance.js'
import type { Refusal } from '../dialects/dialect.js'
import { readStatement } from './statement.js'

type ForeignKey = EntityMetadata['foreignKeys'][number]

/**
 * Explains a deferred foreign key that fails at the commit on SQLite, whose error gives no details.
 *
 * The transaction is still open then, so SQLite can be asked which key has failed. It cannot say whether a row was
 * written with a bad reference, or the row that it refers to was deleted. To tell those apart, this class keeps track
 * of what the transaction has done.
 */
export class DeferredKeys {
  readonly #tables: readonly EntityMetadata[]
  /** The keys whose own columns the transaction may have set. */
  readonly #written = new Set<ForeignKey>()
  #hasRemoved = false

  constructor(metadatas: readonly EntityMetadata[]) {
    this.#tables = metadatas.filter(
      (table) => rootOf(table) === table && table.foreignKeys.some(({ deferrable }) => deferrable),
    )
  }

  get isEmpty(): boolean {
    return this.#tables.length === 0
  }

  /**
   * Must be called for each statement. SQLite has one connection, and so there is only one transaction to keep track
   * of.
   */
  note(sql: string): void {
    if (/^\s*BEGIN\b/i.test(sql)) {
      this.#written.clear()
      this.#hasRemoved = false
    }
    const { operation, target } = readStatement(sql)
    this.#hasRemoved ||= operation === 'remove'
    // After a subquery, the first WHERE need not be the one that ends the assignments.
    const [beforeWhere = ''] = sql.split(/\bWHERE\b/i, 1)
    const setting = /\bSELECT\b/i.test(beforeWhere) ? sql : beforeWhere
    for (const key of this.#tables.find(({ tableName }) => tableName === target)?.foreignKeys ?? []) {
      const isSet =
        operation === 'insert' || (operation === 'update' && key.columnNames.some((name) => setting.includes(name)))
      if (isSet) this.#written.add(key)
    }
  }

  async refusalAtCommit(runner: QueryRunner): Promise<Refusal | undefined> {
    for (const { tableName: table, foreignKeys } of this.#tables) {
      const rows = (await runner.query(FAILING_KEY, [table, table])) as { name: string; parent: string }[]
      if (rows.length === 0) continue
      const columns = rows.map(({ name }) => name)
      // If the transaction has both deleted rows and set this key, either may be the cause. It is then reported as a
      // bad reference, which is true in both cases.
      const isWritten = foreignKeys.some((key) => this.#written.has(key) && key.columnNames.includes(columns[0]!))
      return this.#hasRemoved && !isWritten
        ? { kind: 'referenced', table: rows[0]!.parent }
        : { kind: 'foreignKey', table, columns }
    }
    return undefined
  }
}

const FAILING_KEY =
  'SELECT k."from" AS name, k."table" AS parent FROM pragma_foreign_key_list(?) k ' +
  'WHERE k.id = (SELECT fkid FROM pragma_foreign_key_check(?) LIMIT 1)'
