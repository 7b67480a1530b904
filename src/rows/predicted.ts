import { isEqual } from '../equality.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isMissing } from '../support.js'
import type { ColumnSlot, Row } from './row.js'

/**
 * The value that would be loaded again after this write, such as a rounded decimal. It is `UNKNOWN`, so that nothing is
 * checked twice, if it is the same as the given value or cannot be predicted.
 */
export function predictedValue(row: Row, name: string, slot: ColumnSlot): unknown {
  const given = row.isLoaded(name) ? UNKNOWN : row.written(name, slot)
  if (given === UNKNOWN || (isMissing(given) ? !slot.column.transformer : slot.model.keeps(given))) return UNKNOWN
  const { loaded } = row.state.storing(slot.model)
  return isEqual(given, loaded) ? UNKNOWN : loaded
}

/**
 * As `predictedValue`, for the properties that a class-level rule compares. It is `UNKNOWN` unless one of them would
 * change.
 */
export function predictedPair(row: Row, names: readonly string[]): unknown {
  const predicted = names.map((name) => {
    const slot = row.shape.slots.get(name)
    return slot?.kind === 'column' ? predictedValue(row, name, slot) : UNKNOWN
  })
  if (predicted.every((value) => value === UNKNOWN)) return UNKNOWN
  const values = predicted.map((value, i) => (value === UNKNOWN ? row.final(names[i]!) : value))
  return values.includes(UNKNOWN) ? UNKNOWN : Object.fromEntries(names.map((name, i) => [name, values[i]]))
}
