import type { EntityManager, EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../../columns/model.js'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import { Pager, type Raw } from '../../rows/loading/paging.js'
import { Selection, StoredRow } from '../../rows/loading/stored-row.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import { tableNameOf } from '../../schema/migrations/migrators.js'
import { groupedBy } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { withPositionalParameters } from '../../typeorm-internals/parameters.js'
import type { Criteria } from '../../typeorm-internals/writes/write.js'
import { exactAliasOf, primaryKeyOf } from '../cells.js'
import type { Key } from '../rule.js'
import { type Tuple, TupleLists } from './tuple-list.js'

const PAGE_SIZE = 5000

/**
 * `update` is the lock that an update of the row would take. `share` keeps others from changing the row, but several
 * transactions can hold it at once.
 */
export type Lock = 'update' | 'share'

/** A stored row that has the values of the tuple at `index`. */
export interface Hit {
  readonly index: number
  readonly row: StoredRow
}

/**
 * The tuple at `index` has a duplicate. `first` is the index of the first tuple with the same values, which may be its
 * own. `holder` is a stored row with those values, if there is one.
 */
export interface Collision {
  readonly index: number
  readonly first: number
  readonly holder: StoredRow | undefined
}

/**
 * What the tuples of one statement have in common: which of their values are null. `slotsOf` is described at
 * `ListQuery`.
 */
interface Sought {
  readonly nulls: readonly boolean[]
  readonly slotsOf: ((column: number) => string[]) | undefined
}

interface ReaderSettings {
  /** The manager of the write, so that the queries run in its transaction. */
  readonly manager: EntityManager
  readonly dialect: Dialect
  readonly modelOf: ColumnModels
  /** False for `validateSave`, which writes nothing and so must lock nothing. */
  readonly mayLock: boolean
  /** Whether the transaction may have read something already, which would have fixed its snapshot in the past. */
  readonly hasSnapshot: boolean
  /** Whether the upsert has already been sent once, and has met a row that our reads did not show. */
  readonly hasMissedRow?: boolean
}

/**
 * Sends the queries that judging one call needs. Values are compared by the database and not in JavaScript, because
 * only the database knows the collations.
 */
export class RowReader {
  readonly lists: TupleLists
  readonly #dialect: Dialect

  constructor(readonly settings: ReaderSettings) {
    this.#dialect = settings.dialect
    this.lists = new TupleLists(settings.manager, settings.dialect, settings.modelOf)
  }

  /**
   * Whether a plain read may show older rows than the write will find. On MariaDB and MySQL, a plain read sees the
   * transaction's snapshot, while a write or a read with a lock sees the current rows.
   */
  get mayBeStale(): boolean {
    const { mayLock, hasSnapshot } = this.settings
    return mayLock && hasSnapshot && isMySqlFamily(this.#dialect.name)
  }

  /**
   * Finds the stored rows whose `key` equals one of the tuples, and reads their `wanted` columns. A search by the
   * primary key takes its locks in the order of that key, so that two calls do not deadlock.
   */
  async find(
    entity: EntityMetadata,
    key: Key,
    tuples: readonly Tuple[],
    wanted: readonly ColumnMetadata[],
    lock?: Lock,
  ): Promise<Hit[]> {
    const selection = new Selection(rootOf(entity), wanted, this.settings.modelOf)
    const { table } = selection
    // MariaDB locks rows in the order in which it reads them, so it must be made to go through the sorted list first.
    const join = isMySqlFamily(this.#dialect.name) ? 'STRAIGHT_JOIN' : 'JOIN'
    const end = lock ? ` ORDER BY ${this.#keyOf(table, 't.')}${this.#lockClause(lock, ' OF t')}` : ''
    const rows = await this.#sendByNulls(table, key, tuples, lock !== undefined, (list, sought) => {
      const joined = this.#joined(table, key, sought, lock ? 'locking' : 'indexed')
      return `SELECT bv_index, ${this.#selected(selection, 't.')} FROM (${list}) v ${join} ${joined}${end}`
    })
    return rows.map((raw) => ({ index: raw.bv_index as number, row: new StoredRow(raw, selection) }))
  }

  /**
   * Reads and locks rows that a plain read has found, and returns those that still have their tuples. It looks them up
   * by their primary keys, since a search by another key would lock every row that it passes on the way.
   */
  findAgain(
    table: EntityMetadata,
    key: Key,
    found: readonly { readonly row: StoredRow; readonly tuple: Tuple }[],
    wanted: readonly ColumnMetadata[],
    lock: Lock,
  ): Promise<Hit[]> {
    const { primaryColumns } = table
    const tuples = found.map(({ row, tuple }) => [...primaryKeyOf(row), ...tuple])
    return this.find(table, { ...key, columns: [...primaryColumns, ...key.columns] }, tuples, wanted, lock)
  }

  /** Finds the tuples that equal a stored row, or an earlier tuple. */
  async collisions(
    table: EntityMetadata,
    key: Key,
    tuples: readonly Tuple[],
    isIndexed: boolean,
  ): Promise<Collision[]> {
    const selection = new Selection(table, [], this.settings.modelOf)
    const search = !isIndexed ? 'unindexed' : this.settings.hasMissedRow ? 'locking' : 'indexed'
    const lock = search === 'locking' ? this.#lockClause('share', '') : ''
    const rows = await this.#sendByNulls(
      table,
      key,
      tuples,
      false,
      (list, sought) =>
        `SELECT bv_index, bv_first, ${this.#selected(selection, 't.')} FROM ${withFirsts(list, key, tuples)} v ` +
        `LEFT JOIN ${this.#joined(table, key, sought, search)} ` +
        `WHERE bv_first < bv_index OR t.${this.#nameOf(table.primaryColumns[0]!)} IS NOT NULL${lock}`,
    )
    return rows.map((raw) => ({
      index: Number(raw.bv_index),
      first: Number(raw.bv_first),
      // `c0` is the first column of the primary key, which is null only if the join has found no row.
      holder: raw.c0 === null ? undefined : new StoredRow(raw, selection),
    }))
  }

  /** Maps the index of each tuple that equals an earlier one to the index of the first such tuple. */
  async repeats(table: EntityMetadata, key: Key, tuples: readonly Tuple[]): Promise<Map<number, number>> {
    const rows = await this.lists.send({
      table,
      columns: key.columns,
      tuples: tuples.length > 1 ? tuples : [],
      sqlOf: (list) => `SELECT bv_index, bv_first FROM ${withFirsts(list, key, tuples)} v WHERE bv_first < bv_index`,
    })
    return new Map(rows.map((raw) => [Number(raw.bv_index), Number(raw.bv_first)]))
  }

  /** Locks the rows that an update is about to change, and gives them in pages, in the order of their key. */
  async *matching(
    entity: EntityMetadata,
    criteria: Criteria,
    wanted: readonly ColumnMetadata[],
  ): AsyncGenerator<StoredRow[]> {
    const { manager, modelOf } = this.settings
    const selection = new Selection(rootOf(entity), wanted, modelOf)
    const { table } = selection
    const pager = new Pager(table, modelOf, this.#dialect.name, (column) => this.#nameOf(column))
    const selected = [this.#selected(selection, ''), ...pager.cursors.map((cursor) => cursor.join(' AS '))].join(', ')
    const end = criteria.limit ?? ` ORDER BY ${this.#keyOf(table, '')} LIMIT ${PAGE_SIZE}`
    const read = (last: Raw | undefined): Promise<Raw[]> => {
      const where = `${enclosed(criteria.where)}${last ? ` AND ${pager.after}` : ''}`
      const sql = `${criteria.preamble}SELECT ${selected} FROM ${this.#tableOf(table)} WHERE ${where}${end}${this.#lockClause('update', '')}`
      return manager.query(...withPositionalParameters(table, sql, { ...criteria.parameters, ...last }))
    }
    for await (const page of pager.pages(criteria.limit ? Infinity : PAGE_SIZE, read))
      yield page.map((raw) => new StoredRow(raw, selection))
  }

  /**
   * No server can use an index for "equal, or both null". So the tuples are grouped by which of their values are null,
   * and each group gets a statement that says `IS NULL` for those.
   */
  async #sendByNulls(
    table: EntityMetadata,
    key: Key,
    tuples: readonly Tuple[],
    isOrdered: boolean,
    sqlOf: (list: string, sought: Sought) => string,
  ): Promise<Raw[]> {
    const nullsOf = (place: number): boolean[] => tuples[place]!.map((cell) => cell === null)
    const results: Raw[][] = []
    for (const places of groupedBy(tuples.keys(), (place) =>
      key.nullsAreEqual ? nullsOf(place).join() : '',
    ).values()) {
      const rows = await this.lists.send({
        table,
        columns: key.columns,
        tuples: places.map((place) => tuples[place]!),
        isOrdered,
        sqlOf: (list, slotsOf) => sqlOf(list, { nulls: nullsOf(places[0]!), slotsOf }),
      })
      results.push(
        rows.map((raw) => ({ ...raw, bv_index: places[Number(raw.bv_index)], bv_first: places[Number(raw.bv_first)] })),
      )
    }
    return results.flat()
  }

  /**
   * The SQL that follows `JOIN`: the table under the alias `t`, and the condition that its row equals the list's tuple.
   */
  #joined(
    table: EntityMetadata,
    key: Key,
    { nulls, slotsOf }: Sought,
    search: 'indexed' | 'unindexed' | 'locking',
  ): string {
    const equalities = key.columns.map((column, i) => {
      const stored = compared(`t.${this.#nameOf(column)}`, column, key)
      return nulls[i] ? `${stored} IS NULL` : `${stored} = ${compared(`bv_${i}`, column, key)}`
    })
    const on = [...equalities, ...(key.filter ? [`(${key.filter})`] : [])].join(' AND ')
    const source = this.#tableOf(table)
    // Given a plain join, PostgreSQL scans a table of some 100,000 rows rather than look up 1,000 values in its index.
    // A lateral subquery makes it look each one up, and `OFFSET 0` keeps it from turning that back into a join.
    if (search === 'indexed' && this.#dialect.name === 'postgres')
      return `LATERAL (SELECT * FROM ${source} t WHERE ${on} OFFSET 0) t ON true`

    // MySQL uses a functional index only to look up constants, and MariaDB without an index compares every row with
    // every tuple. So on those, a subquery first narrows the table down with `IN` on one column. Its `LIMIT` keeps the
    // server from merging it into the join.
    const place = nulls.indexOf(false)
    const column = key.columns[place]
    const lacksPlainIndex = search === 'unindexed' || (search === 'indexed' && !!key.folded?.length)
    if (!column || !lacksPlainIndex || !isMySqlFamily(this.#dialect.name)) return `${source} t ON ${on}`
    const values = slotsOf!(place).map((slot) => compared(slot, column, key))
    const value = compared(this.#nameOf(column), column, key)
    const picked = `SELECT *, ${value} AS bv_picked FROM ${source} WHERE ${value} IN (${values.join(', ')})`
    // The server builds a temporary index on the picked rows only if the join compares a bare column, hence
    // `bv_picked`.
    return `(${picked} LIMIT ${Number.MAX_SAFE_INTEGER}) t ON bv_picked = ${compared(`bv_${place}`, column, key)} AND ${on}`
  }

  /** SQLite has no row locks. There, our queue of calls keeps the writes apart. */
  #lockClause(lock: Lock, of: string): string {
    if (!this.settings.mayLock || this.#dialect.name === 'sqlite') return ''
    if (this.#dialect.name === 'postgres') return `${lock === 'update' ? ' FOR NO KEY UPDATE' : ' FOR SHARE'}${of}`
    return lock === 'update' ? ' FOR UPDATE' : ' LOCK IN SHARE MODE'
  }

  #selected(selection: Selection, prefix: string): string {
    const nameOf = (column: ColumnMetadata): string => prefix + this.#nameOf(column)
    const mayBeRounded = (column: ColumnMetadata): boolean =>
      this.#dialect.name === 'sqlite' && this.settings.modelOf(column).kind === 'integer'
    const exact = selection.columns
      .filter(mayBeRounded)
      .map((column) => [textIfUnsafe(nameOf(column)), exactAliasOf(selection.aliasOf(column)!)])
    return [...selection.expressions(nameOf), ...exact].map((expression) => expression.join(' AS ')).join(', ')
  }

  #keyOf(table: EntityMetadata, prefix: string): string {
    return table.primaryColumns.map((column) => prefix + this.#nameOf(column)).join(', ')
  }

  #nameOf({ databaseName }: ColumnMetadata): string {
    return this.#dialect.quote(databaseName)
  }

  #tableOf(table: EntityMetadata): string {
    return tableNameOf(table, this.#dialect.name)
  }
}

/** The SQL for a value in the form in which the key compares it, which is lower case under `ignoreCase`. */
export const compared = (sql: string, column: ColumnMetadata, key: Key): string =>
  key.folded?.includes(column) ? `lower(${sql})` : sql

/** Puts the caller's SQL in parentheses. It may end in a `--` comment, so the closing one goes on a new line. */
export const enclosed = (sql: string): string => `(${sql}\n)`

/** Adds the column `bv_first` to the list: the index of the first tuple that has the same values. */
function withFirsts(list: string, key: Key, tuples: readonly Tuple[]): string {
  const values = key.columns.map((column, i) => compared(`bv_${i}`, column, key))
  const first = tuples.length > 1 ? `MIN(bv_index) OVER (PARTITION BY ${values.join(', ')})` : 'bv_index'
  return `(SELECT l.*, ${first} AS bv_first FROM (${list}) l)`
}

const textIfUnsafe = (name: string): string =>
  `CASE WHEN typeof(${name}) = 'integer' AND ${name} NOT BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER} THEN CAST(${name} AS TEXT) END`
