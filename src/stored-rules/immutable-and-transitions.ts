import type { ColumnModels } from '../columns/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { areSame, type Cell, COMPUTED, type Content, isContent } from './cells.js'
import type { RowChange } from './row-change.js'
import type { ChangeRule } from './rule.js'

/** Whether a write breaks `Immutable` or `Transitions`. What the database works out cannot be judged, and so does. */
export function breaksChangeRule(rule: ChangeRule, change: RowChange, modelOf: ColumnModels): boolean {
  return rule.columns.some((column) => {
    if (!change.sets(column)) return false
    const before: Cell = change.isInsert ? null : change.previous(column)
    const after = change.next(column)
    const isFree = before === null && (rule.name === 'Immutable' || rule.initial === undefined)
    if (after === COMPUTED) return !isFree || (!change.isInsert && typeof change.state.sent(column) === 'function')
    if (isFree || after === UNKNOWN || typeof before === 'symbol' || areSame(before, after, modelOf(column)))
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

/** The keys of a map are text, whatever the states are. */
const nameOf = ({ value }: Content): string => String(value)
