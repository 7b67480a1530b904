import { rootOf } from '../../entities/inheritance.js'
import { columnsOfShape } from '../../entities/property-columns.js'
import type { Shape } from '../../entities/shape.js'
import { type Member, rulesWithin } from '../../metadata/model.js'
import type { StoredRule } from '../../schema/stored-rules.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { isBuiltIn } from '../reviews.js'
import type { Change } from './change.js'

/** The columns of the row itself that a rule looks at. */
export const inputsOf = (rule: StoredRule): ColumnMetadata[] => [
  ...rule.columns,
  ...rule.scope,
  ...(rule.name === 'UniqueValue' ? rule.among.map(({ column }) => column) : []),
]

export const isAboutChange = ({ name }: StoredRule): boolean => name === 'Immutable' || name === 'Transitions'

/** Whether a write gives a rule anything to judge. */
export function concerns(rule: StoredRule, inputs: readonly ColumnMetadata[], change: Change): boolean {
  const { operation } = change.write.kind
  if (operation === 'remove' || operation === 'softRemove') return false
  return inputs.some((column) => change.sets(column)) || (!isAboutChange(rule) && mayMeetCondition(rule, change))
}

/** Whether a write may make a rule's condition come true. A function, or a getter, may read anything. */
function mayMeetCondition({ placement: { member, shape } }: StoredRule, change: Change): boolean {
  const match = member.condition?.match
  if (!match) return !!member.when
  return Object.keys(match).some((name) => {
    const columns = columnsOfShape(shape, [name])
    return columns.length === 0 || columns.some((column) => change.sets(column))
  })
}

/** Whether judging it takes the stored row. */
export function needsStoredRow(rule: StoredRule, change: Change): boolean {
  if (rule.name !== 'Exists' || rule.placement.member.when || change.write.metadata.childEntityMetadatas.length > 0)
    return true
  // The row referred to may be among those that the write changes.
  const judged =
    rootOf(rule.target) === rule.table ? [...rule.targetScope, ...rule.requirements.map(({ column }) => column)] : []
  return (
    judged.some((column) => change.sets(column)) ||
    [...rule.columns, ...rule.scope].some((column) => change.state.sent(column) === undefined)
  )
}

/** Whether a write sets some of what a rule reads, and not all. The user's code may read any property that it does not rule out. */
export function lacksValues(shape: Shape, sets: (column: ColumnMetadata) => boolean): boolean {
  const isPartly = (names?: readonly string[]): boolean => {
    const columns = columnsOfShape(shape, names)
    return columns.some(sets) && !columns.every(sets)
  }
  const lacks = (member: Member): boolean =>
    rulesWithin(member).some(({ constraint }) => {
      const { name, kind, when, condition } = member
      if (constraint.rowRule) return false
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
