import { type EntityMetadata, type QueryRunner, type Table, TableCheck } from 'typeorm'
import type { OwnChecks } from '../active-plugin.js'

/** Mends what TypeORM has misread from the catalogue, where our changes to a table would suffer from it. */
export async function correctLoadedTable(
  table: Table,
  metadata: EntityMetadata,
  own: OwnChecks,
  runner: QueryRunner,
): Promise<void> {
  if (own.dialect === 'mariadb') keepJsonColumns(table, metadata)
  if (own.dialect === 'sqlite' && table.withoutRowid) await addLastCheck(table, own, runner)
}

/** MariaDB reports JSON as `longtext`. TypeORM takes that for a change of type, and drops the column to make it NOT NULL. */
function keepJsonColumns(table: Table, metadata: EntityMetadata): void {
  for (const column of table.columns) {
    const wanted = metadata.findColumnWithDatabaseName(column.name)
    if (column.type === 'longtext' && wanted?.type === 'json' && wanted.isNullable !== column.isNullable)
      column.type = 'json'
  }
}

/** TypeORM does not see the last constraint of a table WITHOUT ROWID, and would add it again at every run. */
async function addLastCheck(table: Table, { prefix }: OwnChecks, runner: QueryRunner): Promise<void> {
  const rows = (await runner.query('SELECT sql FROM sqlite_master WHERE name = ?', [table.name])) as { sql: string }[]
  const sql = rows[0]?.sql ?? ''
  const last = sql.slice(sql.lastIndexOf(`CONSTRAINT "${prefix}`))
  const [, name, expression] = /^CONSTRAINT "(\w+)" CHECK \((.*)\)\) WITHOUT ROWID$/.exec(last) ?? []
  if (name !== undefined && !table.checks.some((check) => check.name === name))
    table.checks.push(new TableCheck({ name, expression }))
}
