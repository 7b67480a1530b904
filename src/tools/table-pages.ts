import type { DataSource, EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../columns/type.js'
import type { Plugin } from '../lifecycle/plugin.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

export interface StoredRow {
  /** By the index of each column in `columns`, as the driver returns them. */
  readonly values: readonly unknown[]
  /** The primary key, without loss of digits. */
  readonly key: readonly unknown[]
}

/**
 * Reads a table in key order, a page at a time, each starting after the last one's key. The rows are raw: TypeORM's own
 * loading would run listeners, join eager relations and leave out soft-deleted rows and `select: false` columns.
 */
export async function* pagesOf(
  dataSource: DataSource,
  table: EntityMetadata,
  columns: readonly ColumnMetadata[],
  { dialect, modelOf }: Plugin,
  pageSize: number,
): AsyncGenerator<StoredRow[]> {
  const { driver } = dataSource
  const isMySql = isMySqlFamily(dialect?.name)
  const keys = table.primaryColumns
  const nameOf = (column: ColumnMetadata): string => `${driver.escape('t')}.${driver.escape(column.databaseName)}`
  const isOrderedByIndex = (column: ColumnMetadata): boolean => modelOf(column).kind === 'enum' && isMySql

  // JavaScript would round a large integer or a time with microseconds, and the next page would start in the wrong place.
  const cursorOf = (column: ColumnMetadata): string => {
    if (isOrderedByIndex(column)) return `${nameOf(column)} + 0`
    const mayLoseDigits = ['integer', 'decimal', 'temporal'].includes(modelOf(column).kind)
    return dialect && mayLoseDigits ? `CAST(${nameOf(column)} AS ${isMySql ? 'CHAR' : 'TEXT'})` : nameOf(column)
  }
  const after = keys.reduceRight(
    (rest, column, i) =>
      `${nameOf(column)} ${rest ? `>= :k${i} AND (${nameOf(column)} > :k${i} OR (${rest}))` : `> :k${i}`}`,
    '',
  )

  let last: readonly unknown[] | undefined
  do {
    const query = dataSource
      .createQueryBuilder()
      .select([])
      .from(table.target, 't')
      .withDeleted()
      .cache(false)
      .limit(pageSize)
    columns.forEach((column, i) => query.addSelect(nameOf(column), `c${i}`))
    keys.forEach((column, i) => query.addSelect(`(${cursorOf(column)})`, `k${i}`).addOrderBy(nameOf(column)))
    if (last)
      query.where(
        after,
        Object.fromEntries(last.map((value, i) => [`k${i}`, isOrderedByIndex(keys[i]!) ? Number(value) : value])),
      )
    const raw = await query.getRawMany<Record<string, unknown>>()
    const rows = raw.map((row) => ({
      values: columns.map((_, i) => row[`c${i}`]),
      key: keys.map((_, i) => row[`k${i}`]),
    }))
    last = rows.length === pageSize ? rows.at(-1)!.key : undefined
    yield rows
  } while (last)
}
