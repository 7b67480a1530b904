import type { EntityMetadata } from 'typeorm'
import { familyOf, rootOf } from '../../entities/inheritance.js'
import { slotAt } from '../../entities/shape.js'
import type { Requirement } from '../../schema/match-sql.js'
import type { Resolved } from '../rule.js'

/**
 * The requirements that select the rows which a rule applies to: those that are of a class that has the rule, and meet
 * its `When` condition. It returns nothing if the condition is a function, or names a property that has no column.
 */
export function subjectOf({ table, placement: { entities, member, shape } }: Resolved): Requirement[] | undefined {
  if (member.when && !member.condition?.match) return undefined
  const requirements = Object.entries(member.condition?.match ?? {}).map(([path, wanted]): Requirement | undefined => {
    const slot = slotAt(shape, path)
    return slot?.kind === 'column' && !slot.column.isVirtualProperty ? { column: slot.column, wanted } : undefined
  })
  if (entities.length < familyOf(table).length) requirements.push(ofClasses(entities))
  return requirements.every((requirement) => requirement !== undefined) ? requirements : undefined
}

/** Under single-table inheritance, the requirement that a row is of one of these classes. */
export const ofClasses = (entities: readonly EntityMetadata[]): Requirement => ({
  column: rootOf(entities[0]!).discriminatorColumn!,
  wanted: entities.map(({ discriminatorValue }) => discriminatorValue),
})
