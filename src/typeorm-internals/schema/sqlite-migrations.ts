import { type DataSource, MigrationExecutor, type QueryRunner } from 'typeorm'
import { type Around, dataSourceOf, oncePer, wrap } from '../patch.js'

const SQLITE_DRIVERS = [
  'sqlite',
  'better-sqlite3',
  'sqljs',
  'capacitor',
  'cordova',
  'expo',
  'nativescript',
  'react-native',
]

export const isSqlite = ({ options }: DataSource): boolean => SQLITE_DRIVERS.includes(options.type)

const guardedSources = new WeakSet<DataSource>()

/**
 * On SQLite, TypeORM rebuilds a table for each change of a CHECK or NOT NULL. Dropping the old table deletes its
 * `ON DELETE CASCADE` children unless foreign keys are off, and TypeORM turns them off too late when it reverts (inside
 * the transaction, where the pragma does nothing) and not at all when it runs without a transaction.
 */
export function guardMigrations(dataSource: DataSource): void {
  if (!isSqlite(dataSource)) return
  guardedSources.add(dataSource)
  hookExecutor(MigrationExecutor.prototype)
}

export const guard: Around<object> = (holder, proceed) => {
  const dataSource = dataSourceOf(holder)
  return guardedSources.has(dataSource) ? withoutForeignKeys(dataSource.createQueryRunner(), proceed) : proceed()
}

const hookExecutor = oncePer((prototype: object) => {
  for (const method of ['executePendingMigrations', 'undoLastMigration', 'executeMigration'])
    wrap(prototype, method, guard)
})

const guarded = new WeakSet<QueryRunner>()

async function withoutForeignKeys(runner: QueryRunner, migrate: () => Promise<unknown>): Promise<unknown> {
  if (guarded.has(runner)) return migrate()
  const original = { afterMigration: runner.afterMigration.bind(runner), query: runner.query.bind(runner) as Query }
  await runner.beforeMigration()
  guarded.add(runner)
  // TypeORM would turn foreign keys back on between one migration and the next.
  Object.assign(runner, { afterMigration: () => Promise.resolve(), query: keepingReferences(original.query) })
  try {
    return await migrate()
  } finally {
    guarded.delete(runner)
    await Object.assign(runner, original).afterMigration()
  }
}

type Query = (sql: string, ...rest: unknown[]) => Promise<unknown>

/**
 * A rebuild renames a table to or from a temporary name. SQLite would let the children's foreign keys follow it to a
 * table that is about to be dropped, and would fail on a view whose table is missing for that moment.
 */
function keepingReferences(query: Query): Query {
  return async (sql, ...rest) => {
    if (!(/^\s*ALTER TABLE\s/.test(sql) && sql.includes(' RENAME TO ') && sql.includes('"temporary_')))
      return query(sql, ...rest)
    await query('PRAGMA legacy_alter_table = ON')
    try {
      return await query(sql, ...rest)
    } finally {
      await query('PRAGMA legacy_alter_table = OFF')
    }
  }
}
