import type { DataSource, EntityMetadata, SelectQueryBuilder } from 'typeorm'
import { isEqual } from '../columns/forms.js'
import { isMySqlFamily } from '../columns/type.js'
import { ValidationException } from '../exceptions.js'
import type { Plugin } from '../lifecycle/plugin.js'
import { display } from '../messages/display.js'
import { tokensOf, unquoted } from '../schema/sql-tokens.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

type Id = string | number
export type RowId = Id | Readonly<Record<string, Id>>

export interface StoredRow {
  /** By the index of each column that was asked for, as the driver returns them. */
  readonly values: readonly unknown[]
  /** By the index of each condition: whether it is true of the row. */
  readonly meets: readonly boolean[]
  readonly id: () => RowId
}

type Raw = Record<string, unknown>

/**
 * Reads one table, on a replica if the data source has one. The rows are raw: TypeORM's own loading would run listeners,
 * join eager relations and leave out soft-deleted rows and `select: false` columns.
 */
export class TableReader {
  readonly #dataSource: DataSource
  readonly #table: EntityMetadata
  readonly #plugin: Plugin
  readonly #columns: readonly ColumnMetadata[]
  readonly #conditions: readonly string[]

  constructor(
    dataSource: DataSource,
    table: EntityMetadata,
    plugin: Plugin,
    columns: readonly ColumnMetadata[],
    conditions: readonly string[],
  ) {
    this.#dataSource = dataSource
    this.#table = table
    this.#plugin = plugin
    this.#columns = columns
    this.#conditions = isMySqlFamily(plugin.dialect?.name) ? conditions.map(withoutQuestionMarks) : conditions
  }

