// SQLite changes a table by copying it. Dropping the old table deletes its `ON DELETE CASCADE` children unless foreign keys
// are off, and renaming it takes their references along. TypeORM turns them off too late when it reverts, and not at all
// when it runs without a transaction. So the statements of a migration are watched, and a rebuild is made safe as it comes.
import type { DataSource, QueryRunner, Table } from 'typeorm'
import { type Around, dataSourceOf, onEachRunner, wrap } from '../patch.js'
import { CHECK_PREFIX } from './checks.js'
import { ForeignKeys, type RebuiltTable, type Send } from './sqlite-foreign-keys.js'
import { carryingIndexes, withNewNames } from './sqlite-indexes.js'

/** Wraps `query`, to run a statement of ours that was written for another driver or version of SQLite. */
export type StatementAdapter = Around<QueryRunner, [string]>

const guardedSources = new WeakSet<DataSource>()

export function guardRebuilds(dataSource: DataSource, adapter: StatementAdapter): void {
  if (guardedSources.has(dataSource)) return
  guardedSources.add(dataSource)
  onEachRunner(dataSource, (runner) => {
    wrap<QueryRunner, [string]>(runner, 'query', (_, proceed, sql, ...rest) => {
      const watcher = watchers.get(runner)
      return watcher ? watcher.query([sql, ...rest], proceed) : proceed()
    })
    wrap(runner, 'query', adapter)
    wrap(runner, 'recreateTable', carryingChecks)
    wrap(runner, 'recreateTable', carryingIndexes)
  })
}

const watchers = new WeakMap<QueryRunner, RebuildWatcher>()

/** Wraps a method that may rebuild tables, and has its statements watched while it runs. */
export const withRebuildsGuarded: Around<object> = async (holder, proceed) => {
  const dataSource = dataSourceOf(holder)
  if (!guardedSources.has(dataSource)) return proceed()
  const runner = dataSource.createQueryRunner()
  if (watchers.has(runner)) return proceed()
  const watcher = new RebuildWatcher(runner)
  watchers.set(runner, watcher)
  try {
    return await proceed()
  } finally {
    watchers.delete(runner)
    await watcher.finish()
  }
}

/**
 * The error of a rebuild that we wrote, if it finds foreign keys on. Such a rebuild is recognised by this text, which
 * is stored in users' migrations and so must not change.
 */
export const NEEDS_FOREIGN_KEYS_OFF =
  'This migration cannot turn foreign keys off inside a transaction. Run it with -t none.'

/**
 * Recognises TypeORM's rebuilds by their statements. In `up`, TypeORM creates `temporary_x`, drops `x`, and renames the
 * copy. In `down`, it renames `x` to `temporary_x`, creates `x` anew, and drops `temporary_x`.
 */
class RebuildWatcher {
  readonly #foreignKeys: ForeignKeys
  /** The table that is being rebuilt. */
  #table: string | undefined
  /** A rename that is held back, because only the next statement shows whether it is the start of a rebuild. */
  #held: { readonly table: string; readonly send: () => Promise<unknown> } | undefined

  constructor(runner: QueryRunner) {
    this.#foreignKeys = new ForeignKeys(runner)
  }

  async query(args: [string, ...unknown[]], send: Send): Promise<unknown> {
    const statement = args[0].trim().replace(/\s+/g, ' ')
    const proceed = (): Promise<unknown> => this.#foreignKeys.query(args, send)
    await this.#sendHeld(statement, send)

    const [, prefix = '', created] = /^CREATE TABLE ("[^"]*"\.)?"temporary_([^"]*)"/.exec(statement) ?? []
    const [, from, to] = /^ALTER TABLE (?:"[^"]*"\.)?"([^"]*)" RENAME TO "([^"]*)"$/.exec(statement) ?? []
    if (statement.includes(NEEDS_FOREIGN_KEYS_OFF)) await this.#foreignKeys.turnOff(undefined, send)
    if (created !== undefined) await this.#begin({ prefix, name: created }, send)
    if (from !== undefined && to === `temporary_${from}`) {
      this.#held = { table: from, send: proceed }
      return []
    }

    const table = this.#table
    if (table !== undefined && to === table && from === `temporary_${table}`)
      return this.#end(await this.#inLegacyMode(proceed, send), send)
    if (table !== undefined && statement === `DROP TABLE "temporary_${table}"`) return this.#end(await proceed(), send)
    return proceed()
  }

  async finish(): Promise<void> {
    await this.#held?.send()
    await this.#foreignKeys.finish()
  }

  async #sendHeld(next: string, send: Send): Promise<void> {
    const held = this.#held
    if (!held) return
    this.#held = undefined
    if (next.startsWith(`CREATE TABLE "${held.table}"`)) {
      await this.#begin({ prefix: '', name: held.table }, send)
      await this.#inLegacyMode(held.send, send)
    } else {
      await held.send()
    }
  }

  async #begin(table: RebuiltTable, send: Send): Promise<void> {
    this.#table = table.name
    await this.#foreignKeys.turnOff(table, send)
  }

  async #end(result: unknown, send: Send): Promise<unknown> {
    this.#table = undefined
    await this.#foreignKeys.restore(send)
    return result
  }

  /**
   * Renames a table without touching what refers to it. Otherwise the foreign keys of other tables would follow a table
   * that is about to be dropped, and a view on the table would make the rename fail.
   */
  async #inLegacyMode(rename: () => Promise<unknown>, send: Send): Promise<unknown> {
    await this.#foreignKeys.query(['PRAGMA legacy_alter_table = ON'], send)
    return rename().finally(() => this.#foreignKeys.query(['PRAGMA legacy_alter_table = OFF'], send))
  }
}

/**
 * TypeORM copies a table's CHECKs unchanged, even when a hand-written migration renames or drops their column. This
 * renames the column in ours, or drops them with it.
 */
const carryingChecks: Around<QueryRunner, [Table, Table]> = (_, proceed, table, old) => {
  table.checks = table.checks.flatMap((check) => {
    if (!check.name?.startsWith(CHECK_PREFIX)) return check
    const expression = withNewNames(check.expression!, table, old)
    return expression === undefined ? [] : Object.assign(check.clone(), { expression })
  })
  return proceed()
}
