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
  // An insert writes the columns of a missing embedded object too. If it is required, its own rule says that once.
  const isSkipped =
    knowledge === 'stored' ? !stored : !given && (knowledge === 'whole' ? slot.isRequired : isUntouched(inner))
  if (isSkipped || (slot.isOptional && isEmpty(inner))) return UNKNOWN
  if (inner.changesOnly && !row.changes(name)) return UNKNOWN

  const before = new Row(shape, state, 'stored', false, undefined, stored)
  // The rules never held for an absent object's nulls, so "unchanged" does not excuse them once it appears.
  const appears = slot.isOptional && knowledge === 'merged' && columnsOf(before).every(isMissing)
  return appears ? new Row(shape, state, 'whole', false, given, undefined) : inner
}

/** A dotted key sets a column without an embedded object to hold it. */
function isUntouched(row: Row): boolean {
  return row.knowledge === 'merged' || columnsOf(row).every((value) => value === UNKNOWN)
}

/** Where the stored row is at hand, what it has not loaded gets the benefit of the doubt. */
function isEmpty(row: Row): boolean {
  const isLenient = row.knowledge === 'merged' || row.knowledge === 'stored'
  return columnsOf(row).every((value) => isMissing(value) || (isLenient && value === UNKNOWN))
}

/** What each column ends up with, as far as it is null, not null or `UNKNOWN`. */
function columnsOf(row: Row): unknown[] {
  return [...row.shape.slots].flatMap(([name, slot]) => {
    if (slot.kind === 'embedded') return columnsOf(row.embedded(name, slot.shape))
    if (slot.kind === 'column') return [row.isExpression(name) || row.final(name)]
    return slot.relation.isWithJoinColumn ? [isLinked(slot, row) || null] : []
  })
}
