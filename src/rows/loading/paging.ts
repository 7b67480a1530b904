import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../../columns/model.js'
import { isMySqlFamily } from '../../columns/type.js'
import { isEqual } from '../../equality.js'
import { ValidationException } from '../../exceptions.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'

export type Raw = Record<string, unknown>

/** Reads a table in the order of its key, a page at a time, each starting after the last one's key. */
export class Pager {
  /** The expressions that each page must select, by their aliases. */
  readonly cursors: readonly (readonly [sql: string, alias: string])[]
  /** The condition for every page but the first. Its parameters are named as the cursors are. */
  readonly after: string
  readonly #table: EntityMetadata
  readonly #modelOf: ColumnModels
  readonly #dialect: SqlDialect | undefined

  constructor(
    table: EntityMetadata,
    modelOf: ColumnModels,
    dialect: SqlDialect | undefined,
    nameOf: (column: ColumnMetadata) => string,
  ) {
    this.#table = table
    this.#modelOf = modelOf
    this.#dialect = dialect
    const keys = table.primaryColumns
    this.cursors = keys.map((column, i) => [`(${this.#cursorOf(column, nameOf(column))})`, `bv_key${i}`])
    this.after = keys.reduceRight((rest, column, i) => {
      const [name, last] = [nameOf(column), `:bv_key${i}`]
      return `${name} ${rest ? `>= ${last} AND (${name} > ${last} OR (${rest}))` : `> ${last}`}`
    }, '')
  }

  async *pages(size: number, read: (last: Raw | undefined) => Promise<Raw[]>): AsyncGenerator<Raw[]> {
    let last: Raw | undefined
    do {
      const page = await read(last)
      const end = page.length === size ? this.#keyOf(page.at(-1)!) : undefined
      if (end && isEqual(end, last))
        throw new ValidationException(`${this.#table.name} cannot be read in pages, since its key does not sort`)
      last = end
      yield page
    } while (last)
  }

  #keyOf(raw: Raw): Raw {
    const entries = this.cursors.map(([, alias], i): [string, unknown] => {
      const cursor = raw[alias]
      return [
        alias,
        this.#sortsAsNumber(this.#table.primaryColumns[i]!) && typeof cursor === 'string' ? BigInt(cursor) : cursor,
      ]
    })
    return Object.fromEntries(entries)
  }

  /** On MariaDB and MySQL, these types sort by a number behind the value, and not by the value as it is loaded. */
  #sortsAsNumber(column: ColumnMetadata): boolean {
    const { typeName, kind } = this.#modelOf(column)
    return isMySqlFamily(this.#dialect) && (kind === 'float' || ['enum', 'set', 'bit'].includes(typeName))
  }

  /**
   * The SQL that selects a key column without loss. JavaScript would round a large integer or a time with microseconds,
   * and the next page would then start in the wrong place.
   */
  #cursorOf(column: ColumnMetadata, name: string): string {
    const [dialect, { kind }] = [this.#dialect, this.#modelOf(column)]
    if (this.#sortsAsNumber(column)) return `${name} + ${kind === 'float' ? '0e0' : '0'}`
    if (dialect === 'postgres') return `CAST(${name} AS TEXT)`
    if (!dialect || !['integer', 'decimal', 'temporal'].includes(kind)) return name
    return dialect === 'sqlite'
      ? `CASE typeof(${name}) WHEN 'integer' THEN CAST(${name} AS TEXT) ELSE ${name} END`
      : `CAST(${name} AS CHAR)`
  }
}
