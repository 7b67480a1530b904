import type { DataSource, QueryRunner, Table } from 'typeorm'
import { type Around, dataSourceOf, onEachRunner, wrap } from '../patch.js'
import { CHECK_PREFIX } from './checks.js'
import { carryingIndexes, withNewNames } from './sqlite-indexes.js'

const guardedSources = new WeakSet<DataSource>()

/**
 * SQLite changes a table by copying it. Dropping the old table deletes its `ON DELETE CASCADE` children unless foreign
 * keys are off, and renaming it takes their references along. This prepares a data source to prevent both.
 */
export function guardRebuilds(dataSource: DataSource): void {
  if (guardedSources.has(dataSource)) return
  guardedSources.add(dataSource)
  onEachRunner(dataSource, hookRunner)
}

/** Goes round a method that may rebuild tables. */
export const withRebuildsGuarded: Around<object> = (holder, proceed) => {
  const dataSource = dataSourceOf(holder)
  return guardedSources.has(dataSource) ? withoutForeignKeys(dataSource.createQueryRunner(), proceed) : proceed()
}

/** How our own rebuild ends. It is spelt so that the guard can tell it from a user's statement, and skip it. */
export const FOREIGN_KEYS_BACK_ON = 'PRAGMA foreign_keys = TRUE'

interface Migrating {
  /** The table that the last statement dropped. */
  dropped?: string | undefined
  /** A rename that may be the start of a rebuild, which only the next statement shows. */
  held?: { readonly table: string; readonly send: () => Promise<unknown> } | undefined
}

const migrating = new WeakMap<QueryRunner, Migrating>()

async function withoutForeignKeys(runner: QueryRunner, migrate: () => Promise<unknown>): Promise<unknown> {
  if (migrating.has(runner)) return migrate()
  await runner.beforeMigration()
  migrating.set(runner, {})
  try {
    return await migrate()
  } finally {
    migrating.delete(runner)
    await runner.afterMigration()
  }
}

function hookRunner(runner: QueryRunner): void {
  // TypeORM would turn foreign keys back on between one migration and the next.
  wrap(runner, 'afterMigration', (_, proceed) => (migrating.has(runner) ? Promise.resolve() : proceed()))
  wrap<QueryRunner, [string]>(runner, 'query', (_, proceed, sql) => {
    const state = migrating.get(runner)
    return state ? keepingReferences(sql, proceed, state) : proceed()
  })
  wrap(runner, 'recreateTable', carryingChecks)
  wrap(runner, 'recreateTable', carryingIndexes)
}

/**
 * A rebuild renames a table to or from a temporary name. SQLite would let the children's foreign keys follow it to a
 * table that is about to be dropped, and would fail on a view whose table is missing for that moment.
 */
async function keepingReferences(
  sql: string,
  send: (args?: unknown[]) => Promise<unknown>,
  state: Migrating,
): Promise<unknown> {
  const inLegacyMode = async (rename: () => Promise<unknown>): Promise<unknown> => {
    await send(['PRAGMA legacy_alter_table = ON'])
    return rename().finally(() => send(['PRAGMA legacy_alter_table = OFF']))
  }
  const statement = sql.trim().replace(/\s+/g, ' ')
  const { dropped, held } = state
  Object.assign(state, { held: undefined, dropped: /^DROP TABLE "([^"]*)"$/.exec(statement)?.[1] })
  if (held) await (statement.startsWith(`CREATE TABLE "${held.table}"`) ? inLegacyMode(held.send) : held.send())
  if (statement === FOREIGN_KEYS_BACK_ON) return []

  const [, from = '', to] = /^ALTER TABLE "([^"]*)" RENAME TO "([^"]*)"$/.exec(statement) ?? []
  if (from === `temporary_${to}` && to === dropped) return inLegacyMode(send)
  if (to !== `temporary_${from}`) return send()
  state.held = { table: from, send }
  return []
}

/** TypeORM copies a table's CHECKs as they are, also when a hand-written migration renames or drops their column. */
const carryingChecks: Around<QueryRunner, [Table, Table]> = (_, proceed, table, old) => {
  table.checks = table.checks.flatMap((check) => {
    if (!check.name?.startsWith(CHECK_PREFIX)) return check
    const expression = withNewNames(check.expression!, table, old)
    return expression === undefined ? [] : Object.assign(check.clone(), { expression })
  })
  return proceed()
}
