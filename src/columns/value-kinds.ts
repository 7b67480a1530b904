import type { ValueKind } from '../metadata/meaning.js'
import type { ColumnModel } from './model.js'
import type { ColumnKind } from './type.js'

const OF_TEXT: readonly ValueKind[] = ['text', 'words', 'number', 'boolean', 'date']
const OF_NUMBERS: readonly ValueKind[] = ['text', 'number', 'boolean']

/**
 * The kinds of value that each kind of column can hold. The lists are wide, because a rule may ask for another form
 * than the column loads: text can stand for a number, for example.
 */
const HELD: Readonly<Record<ColumnKind, readonly ValueKind[] | undefined>> = {
  text: OF_TEXT,
  padded: OF_TEXT,
  enum: OF_TEXT,
  integer: OF_NUMBERS,
  decimal: OF_NUMBERS,
  float: OF_NUMBERS,
  double: OF_NUMBERS,
  boolean: OF_NUMBERS,
  // A `Date` is an object.
  temporal: ['text', 'date', 'object'],
  collection: ['array'],
  other: undefined,
}

const OF_UUIDS: readonly ValueKind[] = ['text', 'words']

/** Whether a column may hold this kind of value. It is false only if no such value can be stored and loaded again. */
export function mayHold({ column, kind }: ColumnModel, wanted: ValueKind): boolean {
  if (column.transformer) return true
  const held = column.type === 'uuid' && !column.isArray ? OF_UUIDS : HELD[kind]
  return held?.includes(wanted) ?? true
}
