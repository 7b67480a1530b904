import { UNKNOWN } from '../metadata/unknown.js'
import { areSame, type Cell, COMPUTED, type Content, isContent } from './cells.js'
import type { RowChange } from './row-change.js'
import type { ChangeRule } from './rule.js'

/** Whether a write breaks `Immutable` or `Transitions`. What the database works out cannot be judged, and so does. */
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
    if (rule.name === 'Immutable') return true
    const allowed = isContent(before)
      ? Object.hasOwn(rule.map, nameOf(before))
        ? rule.map[nameOf(before)]
        : []
      : rule.initial
    return !allowed?.some((state) =>
      state === null || after === null ? state === after : String(state) === nameOf(after),
    )
  })
}

/** Whether a value that is null, or a new row's, may become anything. */
const mayLeaveNull = (rule: ChangeRule, { isInsert }: RowChange): boolean =>
  rule.name === 'Immutable' ? isInsert || !rule.freezesNull : rule.initial === undefined

/** The keys of a map are text, whatever the states are. */
const nameOf = ({ value }: Content): string => String(value)
