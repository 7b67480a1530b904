import { familyOf } from '../../entities/inheritance.js'
import { slotAt } from '../../entities/shape.js'
import type { Requirement } from '../../schema/match-sql.js'
import type { Resolved } from '../rule.js'

/**
 * The requirements that select the rows which a rule applies to: those that are of a class that has the rule, and meet
 * its `When` condition. It returns nothing if the condition is a function, or names a property that has no column.
 */
export function subjectOf({ table, placement: { entities, member, shape } }: Resolved): Requirement[] | undefined {
  if (member.when && !member.condition?.match) return undefined
  const requirements = Object.entries(member.condition?.match ?? {}).map(([path, wanted]) => {
    const slot = slotAt(shape, path)
    return slot?.kind === 'column' && !slot.column.isVirtualProperty ? { column: slot.column, wanted } : undefined
  })
  if (entities.length < familyOf(table).length) {
    requirements.push({
      column: table.discriminatorColumn!,
      wanted: entities.map(({ discriminatorValue }) => discriminatorValue!),
    })
  }
  return requirements.every((requirement) => requirement !== undefined) ? requirements : undefined
}
