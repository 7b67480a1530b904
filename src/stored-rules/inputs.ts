import { rootOf } from '../entities/inheritance.js'
import { columnsOfShape } from '../entities/property-columns.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule } from './rule.js'

/** The columns of the row itself that a rule looks at. */
export const inputsOf = (rule: StoredRule): ColumnMetadata[] => [
  ...rule.columns,
  ...rule.scope,
  ...(rule.name === 'UniqueValue' ? rule.among.map(({ column }) => column) : []),
]

/** Whether a write gives a rule anything to judge. */
export function concerns(rule: StoredRule, inputs: readonly ColumnMetadata[], change: RowChange): boolean {
  const { operation } = change.write.kind
  if (operation === 'remove' || operation === 'softRemove') return false
  return inputs.some((column) => change.sets(column)) || (!isAboutChange(rule) && mayMeetCondition(rule, change))
}

/** Whether a write may make a rule's condition come true. A function, or a getter, may read anything. */
function mayMeetCondition({ placement: { member, shape } }: StoredRule, change: RowChange): boolean {
  const match = member.condition?.match
  if (!match) return !!member.when
  return Object.keys(match).some((name) => {
    const columns = columnsOfShape(shape, [name])
    return columns.length === 0 || columns.some((column) => change.sets(column))
  })
}

/** Whether judging it takes the stored row. */
export function needsStoredRow(rule: StoredRule, change: RowChange): boolean {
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
