import { familyOf } from '../../entities/inheritance.js'
import { slotAt } from '../../entities/shape.js'
import type { Requirement } from '../../schema/match-sql.js'
import type { Resolved } from '../rule.js'

/** The rows that a rule is about: those of its classes that meet its condition. None where SQL cannot say. */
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
