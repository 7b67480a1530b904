import type { Slot } from '../entities/shape.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isMissing } from '../support.js'
import { isLinked } from './relations.js'
import { Row } from './row.js'
import { viewOfRow } from './view.js'

export type EmbeddedSlot = Extract<Slot, { kind: 'embedded' }>

/** The value for the rules on the embedded property itself. */
export function embeddedValue(row: Row, name: string, slot: EmbeddedSlot): unknown {
  const value = row.written(name, slot)
  if (value === UNKNOWN) return UNKNOWN
  const inner = row.embedded(name, slot.shape)
  if (value === undefined && columnsOf(inner).every((column) => column === UNKNOWN)) return UNKNOWN
  if (isMissing(value)) return value
  return slot.isOptional && isEmpty(inner) ? null : viewOfRow(inner, 'rule')
}

/** The row for the rules inside the embedded object, or `UNKNOWN` where they do not apply. */
export function embeddedToCheck(row: Row, name: string, slot: EmbeddedSlot): unknown {
  const inner = row.embedded(name, slot.shape)
  const { shape, state, knowledge, given, stored } = inner
  // An insert writes the columns of a missing embedded object too, so the rules inside it still apply. But if the
  // object is required, its own rule reports that it is missing, and one violation is enough.
  const isSkipped =
    knowledge === 'stored' ? !stored : !given && (knowledge === 'whole' ? slot.isRequired : isUntouched(inner))
  if (isSkipped || (slot.isOptional && isEmpty(inner))) return UNKNOWN
  if (inner.changesOnly && !row.changes(name)) return UNKNOWN

  const before = new Row(shape, state, 'stored', false, undefined, stored)
  // While an optional object was absent, its null columns were not checked. So a write that makes it appear is checked
  // in whole, like an insert, even for the columns that it leaves unchanged.
  const appears = slot.isOptional && knowledge === 'merged' && columnsOf(before).every(isMissing)
  return appears ? new Row(shape, state, 'whole', false, given, undefined) : inner
}

/**
 * Whether a write without the embedded object leaves its columns alone. An update can still set one by a key like
 * `address.city`.
 */
function isUntouched(row: Row): boolean {
  return row.knowledge === 'merged' || columnsOf(row).every((value) => value === UNKNOWN)
}

/**
 * Whether all the columns are null. Where the stored row is at hand, a column that was not loaded is taken for null.
 */
function isEmpty(row: Row): boolean {
  const isLenient = row.knowledge === 'merged' || row.knowledge === 'stored'
  return columnsOf(row).every((value) => isMissing(value) || (isLenient && value === UNKNOWN))
}

/** A value for each column, good only for telling whether the column ends up null, not null or `UNKNOWN`. */
function columnsOf(row: Row): unknown[] {
  return [...row.shape.slots].flatMap(([name, slot]) => {
    if (slot.kind === 'embedded') return columnsOf(row.embedded(name, slot.shape))
    if (slot.kind === 'column') return [row.isExpression(name) || row.final(name)]
    return slot.relation.isWithJoinColumn ? [isLinked(slot, row) || null] : []
  })
}
