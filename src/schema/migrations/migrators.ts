import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { SqlDialect } from '../../metadata/constraint.js'
import type { Migrator } from './migrator.js'
import { mysqlMigrator } from './mysql/migrator.js'
import { postgresMigrator } from './postgres/migrator.js'
import { sqliteMigrator } from './sqlite/migrator.js'
import type { StoredTable } from './table-change.js'

export const MIGRATORS: Readonly<Record<SqlDialect, Migrator>> = {
  postgres: postgresMigrator,
  mariadb: mysqlMigrator('mariadb'),
  mysql: mysqlMigrator('mysql'),
  sqlite: sqliteMigrator,
}

export const tableNameOf = (table: EntityMetadata, dialect: SqlDialect): string => MIGRATORS[dialect].nameOf(table)

export const readTables = (
  runner: QueryRunner,
  tables: readonly EntityMetadata[],
  dialect: SqlDialect,
): Promise<StoredTable[]> => MIGRATORS[dialect].read(runner, tables)
