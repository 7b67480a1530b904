import type { ColumnModel } from '../columns/model.js'
import { compareDecimals, toDecimal } from '../constraints/decimal.js'
import { choicesIn, isAmong } from '../constraints/when.js'
import { isEqual } from '../equality.js'
import { display } from '../messages/display.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { StoredRow } from '../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/** What a column holds, or is about to. */
export interface Content {
  /** The value as the entity's property has it. */
  readonly value: unknown
  /** The same value as it is sent to the driver, after any transformer. */
  readonly parameter: unknown
}

/**
 * Stands for a value that exists only once the write runs: the result of SQL, or the key of a row yet to be inserted.
 */
export const COMPUTED = Symbol('computed')

/**
 * One column of one row. `null` is SQL's NULL. `UNKNOWN` is a value that has not been loaded, or that does not fit the
 * column. So a cell that is a symbol has no value to compare.
 */
export type Cell = Content | null | typeof UNKNOWN | typeof COMPUTED

export const isContent = (cell: Cell): cell is Content => cell !== null && typeof cell === 'object'

/** PostgreSQL loads a `char(n)` padded with spaces, but ignores them when it compares, and so must we. */
const withoutPadding = (value: unknown, model: ColumnModel): unknown =>
  model.kind === 'padded' ? model.unadorned(value) : value

export function contentOf(value: unknown, model: ColumnModel): Content {
  return {
    value: withoutPadding(value, model),
    parameter:
      model.keeps(value as object) && typeof value !== 'object' && typeof value !== 'boolean'
        ? value
        : model.prepare(value),
  }
}

/**
 * SQLite's drivers round an integer beyond 2^53 as they load it, and a rounded key would find the wrong row. So such an
 * integer is also selected as text, under this alias.
 */
export const exactAliasOf = (alias: string): string => `${alias}_exact`

/** What a column of a stored row holds. */
export function cellOf(row: StoredRow, column: ColumnMetadata): Cell {
  const alias = row.selection.aliasOf(column)
  if (alias === undefined) return UNKNOWN
  const parameter = row.raw[exactAliasOf(alias)] ?? row.raw[alias]
  if (parameter === undefined) return UNKNOWN
  return parameter === null
    ? null
    : { value: withoutPadding(row.value(column, parameter), row.selection.modelOf(column)), parameter }
}

/** Whether a column holds one of the values that a declaration lists. */
export function holdsOneOf(cell: Content | null, wanted: unknown, model: ColumnModel): boolean {
  if (isAmong(cell?.value, wanted)) return true
  if (cell === null) return false
  // A declaration may spell a value differently from how the column loads it, such as a UUID in capitals.
  const asLoaded = choicesIn(wanted).flatMap((choice) => (choice === null ? [] : [model.store(choice).loaded]))
  return asLoaded.some((choice) => isEqual(withoutPadding(choice, model), cell.value))
}

/** The primary key of a row that has been read from the database. Every query selects it, and it is never null. */
export const primaryKeyOf = (row: StoredRow): Content[] =>
  row.selection.table.primaryColumns.map((column) => cellOf(row, column) as Content)

/** The primary key of a stored row, as text that can be the key of a `Map`. */
export function keyOfRow(row: StoredRow): string {
  return textOfKey(row.selection.table.primaryColumns.map((column) => (cellOf(row, column) as Content | null)?.value))
}

/** Whether two values are the same once the column has stored and loaded them. */
export function areSame(a: Content | null, b: Content | null, model: ColumnModel): boolean {
  if (a === null || b === null) return a === b
  if (isEqual(a.value, b.value) || isEqual(a.parameter, b.parameter)) return true
  const [first, second] = model.isNumeric ? [toDecimal(a.parameter), toDecimal(b.parameter)] : []
  // Two instances of a transformer's class may differ inside, and still be the same if they are written the same.
  return first && second
    ? compareDecimals(first, second) === 0
    : isEqual(model.prepare(a.value), model.prepare(b.value))
}

/**
 * Turns a key into text. A number and its digits give the same text, since a driver may load as text what was given as
 * a number.
 */
export const textOfKey = (values: readonly unknown[]): string =>
  values.length === 1 && typeof values[0] !== 'object'
    ? display(values[0])
    : JSON.stringify(values, (_, value: unknown) =>
        typeof value === 'number' || typeof value === 'bigint' ? String(value) : value,
      )
