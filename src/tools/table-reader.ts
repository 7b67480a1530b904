import type { DataSource, EntityMetadata, SelectQueryBuilder } from 'typeorm'
import { isMySqlFamily } from '../columns/type.js'
import type { Plugin } from '../lifecycle/plugin.js'
import { display } from '../messages/display.js'
import { Pager, type Raw } from '../rows/loading/paging.js'
import { Selection, StoredRow } from '../rows/loading/stored-row.js'
import { tokensOf, unquoted } from '../schema/sql-tokens.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { CountedRule } from './audit-plan.js'

type Id = string | number
export type RowId = Id | Readonly<Record<string, Id>>

export interface AuditedRow {
  readonly stored: StoredRow
  /** For each condition, whether it is true of this row, which means that the row breaks that rule. */
  readonly meets: readonly boolean[]
  readonly id: () => RowId
}

/**
 * Sends the queries of an audit for one table, to a replica if the data source has one. A condition is the SQL that
 * finds the rows which break one counted rule, and the methods refer to it by its index in `counted`.
 */
export class TableReader {
  readonly #dataSource: DataSource
  readonly #table: EntityMetadata
  readonly #pager: Pager
  readonly #selection: Selection
  readonly #conditions: readonly string[]
  /** The indexes of the conditions that have to read the whole table, such as the one that finds duplicates. */
  readonly #global: readonly number[]

  constructor(
    dataSource: DataSource,
    table: EntityMetadata,
    plugin: Plugin,
    columns: readonly ColumnMetadata[],
    counted: readonly CountedRule[],
  ) {
    this.#dataSource = dataSource
    this.#table = table
    this.#pager = new Pager(table, plugin.rules.modelOf, plugin.rules.dialect?.name, (column) => this.#nameOf(column))
    this.#global = counted.flatMap(({ isGlobal }, i) => (isGlobal ? i : []))
    const conditions = counted.map(({ condition }) => condition)
    this.#selection = new Selection(table, columns, plugin.rules.modelOf)
    this.#conditions = isMySqlFamily(plugin.rules.dialect?.name) ? conditions.map(withoutQuestionMarks) : conditions
  }

