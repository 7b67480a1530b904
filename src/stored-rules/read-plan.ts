import { rootOf } from '../entities/inheritance.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { type ActiveStoredRules, findsItsRows } from './active-rules.js'
import { concerns, inputsOf, needsStoredRow } from './inputs.js'
import type { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule, titleOf } from './rule.js'
import { Overwrite } from './upserts/overwrite.js'

/**
 * What must be read of one table's stored rows before its writes can be judged. The rows are locked as they are read,
 * so that the verdict still holds when they are written.
 */
export interface ReadPlan {
  /** The rules whose verdicts depend on the stored rows. */
  readonly rules: readonly StoredRule[]
  readonly columns: readonly ColumnMetadata[]
  /** Whether the ordinary rules are to see the stored rows too, as under `partialWrites: 'load'`. */
  readonly loads: boolean
}

/** Plans the read for the writes to one table. It returns nothing if no stored row is needed. */
export function planRead(changes: readonly RowChange[], active: ActiveStoredRules): ReadPlan | undefined {
  const needingRows = new Set<StoredRule>()
  let loads = false
  let hasChangeRule = false
  const updates = changes.filter(({ isInsert, write }) => !isInsert || write.conflict)
  for (const change of updates) {
    const isUpsert = change.isInsert
    const update = isUpsert ? new Overwrite(change) : change
    for (const rule of active.forUpdateBy(change.write)) {
      hasChangeRule ||= isAboutChange(rule) && !isUpsert
      if (!needingRows.has(rule) && concerns(rule, update) && (isUpsert || needsStoredRow(rule, update)))
        needingRows.add(rule)
    }
    // The rules for new rows need the read too: they do not apply to a row of an upsert that turns out to be stored
    // already.
    for (const rule of isUpsert && change.write.values ? active.for(change.write) : [])
      if (!needingRows.has(rule) && concerns(rule, change)) needingRows.add(rule)
    loads ||= findsItsRows(change.write) && active.loadsFor(update)
  }
  const rules = [...needingRows]
  // A batch of updates locks all its rows at once, even if no rule needs them. If it locked them one statement at a
  // time, it could deadlock with another call that locks them in the order of their keys.
  const locksInOrder = hasChangeRule && updates.length > 1
  if (rules.length === 0 && !loads && !locksInOrder) return undefined

  const readsAll = loads || rules.some(({ placement }) => placement.member.when)
  const columns = readsAll
    ? rootOf(changes[0]!.entity).columns.filter(({ isVirtualProperty }) => !isVirtualProperty)
    : rules.flatMap(inputsOf)
  return { rules, columns, loads }
}

/** Names what the rows are read for, to open the message of a write that cannot be judged. */
export function titleOfPlan({ rules }: ReadPlan, { entity }: RowChange): string {
  const rule = rules.find(({ name }) => name !== 'UniqueValue') ?? rules[0]
  return rule ? titleOf(rule) : `Under partialWrites: 'load', ${entity.name}`
}
