import type { RelatedRows } from '../metadata/stored-as.js'
import { ownValueOf } from '../metadata/unknown.js'
import { isMissing, isObject } from '../support.js'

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
