import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm'
import { ValidationException } from '../exceptions.js'
import type { SqlDialect } from '../metadata/constraint.js'
import { MIGRATORS, tableNameOf } from '../schema/migrations/migrators.js'

/**
 * Prepares an audit: fails if the connection may not see every row, and returns the declared columns that each table
 * lacks. Columns can well be missing, because an audit is often run after a bad row has stopped the migration that
 * would have added them.
 */
export async function lookAtTables(
  dataSource: DataSource,
  tables: readonly EntityMetadata[],
  dialect: SqlDialect | undefined,
): Promise<Map<EntityMetadata, string[]>> {
  if (!dialect) return new Map()
  const runner = dataSource.createQueryRunner('slave')
  try {
    const absent = new Map<EntityMetadata, string[]>()
    for (const table of tables) {
      if (dialect === 'postgres') await requireAllRowsInSight(table, runner)
      const stored = (await runner.query(MIGRATORS[dialect].columnsQuery(table))) as { name: string }[]
      // A table that is missing altogether is left to fail in the database's own words.
      if (stored.length > 0) absent.set(table, absentFrom(stored, table))
    }
    return absent
  } finally {
    await runner.release()
  }
}

/** Names are compared in lower case, because most databases ignore the case of a column's name. */
function absentFrom(stored: readonly { name: string }[], { columns }: EntityMetadata): string[] {
  const names = new Set(stored.map(({ name }) => name.toLowerCase()))
  return columns
    .filter(({ isVirtualProperty, databaseName }) => !isVirtualProperty && !names.has(databaseName.toLowerCase()))
    .map(({ databaseName }) => databaseName)
}

/** Row-level security leaves rows out of a query without any error, so a table with bad rows could look clean. */
async function requireAllRowsInSight(table: EntityMetadata, runner: QueryRunner): Promise<void> {
  const query = 'SELECT row_security_active($1::text) AS "isActive"'
  const [{ isActive }] = (await runner.query(query, [tableNameOf(table, 'postgres')])) as [{ isActive: boolean }]
  if (isActive)
    throw new ValidationException(
      `Row-level security may hide rows of ${table.name} from this role, so audit cannot judge the table. Connect as a role that its policies do not bind, such as one with BYPASSRLS`,
    )
}
