import type { EntityMetadata } from 'typeorm'
import { cached } from '../support.js'
import { typeorm } from './exports.js'
import type { ColumnMetadata } from './metadata.js'
import { dataSourceOf, requireMethod, withOverrides } from './patch.js'
import { unsupported } from './version.js'

interface Selecting {
  buildEscapedEntityColumnSelects(alias: string, metadata: EntityMetadata): { selection: string }[]
}

const ALIAS = 'bv_row'

const selections = new WeakMap<ColumnMetadata, string[]>()

/**
 * The SQL with which TypeORM selects a column, given the column's quoted name. That is not always the name alone: a
 * spatial value is loaded as text or as GeoJSON, and SQLite's `jsonb` as JSON. So we ask TypeORM's own query builder.
 */
export function loadingSqlOf(table: EntityMetadata, column: ColumnMetadata, name: string): string {
  return cached(selections, column, () => piecesAroundName(table, column)).join(name)
}

function piecesAroundName(table: EntityMetadata, column: ColumnMetadata): string[] {
  const dataSource = dataSourceOf(table)
  const builder = new typeorm.SelectQueryBuilder(dataSource).select(`${ALIAS}.${column.propertyPath}`)
  requireMethod(builder, 'buildEscapedEntityColumnSelects')
  // Two subclasses in one table may map one property to different columns, so the builder is shown this column alone.
  const onlyColumn = withOverrides(table, { columns: [column] })
  const [selected] = (builder as unknown as Selecting).buildEscapedEntityColumnSelects(ALIAS, onlyColumn)
  const { driver } = dataSource
  const pieces = selected?.selection.split(`${driver.escape(ALIAS)}.${driver.escape(column.databaseName)}`) ?? []
  if (pieces.length < 2) throw unsupported('a column is selected in another way')
  return pieces
}
