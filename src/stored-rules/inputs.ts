import { rootOf } from '../entities/inheritance.js'
import { columnsOfShape } from '../entities/property-columns.js'
import { cached } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule } from './rule.js'

const inputs = new WeakMap<StoredRule, readonly ColumnMetadata[]>()
const watched = new WeakMap<StoredRule, readonly ColumnMetadata[]>()

/** The columns that a rule reads from the row that is written, apart from those of its `When` condition. */
export const inputsOf = (rule: StoredRule): readonly ColumnMetadata[] =>
  cached(inputs, rule, () => [
    ...rule.columns,
    ...rule.scope,
    ...(rule.name === 'UniqueValue' ? rule.among.map(({ column }) => column) : []),
  ])

/**
 * The columns that a rule's `When` condition may read. A condition that is a function, or names a getter, may read any.
 */
export function conditionColumnsOf({ placement: { member, shape, entities } }: StoredRule): readonly ColumnMetadata[] {
  if (!member.when) return []
  const match = member.condition?.match
  const named = Object.keys(match ?? {}).map((name) => columnsOfShape(shape, [name]))
  return match && named.every((columns) => columns.length > 0) ? named.flat() : rootOf(entities[0]!).columns
}

/**
 * The columns that an update must touch for the rule to need checking. For `Immutable` and `Transitions` that leaves
 * out the columns of the condition, because they read it from the stored row.
 */
export const watchedBy = (rule: StoredRule): readonly ColumnMetadata[] =>
  cached(watched, rule, () => (isAboutChange(rule) ? inputsOf(rule) : [...inputsOf(rule), ...conditionColumnsOf(rule)]))

/** Whether a write gives a rule anything to judge. */
export function concerns(rule: StoredRule, change: RowChange): boolean {
  const { operation } = change.write.kind
  if (operation === 'remove' || operation === 'softRemove') return false
  if (!change.isInsert) return watchedBy(rule).some((column) => change.sets(column))
  if (isAboutChange(rule)) return rule.name === 'Transitions' && rule.initial !== undefined
  const nullCounts = rule.name === 'UniqueValue' && rule.key.nullsAreEqual
  return nullCounts || rule.columns.every((column) => change.next(column) !== null)
}

/**
 * Whether the stored row must be read to judge an update. Only `Exists` can do without, if the update gives all its
 * values.
 */
export function needsStoredRow(rule: StoredRule, change: RowChange): boolean {
  if (rule.name !== 'Exists' || rule.placement.member.when || change.write.metadata.childEntityMetadatas.length > 0)
    return true
  // In a table that refers to itself, the update may also change the row that is referred to.
  const judged =
    rootOf(rule.target) === rule.table ? [...rule.targetScope, ...rule.requirements.map(({ column }) => column)] : []
  return (
    judged.some((column) => change.sets(column)) ||
    [...rule.columns, ...rule.scope].some((column) => change.state.sent(column) === undefined)
  )
}