  /**
   * Every row in key order, a page at a time. A global condition would be too slow to work out for each page, so it is
   * run once beforehand, and the keys of the rows that meet it are kept in memory.
   */
  async *pages(pageSize: number): AsyncGenerator<AuditedRow[]> {
    const keyOf = (raw: Raw): string => JSON.stringify(this.#pager.cursors.map(([, alias]) => raw[alias]))
    const meeting = new Map<number, Set<string>>()
    for (const i of this.#global)
      meeting.set(i, new Set((await this.#send(this.#withCursors().where(anyOf([i])))).map(keyOf)))
    const read = (last: Raw | undefined): Promise<Raw[]> => {
      const query = this.#inKeyOrder(this.#global).limit(pageSize)
      return this.#send(last ? query.where(this.#pager.after, last) : query)
    }
    for await (const page of this.#pager.pages(pageSize, read)) {
      for (const [i, keys] of meeting) for (const raw of page) raw[`m${i}`] = Number(keys.has(keyOf(raw)))
      yield page.map((raw) => this.#rowOf(raw))
    }
  }

  /** The first rows in key order that meet a condition. */
  async firstMeeting(index: number, limit: number): Promise<AuditedRow[]> {
    const rows = await this.#send(
      this.#inKeyOrder()
        .where(anyOf([index]))
        .limit(limit),
    )
    return rows.map((raw) => this.#rowOf(raw))
  }

  /**
   * All the rows that meet one of these conditions, in key order, or `undefined` if there are `limit` or more. An outer
   * query sorts them after they are found. Given a plain `ORDER BY`, PostgreSQL would walk the key's index, which takes
   * twice as long as a scan.
   */
  async allMeeting(indexes: readonly number[], limit: number): Promise<AuditedRow[] | undefined> {
    // The planner expects few rows to satisfy an equality, which is true of bad rows, and then scans in parallel. A
    // global condition is not wrapped in one, because the planner could then not turn its subquery into a join.
    const where = this.#global.length > 0 ? anyOf(indexes) : `${flagOf(indexes)} = 1`
    const query = this.#unordered().where(where).limit(limit)
    // The outer query needs the bare key to sort by. The key is selected already, but in forms that may sort
    // differently: the pager's cursor is often text, in which 10 comes before 9, and TypeORM converts some types as it
    // loads them.
    const keys = this.#table.primaryColumns.map((column, i) => [this.#nameOf(column), `bv_order${i}`] as const)
    for (const [sql, alias] of keys) query.addSelect(sql, alias)
    const order = keys.map(([, alias]) => alias).join(', ')
    const rows = await this.#send(query, (sql) => `SELECT * FROM (${sql}) found ORDER BY ${order}`)
    return rows.length < limit ? rows.map((raw) => this.#rowOf(raw)) : undefined
  }

  /** How many rows there are, how many meet any of these conditions, and how many meet each. */
  async count(indexes: readonly number[]): Promise<{ rows: number; any: number; each: number[] }> {
    const [{ rows }] = (await this.#send(this.#from().select('COUNT(*)', 'rows'))) as [Raw]
    if (indexes.length === 0) return { rows: Number(rows), any: 0, each: [] }
    // With the `WHERE`, each condition is worked out only once for a good row, and a second time only for a bad one.
    const query = this.#from().select('COUNT(*)', 'any').where(anyOf(indexes))
    for (const i of indexes) query.addSelect(`COUNT(CASE WHEN ${anyOf([i])} THEN 1 END)`, `m${i}`)
    const [counts] = (await this.#send(query)) as [Raw]
    return { rows: Number(rows), any: Number(counts.any), each: indexes.map((i) => Number(counts[`m${i}`])) }
  }

  #from(): SelectQueryBuilder<Raw> {
    return this.#dataSource.createQueryBuilder().select([]).from<Raw>(this.#table.target, 't').withDeleted()
  }

  #withCursors(): SelectQueryBuilder<Raw> {
    return this.#pager.cursors.reduce((query, [sql, alias]) => query.addSelect(sql, alias), this.#from())
  }

  #inKeyOrder(skipped: readonly number[] = []): SelectQueryBuilder<Raw> {
    const query = this.#unordered(skipped)
    for (const column of this.#table.primaryColumns) query.addOrderBy(this.#nameOf(column))
    return query
  }

  #unordered(skipped: readonly number[] = []): SelectQueryBuilder<Raw> {
    const query = this.#withCursors()
    for (const [sql, alias] of this.#selection.expressions((column) => this.#nameOf(column)))
      query.addSelect(sql, alias)
    for (const i of this.#conditions.keys()) if (!skipped.includes(i)) query.addSelect(flagOf([i]), `m${i}`)
    return query
  }

  /**
   * The query has a placeholder for each condition, which is filled in only here. TypeORM's builder would otherwise
   * take parts of a condition's string literals for aliases and parameters.
   */
  async #send(query: SelectQueryBuilder<Raw>, enclose = (sql: string): string => sql): Promise<Raw[]> {
    const [sql, parameters] = query.getQueryAndParameters()
    const runner = this.#dataSource.createQueryRunner('slave')
    try {
      return (await runner.query(
        enclose(sql).replace(/<condition (\d+)>/g, (_, i: string) => this.#conditions[Number(i)]!),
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

  #rowOf(raw: Raw): AuditedRow {
    const stored = new StoredRow(raw, this.#selection)
    const id = (): RowId => {
      const parts = this.#table.primaryColumns.map((column, i): [string, Id] => {
        const { propertyPath } = column
        const value = stored.rawValue(column)
        if (Number.isSafeInteger(value) || typeof value === 'string') return [propertyPath, value as Id]
        return [propertyPath, Buffer.isBuffer(value) ? value.toString('hex') : display(raw[this.#pager.cursors[i]![1]])]
      })
      return parts.length === 1 ? parts[0]![1] : Object.fromEntries(parts)
    }
    return {
      stored,
      meets: this.#conditions.map((_, i) => Number(raw[`m${i}`]) === 1),
      id,
    }
  }
}

const anyOf = (indexes: readonly number[]): string => indexes.map((i) => `(<condition ${i}>)`).join(' OR ')

const flagOf = (indexes: readonly number[]): string => `(CASE WHEN ${anyOf(indexes)} THEN 1 ELSE 0 END)`

/**
 * The MySQL driver takes every question mark for a parameter, even inside a literal, so such a literal is sent as hex.
 */
function withoutQuestionMarks(condition: string): string {
  return tokensOf(condition, 'mariadb')
    .map((token) =>
      token.kind === 'text' && token.source.includes('?')
        ? `CONVERT(0x${Buffer.from(unquoted(token)).toString('hex')} USING utf8mb4)`
        : token.source,
    )
    .join('')
}
