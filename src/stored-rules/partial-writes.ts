// With `partialWrites: 'load'`, an update reads its rows for the sake of ordinary rules too.
import { columnsOfShape } from '../entities/property-columns.js'
import type { Shape } from '../entities/shape.js'
import { type Member, rulesWithin } from '../metadata/model.js'
import { isBuiltIn } from '../rows/reviews.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/**
 * Whether some rule reads both a column that the write sets and one that it does not, and so cannot be checked without
 * the stored row. A user's own validator is taken to read every property, unless it has `dependsOn`.
 */
export function lacksValues(shape: Shape, sets: (column: ColumnMetadata) => boolean): boolean {
  const isPartly = (names?: readonly string[]): boolean => {
    const columns = columnsOfShape(shape, names)
    return columns.some(sets) && !columns.every(sets)
  }
  const lacks = (member: Member): boolean =>
    rulesWithin(member).some(({ constraint }) => {
      const { name, kind, when, condition } = member
      if (constraint.storedRule) return false
      const own = kind === 'field' ? [name, ...(constraint.dependsOn ?? [])] : constraint.dependsOn
      if (when) return isPartly(own && condition?.match && [...own, ...Object.keys(condition.match)])
      const readsContext = kind === 'field' && !constraint.dependsOn && !isBuiltIn(constraint)
      return readsContext ? columnsOfShape(shape, [name]).some(sets) : isPartly(own)
    })
  return (
    shape.model.members.some(lacks) ||
    [...shape.slots.values()].some((slot) => slot.kind === 'embedded' && lacksValues(slot.shape, sets))
  )
}
