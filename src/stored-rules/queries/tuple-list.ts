import type { EntityManager, EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../../columns/model.js'
import { isMySqlFamily } from '../../columns/type.js'
import type { Raw } from '../../rows/loading/paging.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import { tableNameOf } from '../../schema/migrations/migrators.js'
import { groupedBy, isBytes } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import { type Content, textOfKey } from '../cells.js'

/** The values that one row has in the columns of a key. */
export type Tuple = readonly (Content | null)[]

/** Below SQLite's limit of 32,766 for one statement. */
const MAX_PARAMETERS = 30_000

/** MySQL parses a union by recursion, and runs out of stack at some thousands of rows. */
const MAX_ROWS_ON_MYSQL = 1000

/** Well within the smallest usual `max_allowed_packet`. */
const MAX_CHARACTERS = 1_000_000

/** The numbers of the errors by which MariaDB and MySQL refuse to compare texts of different character sets. */
const ILLEGAL_MIX_OF_COLLATIONS = [1267, 1270, 1271]

interface ListQuery {
  readonly table: EntityMetadata
  readonly columns: readonly ColumnMetadata[]
  readonly tuples: readonly Tuple[]
  /** Whether the tuples must be sorted, so that the rows are locked in the same order by every call. */
  readonly isOrdered?: boolean
  /** Only for PostgreSQL: the parameters that the SQL from `sqlOf` has of its own, numbered from `$1`. */
  readonly parameters?: readonly unknown[]
  /**
   * Writes the statement. `list` is a subquery with a row for each tuple: its index as `bv_index`, and its values as
   * `bv_0`, `bv_1` and so on.
   *
   * `slotsOf` binds the values of one column a second time, and returns their placeholders. These must come after the
   * list in the SQL. It is not given on PostgreSQL.
   */
  readonly sqlOf: (list: string, slotsOf?: (column: number) => string[]) => string
}

/** The tuples that go into one statement, by their indexes. */
interface Chunk {
  readonly own: number[]
  /**
   * Tuples of earlier chunks that may equal the first of this one. They are sent again only so that a duplicate is
   * noticed across the boundary, and their own results are dropped.
   */
  readonly carried: readonly number[]
}

/**
 * Sends queries that use a list of tuples as if it were a table. The values must compare as their columns do. So the
 * list is combined with a select of no rows from the real table, which lends it the types and collations of the
 * columns.
 */
export class TupleLists {
  readonly #manager: EntityManager
  readonly #dialect: Dialect
  readonly #modelOf: ColumnModels

  constructor(manager: EntityManager, dialect: Dialect, modelOf: ColumnModels) {
    this.#manager = manager
    this.#dialect = dialect
    this.#modelOf = modelOf
  }

  async send(query: ListQuery): Promise<Raw[]> {
    if (query.tuples.length === 0) return []
    if (this.#dialect.name === 'postgres') return this.#sendAsArrays(query)
    const slots = query.columns.map((column) => this.#slotFor(column))
    try {
      return await this.#sendAsRows(query, slots)
    } catch (error) {
      if (!ILLEGAL_MIX_OF_COLLATIONS.includes((error as { errno: number }).errno)) throw error
      return this.#sendAsRows(query, await this.#inCharacterSets(query, slots))
    }
  }

  /**
   * PostgreSQL gets one array for each column, even for a single tuple. If its planner saw the value itself, it would
   * take a scope that is newer than its statistics to be empty, and choose a plan that reads all the rows of that
   * scope.
   */
  #sendAsArrays({ table, columns, tuples, parameters = [], sqlOf }: ListQuery): Promise<Raw[]> {
    const arrays = columns.map(
      (column, i) =>
        `COALESCE($${parameters.length + i + 1}, ARRAY(SELECT ${this.#nameOf(column)} ${this.#fromNone(table)}))`,
    )
    const aliases = columns.map((_, i) => `bv_${i}`).join(', ')
    const list = `SELECT place::int - 1 AS bv_index, ${aliases} FROM unnest(${arrays.join(', ')}) WITH ORDINALITY u (${aliases}, place)`
    const values = columns.map((_, i) => tuples.map((tuple) => parameterOf(tuple[i]!)))
    return this.#manager.query(sqlOf(list), [...parameters, ...values])
  }

  async #sendAsRows(query: ListQuery, slots: readonly string[]): Promise<Raw[]> {
    const { table, columns, tuples, sqlOf } = query
    const names = columns.map((column, i) => `${this.#nameOf(column)} AS bv_${i}`)
    const head = `SELECT -1 AS bv_index, ${names.join(', ')} ${this.#fromNone(table)} UNION ALL `
    const results: Raw[][] = []
    for (const { own, carried } of this.#chunksOf(query)) {
      const chunk = [...carried, ...own]
      const rows = chunk.map((index) => `${index}, ${slots.join(', ')}`)
      const list =
        this.#dialect.name === 'sqlite' ? `VALUES (${rows.join('), (')})` : `SELECT ${rows.join(' UNION ALL SELECT ')}`
      const parameters = chunk.flatMap((index) => tuples[index]!.map(parameterOf))
      const slotsOf = (column: number): string[] => {
        for (const index of chunk) parameters.push(parameterOf(tuples[index]![column]!))
        return chunk.map(() => slots[column]!)
      }
      const answers = await this.#manager.query<Raw[]>(sqlOf(head + list, slotsOf), parameters)
      results.push(answers.filter((raw) => !carried.includes(Number(raw.bv_index))))
    }
    return results.flat()
  }

  /**
   * Splits the tuples into as many statements as the database's limits need. They are sorted first, so that those which
   * may be equal land in the same statement, where the database can compare them.
   */
  #chunksOf({ columns, tuples, isOrdered }: ListQuery): Chunk[] {
    const maxRows = this.#dialect.name === 'mysql' ? MAX_ROWS_ON_MYSQL : Math.floor(MAX_PARAMETERS / columns.length)
    const sizes = tuples.map((tuple) => (isMySqlFamily(this.#dialect.name) ? sizeOf(tuple) : 0))
    const places = [...tuples.keys()]
    const fitsOne = tuples.length <= maxRows && sizes.reduce((sum, size) => sum + size) <= MAX_CHARACTERS
    if (tuples.length === 1 || (fitsOne && !isOrdered)) return [{ own: places, carried: [] }]

    const texts = tuples.map((tuple) => tuple.map((cell) => textOfKey([parameterOf(cell)]).trimEnd()))
    places.sort((a, b) => compareTexts(texts[a]!, texts[b]!))
    const chunks: Chunk[] = [{ own: [], carried: [] }]
    let size = 0
    for (const place of places) {
      const { own, carried } = chunks.at(-1)!
      if (own.length >= maxRows || size > MAX_CHARACTERS) {
        const alike = [...carried, ...own].filter((other) => compareTexts(texts[other]!, texts[place]!) === 0)
        const spellings = groupedBy(alike, (other) => textOfKey(tuples[other]!.map(parameterOf)))
        chunks.push({ own: [], carried: [...spellings.values()].map(([first]) => first!) })
        size = 0
      }
      chunks.at(-1)!.own.push(place)
      size += sizes[place]!
    }
    return chunks
  }

  /**
   * The placeholder for a value on SQLite, MariaDB or MySQL, with the conversion that brings it into the column's form.
   */
  #slotFor(column: ColumnMetadata): string {
    if (this.#dialect.name === 'sqlite') return column.type === 'jsonb' ? 'jsonb(?)' : '?'
    if (dataSourceOf(this.#manager).driver.spatialTypes.includes(column.type))
      return `ST_GeomFromText(?, ${Number(column.srid ?? 0)})`
    // A FLOAT does not equal the double that it was made from.
    if (this.#modelOf(column).kind === 'float') return 'CAST(? AS FLOAT)'
    // A long number is sent as text, and MariaDB would compare that as a double, which loses digits.
    return ['integer', 'decimal'].includes(this.#modelOf(column).kind) ? 'CAST(? AS DECIMAL(65, 30))' : '?'
  }

  /**
   * MariaDB and MySQL refuse to compare a column with text that has a character outside its character set. These
   * placeholders convert each value to that set first, as storing it would.
   */
  async #inCharacterSets({ table, columns }: ListQuery, slots: readonly string[]): Promise<string[]> {
    const asked = columns.map((column, i) => `COLLATION(MAX(${this.#nameOf(column)})) AS c${i}`)
    const [collations] = await this.#manager.query<[Record<string, string>]>(
      `SELECT ${asked.join(', ')} ${this.#fromNone(table)}`,
    )
    return slots.map((slot, i) => {
      const collation = collations[`c${i}`]!
      const isText =
        ['text', 'padded', 'enum'].includes(this.#modelOf(columns[i]!).kind) && /^[a-z\d]+_\w+$/.test(collation)
      return isText ? `CONVERT(${slot} USING ${collation.split('_')[0]}) COLLATE ${collation}` : slot
    })
  }

  #nameOf({ databaseName }: ColumnMetadata): string {
    return this.#dialect.quote(databaseName)
  }

  #fromNone(table: EntityMetadata): string {
    return `FROM ${tableNameOf(table, this.#dialect.name)} WHERE 1 = 0`
  }
}

const parameterOf = (cell: Content | null): unknown => (cell === null ? null : cell.parameter)

function sizeOf(tuple: Tuple): number {
  const lengths = tuple
    .map(parameterOf)
    .map((value) => (typeof value === 'string' || isBytes(value) ? value.length : 0))
  return lengths.reduce((sum, length) => sum + length, 0)
}

/**
 * It ignores case and accents, as the laxest collation does, so that any texts which a database may find equal sort
 * together. It is made on first use, since that takes milliseconds.
 */
let collator: Intl.Collator | undefined

function compareTexts(some: readonly string[], others: readonly string[]): number {
  collator ??= new Intl.Collator('en', { numeric: true, sensitivity: 'base' })
  for (const [i, text] of some.entries()) {
    const order = collator.compare(text, others[i]!)
    if (order !== 0) return order
  }
  return 0
}
