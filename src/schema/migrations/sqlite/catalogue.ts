import type { EntityMetadata, QueryRunner } from 'typeorm'
import { groupedBy } from '../../../support.js'
import { dataSourceOf } from '../../../typeorm-internals/patch.js'
import { doubleQuoted as quote } from '../../dialects/dialect.js'
import { columnsIn } from '../../sql-tokens.js'
import type { StoredTable } from '../table-change.js'
import { type Creation, parseCreation, parseIndex } from './creation.js'

/** How a table's rules are changed, which depends on the version and the driver. */
export type WayName = 'altering' | 'rewriting' | 'rebuilding'

/** An index or a trigger, and the statement that made it. */
export interface Dependant {
  readonly type: string
  readonly name: string
  readonly sql: string
}

export interface Table extends StoredTable {
  readonly way: WayName
  /** The attached database and a dot, or nothing. */
  readonly prefix: string
  readonly name: string
  readonly creation: Creation
  /** Its triggers, and the indexes that are not ours. */
  readonly dependants: readonly Dependant[]
}

export async function wayFor(runner: QueryRunner): Promise<WayName> {
  const [{ version }] = (await runner.query('SELECT sqlite_version() AS version')) as [{ version: string }]
  if (version.localeCompare('3.53', 'en', { numeric: true }) >= 0) return 'altering'
  return ['sqlite', 'sqljs'].includes(dataSourceOf(runner).options.type) ? 'rewriting' : 'rebuilding'
}

export const prefixOf = ({ tablePath, tableName }: EntityMetadata): string =>
  tablePath === tableName ? '' : `${quote(tablePath.slice(0, -tableName.length - 1))}.`

export async function read(runner: QueryRunner, metadatas: readonly EntityMetadata[]): Promise<Table[]> {
  const way = await wayFor(runner)
  const tables: Table[] = []
  for (const [prefix, inDatabase] of groupedBy(metadatas, prefixOf)) {
    const entries = (await runner.query(
      `SELECT type, name, tbl_name AS owner, sql FROM ${prefix}sqlite_master WHERE sql IS NOT NULL`,
    )) as (Dependant & { owner: string })[]
    const entriesOf = groupedBy(entries, ({ owner }) => owner.toLowerCase())
    for (const metadata of inDatabase) {
      const own = entriesOf.get(metadata.tableName.toLowerCase()) ?? []
      const entry = own.find(({ type, sql }) => type === 'table' && sql.startsWith('CREATE TABLE'))
      if (!entry) continue
      const others = own.filter((other) => other !== entry)
      tables.push({
        metadata,
        sql: prefix + quote(entry.name),
        name: entry.name,
        prefix,
        way,
        ...madeBy(parseCreation(entry.sql)),
        indexes: others.flatMap(({ sql }) => parseIndex(sql) ?? []),
        dependants: others.filter(({ sql }) => !parseIndex(sql)),
      })
    }
  }
  return tables
}

/** The parts of a `Table` that are read from its `CREATE TABLE` statement. */
export function madeBy(creation: Creation): Pick<Table, 'creation' | 'columns' | 'checks'> {
  const columns = new Map(creation.items.flatMap(({ column }) => (column ? [[column.name, column.isNullable]] : [])))
  const checks = creation.items.flatMap(({ check }) =>
    check ? { ...check, columns: columnsIn(check.expression, columns.keys(), 'sqlite') } : [],
  )
  return { creation, columns, checks }
}
