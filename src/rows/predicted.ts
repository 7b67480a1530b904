import { isEqual } from '../equality.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isMissing } from '../support.js'
import type { ColumnSlot, Row } from './row.js'

/** What a column would load for the value that a write gives it, if that is known and is another value. Otherwise `UNKNOWN`. */
export function predictedValue(row: Row, name: string, slot: ColumnSlot): unknown {
  const given = row.isLoaded(name) ? UNKNOWN : row.written(name, slot)
  if (given === UNKNOWN || (isMissing(given) ? !slot.column.transformer : slot.model.keeps(given))) return UNKNOWN
  const { loaded } = row.state.storing(slot.model)
  return isEqual(given, loaded) ? UNKNOWN : loaded
}

/** The properties that a class-level rule compares, if one of them would be loaded as another value. */
export function predictedPair(row: Row, names: readonly string[]): unknown {
  const predicted = names.map((name) => {
    const slot = row.shape.slots.get(name)
    return slot?.kind === 'column' ? predictedValue(row, name, slot) : UNKNOWN
  })
  if (predicted.every((value) => value === UNKNOWN)) return UNKNOWN
  const values = predicted.map((value, i) => (value === UNKNOWN ? row.final(names[i]!) : value))
  return values.includes(UNKNOWN) ? UNKNOWN : Object.fromEntries(names.map((name, i) => [name, values[i]]))
}
