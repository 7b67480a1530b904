import type { DataSource } from 'typeorm'
import { isSqlite } from '../../typeorm-internals/drivers.js'
import type { Dialect } from './dialect.js'
import { mariadb } from './mariadb.js'
import { type Collations, mysql } from './mysql.js'
import { postgres } from './postgres.js'
import { sqlite } from './sqlite.js'

/** Returns `undefined` for a database whose CHECKs we cannot write. */
export async function detectDialect(dataSource: DataSource, ddlVersion: 1 | 2): Promise<Dialect | undefined> {
  const { type } = dataSource.options
  if (isSqlite(dataSource)) return sqlite
  if (type === 'postgres') return postgres
  if (type !== 'mysql' && type !== 'mariadb') return undefined
  // Some tools build the metadata without connecting, so the server cannot be asked.
  if (!dataSource.isInitialized) return type === 'mariadb' ? mariadb : mysql(ddlVersion, new Map())
  // Applications use either `type` with either server, so only the server can say which it is.
  const [{ version }] = await dataSource.query<[{ version: string }]>('SELECT VERSION() AS version')
  if (version.includes('MariaDB')) return mariadb
  // Before 8.0.16, MySQL parses a CHECK and ignores it.
  if (version.localeCompare('8.0.16', 'en', { numeric: true }) < 0) return undefined
  return mysql(ddlVersion, await collationsOf(dataSource))
}

/** The collations decide how many bytes a character takes, and so whether a key is too long for an index. */
async function collationsOf(dataSource: DataSource): Promise<Collations> {
  const rows = await dataSource.query<{ name: string; collation: string }[]>(
    "SELECT '' AS name, @@collation_database AS collation UNION ALL " +
      'SELECT TABLE_NAME, TABLE_COLLATION FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() UNION ALL ' +
      "SELECT CONCAT(TABLE_NAME, '.', COLUMN_NAME), COLLATION_NAME FROM information_schema.COLUMNS " +
      "WHERE TABLE_SCHEMA = DATABASE() AND DATA_TYPE = 'varchar' AND CHARACTER_MAXIMUM_LENGTH > 191",
  )
  return new Map(rows.map(({ name, collation }) => [name, collation]))
}
