import type { RelatedRows } from '../metadata/stored-as.js'
import { ownValueOf } from '../metadata/unknown.js'
import { isMissing, isObject, isPlainObject } from '../support.js'

/** The paths at which an object has a part of the key. A form sends empty text for the key of a row that is new. */
export function keyPathsIn(row: unknown, { key }: RelatedRows): RelatedRows['key'] {
  return key.filter((path) => {
    const value = path.reduce<unknown>((holder, name) => (isObject(holder) ? ownValueOf(holder, name) : undefined), row)
    return !isMissing(value) && value !== ''
  })
}

/** Whether an object stands for a stored row. Where no new row is taken it has to, and is told so if it lacks the key. */
export const isReference = (row: unknown, rows: RelatedRows): boolean =>
  rows.reference !== undefined && (rows.newRow === undefined || keyPathsIn(row, rows).length > 0)

/** As in TypeORM, a key of one column may stand for its row. That is also what a form's select sends. */
export function bareKeyNameOf({ reference, key }: RelatedRows): string | undefined {
  return reference && key.flat().length === 1 ? key[0]![0] : undefined
}

/** A new row as it is, or without the key that a form has sent empty, which is then no unknown property. */
export function withoutBlankKey(row: unknown, { key }: RelatedRows): unknown {
  const names = key.flatMap((path) => (path.length === 1 ? path : []))
  if (!isPlainObject(row) || !names.some((name) => Object.hasOwn(row, name))) return row
  return Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)))
}
