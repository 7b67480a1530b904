import type { QueryRunner } from 'typeorm'
import { tableNameOf } from '../../schema/migrations/migrators.js'
import type { ChangeRule } from '../rule.js'

/**
 * How long we trust what the catalogue has said, in milliseconds. Another process may drop or disable a trigger at any
 * time.
 */
const LIFETIME = 60_000

/**
 * Selects those of the given triggers that are enabled on their table, and on all its partitions and inheriting tables.
 */
const FIRING = `
  WITH RECURSIVE tables (sql, name, oid) AS (
    SELECT sql, name, to_regclass(sql)::oid FROM unnest($1::text[], $2::text[]) wanted (sql, name)
    UNION SELECT t.sql, t.name, i.inhrelid FROM tables t JOIN pg_inherits i ON i.inhparent = t.oid)
  SELECT t.sql, t.name FROM tables t LEFT JOIN pg_trigger g ON g.tgrelid = t.oid AND g.tgname = t.name
    AND (g.tgenabled = 'A' OR (g.tgenabled = 'O' AND current_setting('session_replication_role') <> 'replica'))
  GROUP BY t.sql, t.name HAVING bool_and(g.oid IS NOT NULL)`

const MAY_CHANGE_TRIGGERS =
  /\b(?:(?:CREATE|DROP|ENABLE|DISABLE|REPLICA|ALWAYS)\s+TRIGGER|(?:ALTER|DROP)\s+(?:TABLE|SCHEMA|FUNCTION)|session_replication_role)\b/i
const ENDS_TRANSACTION = /^\s*(?:COMMIT|ROLLBACK)[\s;]*$/i

/**
 * Keeps track of which of our triggers are in the database and enabled. A rule is left to its triggers only once they
 * have been seen there. Until then, the validator checks it.
 */
export class SeenTriggers {
  readonly #wanted: readonly (readonly [table: string, name: string])[]
  #firing = new Set<string>()
  #lookedAt = -Infinity
  /**
   * The runners that have changed the schema in a transaction that is still open. That may yet be rolled back, so the
   * catalogue is not read meanwhile.
   */
  readonly #changing = new Set<QueryRunner>()
  /** Counts the changes to the schema, so that a look which overlaps with one can be discarded. */
  #changes = 0

  constructor(rules: readonly ChangeRule[]) {
    this.#wanted = rules.flatMap(({ table, triggers }) =>
      triggers.map(({ name }) => [tableNameOf(table, 'postgres'), name] as const),
    )
  }

  /** Whether the rule has triggers, and all of them have been seen enabled. */
  hold({ table, triggers }: ChangeRule): boolean {
    return (
      triggers.length > 0 && triggers.every(({ name }) => this.#firing.has(`${tableNameOf(table, 'postgres')} ${name}`))
    )
  }

  /**
   * Reads the catalogue again if the last look is too old. Otherwise it returns no promise, so that the write need not
   * wait.
   */
  refresh(runner: QueryRunner): Promise<void> | undefined {
    for (const other of this.#changing) if (other.isReleased) this.#changing.delete(other)
    return Date.now() - this.#lookedAt > LIFETIME ? this.look(runner) : undefined
  }

  async look(runner: QueryRunner): Promise<void> {
    if (this.#changing.size > 0) return
    const changes = this.#changes
    const parameters = [this.#wanted.map(([table]) => table), this.#wanted.map(([, name]) => name)]
    const rows = (await runner.query(FIRING, parameters)) as { sql: string; name: string }[]
    if (changes !== this.#changes) return
    this.#firing = new Set(rows.map(({ sql, name }) => `${sql} ${name}`))
    this.#lookedAt = Date.now()
  }

  /**
   * Every statement of the data source is sent through this. After one that may change a trigger, no trigger is relied
   * on until it has been seen again.
   */
  readonly watch = (sql: string, runner: QueryRunner, send: () => Promise<unknown>): Promise<unknown> => {
    const isChange = sql !== FIRING && MAY_CHANGE_TRIGGERS.test(sql)
    if (isChange) {
      this.#firing = new Set()
      this.#lookedAt = -Infinity
      this.#changes++
      this.#changing.add(runner)
    }
    const isSettled = isChange ? !runner.isTransactionActive : this.#changing.has(runner) && ENDS_TRANSACTION.test(sql)
    if (!isSettled) return send()
    return send().finally(async () => {
      this.#changing.delete(runner)
      // A failed look must not fail the caller's statement, and the next write will look again.
      await this.look(runner).catch(() => undefined)
    })
  }
}
