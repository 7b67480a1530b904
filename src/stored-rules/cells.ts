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
  /** As the entity has it. */
  readonly value: unknown
  /** As the driver takes it. */
  readonly parameter: unknown
}

/** A value that the database works out, or the key of a row that is yet to be inserted. */
export const COMPUTED = Symbol('computed')

/** Null stands for NULL, and `UNKNOWN` for what is not loaded or does not fit. */
export type Cell = Content | null | typeof UNKNOWN | typeof COMPUTED

export const isContent = (cell: Cell): cell is Content => cell !== null && typeof cell === 'object'

/** PostgreSQL loads a `char(n)` with the spaces that fill it, and compares it without them. */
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

/** SQLite's drivers round a large integer as they load it, which will not do for a key. So those are also read as text. */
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
  // A declaration may spell a value otherwise than its column loads it, as with a UUID in capitals.
  const asLoaded = choicesIn(wanted).flatMap((choice) => (choice === null ? [] : [model.store(choice).loaded]))
  return asLoaded.some((choice) => isEqual(withoutPadding(choice, model), cell.value))
}

export function keyOfRow(row: StoredRow): string {
  return textOfKey(row.selection.table.primaryColumns.map((column) => (cellOf(row, column) as Content | null)?.value))
}

/** Whether the column would load the same for both. */
export function areSame(a: Content | null, b: Content | null, model: ColumnModel): boolean {
  if (a === null || b === null) return a === b
  if (isEqual(a.value, b.value) || isEqual(a.parameter, b.parameter)) return true
  const [first, second] = model.isNumeric ? [toDecimal(a.parameter), toDecimal(b.parameter)] : []
  // Instances of a transformer's class are alike if they are written alike.
  return first && second
    ? compareDecimals(first, second) === 0
    : isEqual(model.prepare(a.value), model.prepare(b.value))
}

/** The same text for the same key, whether it was given or loaded. */
export const textOfKey = (values: readonly unknown[]): string =>
  values.length === 1 && typeof values[0] !== 'object'
    ? display(values[0])
    : JSON.stringify(values, (_, value: unknown) =>
        typeof value === 'number' || typeof value === 'bigint' ? String(value) : value,
      )
