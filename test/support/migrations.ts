import type { DataSource, QueryRunner } from 'typeorm'
import type { BeanValidationOptions } from 'typeorm-bean-validation'
import type { TestDatabase } from './databases.js'
import { type Columns, tableOf } from './tables.js'

let timestamp = 1700000000000

/** Gives a data source a migration of these statements, for TypeORM's executor to run and revert. */
export function withMigration(dataSource: DataSource, { up = [] as string[], down = [] as string[] }) {
  const sending = (statements: string[]) => async (runner: QueryRunner) => {
    for (const sql of statements) await runner.query(sql)
  }
  dataSource.migrations.push({ name: `Step${++timestamp}`, up: sending(up), down: sending(down) })
  return dataSource
}

/**
 * For tests of an entity that changes. `start` creates the table `sample` with the given columns, in an empty schema.
 * `changeTo` connects an entity with other columns or rules, and leaves the table as it is.
 */
export function versionsOf(database: TestDatabase) {
  const using =
    (method: 'open' | 'connect') =>
    (columns: Columns, more: BeanValidationOptions = {}, extra: object = {}) => {
      const { entity, options } = tableOf(columns)
      return database[method]([entity], { ...options, ...more }, extra)
    }
  return { start: using('open'), changeTo: using('connect') }
}
