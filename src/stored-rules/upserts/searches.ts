import type { EntityMetadata } from 'typeorm'
import { UNKNOWN } from '../../metadata/unknown.js'
import type { StoredRow } from '../../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { cellOf, type Content } from '../cells.js'
import { inputsOf } from '../inputs.js'
import type { Hit, Lock, RowReader } from '../queries/row-reader.js'
import type { Tuple } from '../queries/tuple-list.js'
import type { RowChange } from '../row-change.js'
import { competes } from '../unique-value.js'
import { columnsNamedIn, thoseInIndex } from './fragments.js'
import type { ConflictKey } from './keys.js'

/** A default that calls one of these gives a value that no stored row has. */
const FRESH_VALUE = /\b(?:gen_random_uuid|uuid_generate_v[14]\w*|uuidv[47]|uuid|randomblob|nextval)\s*\(/i

/** Looks up the rows that an upsert may meet by one unique key. `choose` must be called before the other methods. */
export class Search {
  /** The columns that decide whether a row is in the index, and under which values. */
  readonly columns: readonly ColumnMetadata[]
  /** A column that the search needs, and whose value is not known for some proposed row. That row is not looked up. */
  unknown: ColumnMetadata | undefined
  #rows: readonly RowChange[] = []
  readonly #table: EntityMetadata
  readonly #reader: RowReader
  readonly #ofPredicate: readonly ColumnMetadata[]

  constructor(
    readonly by: ConflictKey,
    table: EntityMetadata,
    reader: RowReader,
  ) {
    this.#table = table
    this.#reader = reader
    this.#ofPredicate = by.predicate ? columnsNamedIn(by.predicate, table) : []
    this.columns = [...(by.rule ? inputsOf(by.rule) : by.key.columns), ...this.#ofPredicate]
  }

  /** Chooses the proposed rows to look up: those that would be in the index, and so can conflict. */
  async choose(proposed: readonly RowChange[]): Promise<void> {
    const { key, rule } = this.by
    const known = proposed.filter((row) => {
      const meetsNone = (column: ColumnMetadata): boolean =>
        (row.next(column) === null && !key.nullsAreEqual) || isFresh(row, column)
      if (key.columns.some(meetsNone)) return false
      const unknown = this.columns.find((column) => typeof row.next(column) === 'symbol' || column.isArray)
      this.unknown ??= unknown
      return !unknown && (!rule || competes(row, rule))
    })
    this.#rows = await this.#inIndex(known, (row, column) => row.next(column))
  }

  /** Maps each proposed row that shares its key with other proposed rows to the first of them. */
  async findRepeats(): Promise<Map<RowChange, RowChange>> {
    const firstAlike = new Map<RowChange, RowChange>()
    for (const [index, first] of await this.#reader.repeats(this.#table, this.by.key, this.#tuples()))
      for (const place of [index, first]) firstAlike.set(this.#rows[place]!, this.#rows[first]!)
    return firstAlike
  }

  /**
   * Maps each proposed row to the stored row that has its key, and locks that. With `looksFirst`, a plain read comes
   * first, and only the rows that it finds are asked for with a lock.
   */
  async lockRows(
    wanted: readonly ColumnMetadata[],
    lock: Lock,
    looksFirst: boolean,
  ): Promise<Map<RowChange, StoredRow>> {
    const hits = await (looksFirst
      ? this.#findAndLock(wanted, lock)
      : this.#reader.find(this.#table, this.by.key, this.#tuples(), wanted, lock))
    const inIndex = await this.#inIndex(hits, ({ row }, column) => cellOf(row, column))
    return new Map(inIndex.map(({ index, row }) => [this.#rows[index]!, row]))
  }

  async #findAndLock(wanted: readonly ColumnMetadata[], lock: Lock): Promise<Hit[]> {
    const tuples = this.#tuples()
    const found = await this.#reader.find(this.#table, this.by.key, tuples, [])
    const sought = found.map(({ index, row }) => ({ row, tuple: tuples[index]! }))
    const locked = await this.#reader.findAgain(this.#table, this.by.key, sought, wanted, lock)
    return locked.map(({ index, row }) => ({ index: found[index]!.index, row }))
  }

  async #inIndex<T>(rows: readonly T[], cellIn: (row: T, column: ColumnMetadata) => unknown): Promise<readonly T[]> {
    if (!this.by.predicate) return rows
    const tuples = rows.map((row) => this.#ofPredicate.map((column) => cellIn(row, column) as Content | null))
    const places = await thoseInIndex(this.#table, this.by.predicate, tuples, this.#reader)
    return rows.filter((_, i) => places.has(i))
  }

  #tuples(): Tuple[] {
    return this.#rows.map((row) => this.by.key.columns.map((column) => row.next(column) as Content | null))
  }
}

/**
 * Whether a value that we do not know is sure to meet no stored row. That is so if the database generates a new one, or
 * if the value does not fit, for which the write is about to be refused.
 */
function isFresh(row: RowChange, column: ColumnMetadata): boolean {
  if (row.next(column) !== UNKNOWN) return false
  const model = row.modelOf(column)
  if (column.isGenerated || model.fillsNull || row.state.storing(model).misfit) return true
  const { default: fallback } = column as { default: unknown }
  return typeof fallback === 'function' && FRESH_VALUE.test((fallback as () => string)())
}
