import { UNKNOWN } from '../metadata/unknown.js'
import { areSame, type Cell, COMPUTED, type Content } from './cells.js'
import type { RowChange } from './row-change.js'
import type { ChangeRule, Transitions } from './rule.js'

/**
 * Whether a write breaks `Immutable` or `Transitions`. A value that the database computes cannot be compared
 * beforehand, so it counts as breaking the rule.
 */
export function breaksChangeRule(rule: ChangeRule, change: RowChange): boolean {
  return rule.columns.some((column) => {
    if (!change.sets(column)) return false
    const before: Cell = change.isInsert ? null : change.previous(column)
    const after = change.next(column)
    const isFree = before === null && mayLeaveNull(rule, change)
    if (before === COMPUTED) return true
    if (after === COMPUTED) return !isFree || (!change.isInsert && change.isExpression(column))
    if (isFree || after === UNKNOWN || before === UNKNOWN || areSame(before, after, change.modelOf(column)))
      return false
    return rule.name === 'Immutable' || !allowsMove(rule, before, after)
  })
}

function allowsMove({ map, initial }: Transitions, before: Content | null, after: Content | null): boolean {
  const isNext = (state: unknown): boolean =>
    state === null || after === null ? state === after : nameOf(state) === nameOf(after.value)
  if (before === null) return initial?.some(isNext) ?? false
  const from = nameOf(before.value)
  return Object.hasOwn(map, from) && !!map[from]?.some(isNext)
}

/** Whether the rule allows any first value: that of a new row, or one that replaces null. */
const mayLeaveNull = (rule: ChangeRule, { isInsert }: RowChange): boolean =>
  rule.name === 'Immutable' ? isInsert || !rule.freezesNull : rule.initial === undefined

/**
 * The name of a state in the map of `Transitions`. The keys of an object are text, even where the states are numbers.
 */
const nameOf = (state: unknown): string => String(state)
