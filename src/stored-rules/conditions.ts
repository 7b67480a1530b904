import type { Shape } from '../entities/shape.js'
import { Row } from '../rows/row.js'
import { WriteState } from '../rows/state.js'
import { meetsCondition } from '../rows/view.js'
import { holderPathOf } from '../schema/placements.js'
import { WRITE_KINDS } from '../typeorm-internals/writes/kinds.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import { conditionColumnsOf } from './inputs.js'
import type { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule } from './rule.js'

/**
 * Whether a rule applies to a row: the row is of a class that has the rule, and meets its `When` condition, if any.
 * `Immutable` and `Transitions` read the condition from the row as it is stored, and the other rules from the row as
 * the write will leave it. `shape` is that of the row's class.
 */
export function applies(rule: StoredRule, change: RowChange, shape: Shape): boolean {
  const { entities, member } = rule.placement
  if (!entities.includes(change.entity)) return false
  if (!member.when) return true

  const readsStored = isAboutChange(rule) && !change.isInsert
  if (readsStored && !change.before) return false
  // If a column of the condition is set by an SQL expression, the condition may turn out true, so the rule applies.
  // `UniqueValue` is the exception: its condition is read from the known values alone.
  const isOpen = (): boolean =>
    !!member.condition?.match && conditionColumnsOf(rule).some((column) => change.isExpression(column))
  if (!readsStored && rule.name !== 'UniqueValue' && isOpen()) return true

  const write = readsStored ? asStored(change) : change.before ? asLoaded(change) : change.write
  let row = Row.of(shape, new WriteState(write), write.kind.knowledge, false)
  for (const name of holderPathOf(rule.placement)) {
    const slot = row.shape.slots.get(name)
    if (slot?.kind === 'embedded') row = row.embedded(name, slot.shape)
  }
  return meetsCondition(member, row)
}

/**
 * The write as `save` would have presented it: with the stored row, from which rules read what the write leaves alone.
 */
export const asLoaded = ({ write, before }: RowChange): Write => ({
  ...write,
  kind: write.kind === WRITE_KINDS.partialUpdate ? WRITE_KINDS.update : write.kind,
  metadata: before!.entity,
  stored: before!.toEntity(),
})

/** The stored row alone, in the form of a write that changes nothing. */
const asStored = ({ before }: RowChange): Write => ({
  kind: WRITE_KINDS.audit,
  metadata: before!.entity,
  given: undefined,
  stored: before!.toEntity(),
  index: () => 0,
})
