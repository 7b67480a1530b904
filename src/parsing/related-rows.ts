// Under `whitelist`, a related row in a request is either a reference to a stored row, which has a key, or a new row,
// which has none. These functions tell the two apart.
import type { RelatedRows } from '../metadata/stored-as.js'
import { ownValueOf } from '../metadata/unknown.js'
import { isMissing, isObject, isPlainObject } from '../support.js'

/**
 * The parts of the key that an object has a value for. Empty text is no value, since a form sends it for the key of a
 * new row.
 */
export function keyPathsIn(row: unknown, { key }: RelatedRows): RelatedRows['key'] {
  return key.filter((path) => {
    const value = path.reduce<unknown>((holder, name) => (isObject(holder) ? ownValueOf(holder, name) : undefined), row)
    return !isMissing(value) && value !== ''
  })
}

/**
 * Whether an object is to be read as a reference. If the relation takes no new rows, every object is, so that one
 * without a key is told that the key is missing.
 */
export const isReference = (row: unknown, rows: RelatedRows): boolean =>
  rows.reference !== undefined && (rows.newRow === undefined || keyPathsIn(row, rows).length > 0)

/**
 * The name of the key, if it has one column and so may be sent in place of the row, as in `member=1`. TypeORM allows
 * that too, and it is what a form's select sends.
 */
export function bareKeyNameOf({ reference, key }: RelatedRows): string | undefined {
  return reference && key.flat().length === 1 ? key[0]![0] : undefined
}

/** A new row without the empty key that a form sends for it, which `forbidNonWhitelisted` would otherwise refuse. */
export function withoutBlankKey(row: unknown, { key }: RelatedRows): unknown {
  const names = key.flatMap((path) => (path.length === 1 ? path : []))
  if (!isPlainObject(row) || !names.some((name) => Object.hasOwn(row, name))) return row
  return Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)))
}
