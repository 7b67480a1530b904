import type { EntityManager, EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { isMySqlFamily } from '../columns/type.js'
import { rootOf } from '../entities/inheritance.js'
import { Pager, type Raw } from '../rows/loading/paging.js'
import { Selection, StoredRow } from '../rows/loading/stored-row.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { tableNameOf } from '../schema/migrations/plan.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import type { Criteria } from '../typeorm-internals/writes/write.js'
import { type Content, exactAliasOf, keyOfRow, textOfKey } from './cells.js'

const PAGE_SIZE = 5000

/** Below SQLite's limit of 32,766 for one statement. */
const MAX_PARAMETERS = 30_000

/** A stored row that has the values of the tuple at `index`. */
export interface Hit {
  readonly index: number
  readonly row: StoredRow
}

type Tuples = readonly (readonly Content[])[]

/** The queries of one write, sent through its own manager. The database does the comparing. */
export class RowReader {
  readonly #manager: EntityManager
  readonly #dialect: Dialect
  readonly #modelOf: ColumnModels
  readonly #mayLock: boolean

  constructor(manager: EntityManager, dialect: Dialect, modelOf: ColumnModels, mayLock: boolean) {
    this.#manager = manager
    this.#dialect = dialect
    this.#modelOf = modelOf
    this.#mayLock = mayLock
  }

  /** The rows that have one of the tuples in the columns `by`. Locks are taken in the order of those columns. */
  async find(
    entity: EntityMetadata,
    by: readonly ColumnMetadata[],
    tuples: Tuples,
    wanted: readonly ColumnMetadata[],
    locks = false,
  ): Promise<Hit[]> {
    const selection = new Selection(rootOf(entity), wanted, this.#modelOf)
    // MariaDB locks rows as it meets them, so the list must lead the join.
    const join = isMySqlFamily(this.#dialect.name) ? 'STRAIGHT_JOIN' : 'JOIN'
    const order = locks
      ? ` ORDER BY ${by.map((column) => `t.${this.#nameOf(column)}`).join(', ')}${this.#lock(' OF t')}`
      : ''
    const rows = await this.#withList(
      selection.table,
      by,
      tuples,
      locks,
      (list, on) =>
        `SELECT bv_index, ${this.#selected(selection, 't.')} FROM (${list}) v ${join} ${this.#joined(selection.table, on, !locks)}${order}`,
    )
    return rows.map((raw) => ({ index: Number(raw.bv_index), row: new StoredRow(raw, selection) }))
  }

  /** For the tuples that are not alone: the stored rows that have them, and the first tuple that does. */
  async collisions(
    table: EntityMetadata,
    by: readonly ColumnMetadata[],
    tuples: Tuples,
    filter: string | undefined,
    isIndexed = false,
  ): Promise<{ index: number; first: number; holder: string | undefined }[]> {
    const selection = new Selection(table, [], this.#modelOf)
    const first =
      tuples.length > 1 ? `MIN(bv_index) OVER (PARTITION BY ${by.map((_, i) => `bv_${i}`).join(', ')})` : 'bv_index'
    const rows = await this.#withList(
      table,
      by,
      tuples,
      false,
      (list, on) =>
        `SELECT bv_index, bv_first, ${this.#selected(selection, 't.')} FROM (SELECT l.*, ${first} AS bv_first FROM (${list}) l) v ` +
        `LEFT JOIN ${this.#joined(table, filter ? `${on} AND (${filter})` : on, isIndexed)} ` +
        `WHERE bv_first < bv_index OR t.${this.#nameOf(table.primaryColumns[0]!)} IS NOT NULL`,
    )
    return rows.map((raw) => ({
      index: Number(raw.bv_index),
      first: Number(raw.bv_first),
      holder: raw.c0 === null ? undefined : keyOfRow(new StoredRow(raw, selection)),
    }))
  }

  /** The rows that an update is about to change, in pages, and in the order of their key. */
  async *matching(
    entity: EntityMetadata,
    criteria: Criteria,
    wanted: readonly ColumnMetadata[],
    locks: boolean,
  ): AsyncGenerator<StoredRow[]> {
    const selection = new Selection(rootOf(entity), wanted, this.#modelOf)
    const { table } = selection
    const pager = new Pager(table, this.#modelOf, this.#dialect.name, (column) => this.#nameOf(column))
    const selected = [this.#selected(selection, ''), ...pager.cursors.map((cursor) => cursor.join(' AS '))].join(', ')
    const end =
      criteria.limit ??
      ` ORDER BY ${table.primaryColumns.map((column) => this.#nameOf(column)).join(', ')} LIMIT ${PAGE_SIZE}`
    const read = (last: Raw | undefined): Promise<Raw[]> => {
      const where = `(${criteria.where})${last ? ` AND ${pager.after}` : ''}`
      const sql = `${criteria.preamble}SELECT ${selected} FROM ${this.#tableOf(table)} WHERE ${where}${end}${locks ? this.#lock('') : ''}`
      // TypeORM 0.3 needs a third argument, its native parameters.
      const driver: { escapeQueryWithParameters(sql: string, named: Raw, native: Raw): [string, unknown[]] } =
        dataSourceOf(table).driver
      return this.#manager.query(...driver.escapeQueryWithParameters(sql, { ...criteria.parameters, ...last }, {}))
    }
    for await (const page of pager.pages(criteria.limit ? Infinity : PAGE_SIZE, read))
      yield page.map((raw) => new StoredRow(raw, selection))
  }

  /** Sends a query round a list of tuples that have the types and collations of their columns. */
  async #withList(
    table: EntityMetadata,
    by: readonly ColumnMetadata[],
    tuples: Tuples,
    isSorted: boolean,
    queryOf: (list: string, on: string) => string,
  ): Promise<Raw[]> {
    if (tuples.length === 0) return []
    const names = by.map((column) => this.#nameOf(column))
    const none = `FROM ${this.#tableOf(table)} WHERE 1 = 0`
    const on = names.map((name, i) => `t.${name} = bv_${i}`).join(' AND ')
    if (this.#dialect.name === 'postgres') {
      const arrays = names.map((name, i) => `COALESCE($${i + 1}, ARRAY(SELECT ${name} ${none}))`)
      const aliases = names.map((_, i) => `bv_${i}`).join(', ')
      const list = `SELECT place::int - 1 AS bv_index, ${aliases} FROM unnest(${arrays.join(', ')}) WITH ORDINALITY u (${aliases}, place)`
      return this.#manager.query(
        queryOf(list, on),
        by.map((_, i) => tuples.map((tuple) => tuple[i]!.parameter)),
      )
    }

    const isSqlite = this.#dialect.name === 'sqlite'
    const slots = by.map((column) => this.#slotFor(column)).join(', ')
    const head = `SELECT -1 AS bv_index, ${names.map((name, i) => `${name} AS bv_${i}`).join(', ')} ${none} UNION ALL `
    const indexes = [...tuples.keys()]
    if (isSorted) indexes.sort((a, b) => compareTuples(tuples[a]!, tuples[b]!))
    const rows: Raw[][] = []
    while (indexes.length > 0) {
      const chunk = indexes.splice(0, Math.floor(MAX_PARAMETERS / by.length))
      const list = isSqlite
        ? `VALUES ${chunk.map((i) => `(${i}, ${slots})`).join(', ')}`
        : chunk.map((i) => `SELECT ${i}, ${slots}`).join(' UNION ALL ')
      rows.push(
        await this.#manager.query(
          queryOf(head + list, on),
          chunk.flatMap((i) => tuples[i]!.map(({ parameter }) => parameter)),
        ),
      )
    }
    return rows.flat()
  }

  /** A parameter in the form that its column holds, on SQLite, MariaDB or MySQL. */
  #slotFor(column: ColumnMetadata): string {
    if (this.#dialect.name === 'sqlite') return column.type === 'jsonb' ? 'jsonb(?)' : '?'
    if (dataSourceOf(this.#manager).driver.spatialTypes.includes(column.type))
      return `ST_GeomFromText(?, ${Number(column.srid ?? 0)})`
    // Beside text, MariaDB would compare a long number as a double.
    return ['integer', 'decimal'].includes(this.#modelOf(column).kind) ? 'CAST(? AS DECIMAL(65, 30))' : '?'
  }

  /** Left to itself, PostgreSQL reads all of a table of some 100,000 rows rather than look 1,000 values up in its index. */
  #joined(table: EntityMetadata, on: string, isIndexed: boolean): string {
    const source = `${this.#tableOf(table)} t`
    return isIndexed && this.#dialect.name === 'postgres'
      ? `LATERAL (SELECT * FROM ${source} WHERE ${on} OFFSET 0) t ON true`
      : `${source} ON ${on}`
  }

  /** The lock that the update itself would take. On SQLite, the queue does this job. */
  #lock(of: string): string {
    if (!this.#mayLock || this.#dialect.name === 'sqlite') return ''
    return this.#dialect.name === 'postgres' ? ` FOR NO KEY UPDATE${of}` : ' FOR UPDATE'
  }

  #selected(selection: Selection, prefix: string): string {
    const nameOf = (column: ColumnMetadata): string => prefix + this.#nameOf(column)
    const mayBeRounded = (column: ColumnMetadata): boolean =>
      this.#dialect.name === 'sqlite' && this.#modelOf(column).kind === 'integer'
    const exact = selection.columns
      .filter(mayBeRounded)
      .map((column) => [textIfUnsafe(nameOf(column)), exactAliasOf(selection.aliasOf(column)!)])
    return [...selection.expressions(nameOf), ...exact].map((expression) => expression.join(' AS ')).join(', ')
  }

  #nameOf({ databaseName }: ColumnMetadata): string {
    return this.#dialect.quote(databaseName)
  }

  #tableOf(table: EntityMetadata): string {
    return tableNameOf(table, this.#dialect.name)
  }
}

const textIfUnsafe = (name: string): string =>
  `CASE WHEN typeof(${name}) = 'integer' AND ${name} NOT BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER} THEN CAST(${name} AS TEXT) END`

/** Made on first use, since that takes milliseconds. */
let collator: Intl.Collator | undefined

function compareTuples(a: readonly Content[], b: readonly Content[]): number {
  collator ??= new Intl.Collator('en', { numeric: true })
  const orders = a.map(({ parameter }, i) => collator!.compare(textOfKey([parameter]), textOfKey([b[i]!.parameter])))
  return orders.find((order) => order !== 0) ?? 0
}