  /** Every row in key order, a page at a time, each starting after the last one's key. */
  async *pages(pageSize: number): AsyncGenerator<StoredRow[]> {
    const keys = this.#table.primaryColumns
    const after = keys.reduceRight((rest, column, i) => {
      const name = this.#nameOf(column)
      return `${name} ${rest ? `>= :k${i} AND (${name} > :k${i} OR (${rest}))` : `> :k${i}`}`
    }, '')
    let last: Raw | undefined
    do {
      const query = this.#inKeyOrder().limit(pageSize)
      const page = await this.#send(last ? query.where(after, last) : query)
      const end =
        page.length === pageSize
          ? Object.fromEntries(keys.map((column, i) => [`k${i}`, this.#resumeAt(column, page.at(-1)![`k${i}`])]))
          : undefined
      if (end && isEqual(end, last))
        throw new ValidationException(`${this.#table.name} cannot be read in pages, since its key does not sort`)
      last = end
      yield page.map((raw) => this.#rowOf(raw))
    } while (last)
  }

  /** The first rows in key order that meet one of these conditions. */
  async firstMeeting(indexes: readonly number[], limit: number): Promise<StoredRow[]> {
    const rows = await this.#send(this.#inKeyOrder().where(anyOf(indexes)).limit(limit))
    return rows.map((raw) => this.#rowOf(raw))
  }

  /** How many rows there are, how many meet any of these conditions, and how many meet each. */
  async count(all: readonly number[]): Promise<{ rows: number; any: number; each: number[] }> {
    const [{ rows }] = (await this.#send(this.#from().select('COUNT(*)', 'rows'))) as [Raw]
    if (all.length === 0) return { rows: Number(rows), any: 0, each: [] }
    // Each condition is then worked out once for a good row.
    const query = this.#from().select('COUNT(*)', 'any').where(anyOf(all))
    for (const i of all) query.addSelect(`COUNT(CASE WHEN ${anyOf([i])} THEN 1 END)`, `m${i}`)
    const [counts] = (await this.#send(query)) as [Raw]
    return { rows: Number(rows), any: Number(counts.any), each: all.map((i) => Number(counts[`m${i}`])) }
  }

  #from(): SelectQueryBuilder<Raw> {
    return this.#dataSource.createQueryBuilder().select([]).from<Raw>(this.#table.target, 't').withDeleted()
  }

  #inKeyOrder(): SelectQueryBuilder<Raw> {
    const query = this.#from()
    this.#columns.forEach((column, i) => query.addSelect(this.#nameOf(column), `c${i}`))
    this.#conditions.forEach((_, i) => query.addSelect(`(CASE WHEN ${anyOf([i])} THEN 1 ELSE 0 END)`, `m${i}`))
    this.#table.primaryColumns.forEach((column, i) =>
      query
        .addSelect(this.#nameOf(column), `p${i}`)
        .addSelect(`(${this.#cursorOf(column)})`, `k${i}`)
        .addOrderBy(this.#nameOf(column)),
    )
    return query
  }

  /** The conditions go in last, since the builder would look for aliases and parameters in their literals. */
  async #send(query: SelectQueryBuilder<Raw>): Promise<Raw[]> {
    const [sql, parameters] = query.getQueryAndParameters()
    const runner = this.#dataSource.createQueryRunner('slave')
    try {
      return (await runner.query(
        sql.replace(/<condition (\d+)>/g, (_, i: string) => this.#conditions[Number(i)]!),
        parameters,
      )) as Raw[]
    } finally {
      await runner.release()
    }
  }

  #nameOf({ databaseName }: ColumnMetadata): string {
    const { driver } = this.#dataSource
    return `${driver.escape('t')}.${driver.escape(databaseName)}`
  }

  /** These sort by a number, and not as the values that they load. */
  #sortsAsNumber(column: ColumnMetadata): boolean {
    const { typeName, kind } = this.#plugin.modelOf(column)
    return isMySqlFamily(this.#plugin.dialect?.name) && (kind === 'float' || ['enum', 'set', 'bit'].includes(typeName))
  }

  /** JavaScript would round a large integer or a time with microseconds, and the next page would start in the wrong place. */
  #cursorOf(column: ColumnMetadata): string {
    const [name, dialect, { kind }] = [this.#nameOf(column), this.#plugin.dialect?.name, this.#plugin.modelOf(column)]
    if (this.#sortsAsNumber(column)) return `${name} + ${kind === 'float' ? '0e0' : '0'}`
    if (dialect === 'postgres') return `CAST(${name} AS TEXT)`
    if (!dialect || !['integer', 'decimal', 'temporal'].includes(kind)) return name
    return dialect === 'sqlite'
      ? `CASE typeof(${name}) WHEN 'integer' THEN CAST(${name} AS TEXT) ELSE ${name} END`
      : `CAST(${name} AS CHAR)`
  }

  #resumeAt(column: ColumnMetadata, cursor: unknown): unknown {
    return this.#sortsAsNumber(column) && typeof cursor === 'string' ? BigInt(cursor) : cursor
  }

  #rowOf(raw: Raw): StoredRow {
    const id = (): RowId => {
      const parts = this.#table.primaryColumns.map(({ propertyPath }, i): [string, Id] => {
        const value = raw[`p${i}`]
        if (Number.isSafeInteger(value) || typeof value === 'string') return [propertyPath, value as Id]
        return [propertyPath, Buffer.isBuffer(value) ? value.toString('hex') : display(raw[`k${i}`])]
      })
      return parts.length === 1 ? parts[0]![1] : Object.fromEntries(parts)
    }
    return {
      values: this.#columns.map((_, i) => raw[`c${i}`]),
      meets: this.#conditions.map((_, i) => Number(raw[`m${i}`]) === 1),
      id,
    }
  }
}

const anyOf = (indexes: readonly number[]): string => indexes.map((i) => `(<condition ${i}>)`).join(' OR ')

/** The MySQL driver takes each for a parameter, inside a literal too. */
function withoutQuestionMarks(condition: string): string {
  return tokensOf(condition, 'mariadb')
    .map((token) =>
      token.kind === 'text' && token.source.includes('?')
        ? `CONVERT(0x${Buffer.from(unquoted(token)).toString('hex')} USING utf8mb4)`
        : token.source,
    )
    .join('')
}
