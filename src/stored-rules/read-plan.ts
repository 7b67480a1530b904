import { rootOf } from '../entities/inheritance.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { asUpdate } from '../typeorm-internals/writes/builder-values.js'
import { type ActiveStoredRules, findsItsRows } from './active-rules.js'
import { concerns, inputsOf, needsStoredRow } from './inputs.js'
import { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule } from './rule.js'

/** What has to be read of one table's stored rows before its writes can be judged. */
export interface ReadPlan {
  readonly columns: readonly ColumnMetadata[]
  /** Whether the rows must stay as they are until they are written. */
  readonly locks: boolean
  /** Whether the ordinary rules are to see the stored rows too. */
  readonly loads: boolean
}

/** None where no stored row is needed. */
export function planRead(changes: readonly RowChange[], active: ActiveStoredRules): ReadPlan | undefined {
  const needingRows = new Set<StoredRule>()
  let loads = false
  let hasChangeRule = false
  const updates = changes.filter(({ isInsert, write }) => !isInsert || write.conflict)
  for (const { write, modelOf } of updates) {
    const update = new RowChange(write.conflict ? asUpdate(write) : write, modelOf)
    for (const rule of active.for(update.write)) {
      hasChangeRule ||= isAboutChange(rule)
      if (concerns(rule, inputsOf(rule), update) && needsStoredRow(rule, update)) needingRows.add(rule)
    }
    loads ||= findsItsRows(write) && active.loadsFor(update)
  }
  const rules = [...needingRows]
  // Holding only some rows of a batch could deadlock with a call that updates them all.
  const locks = loads || rules.some(isAboutChange) || (hasChangeRule && updates.length > 1)
  if (!locks && rules.length === 0) return undefined

  const readsAll = loads || rules.some(({ placement }) => placement.member.when)
  const columns = readsAll
    ? rootOf(changes[0]!.entity).columns.filter(({ isVirtualProperty }) => !isVirtualProperty)
    : rules.flatMap(inputsOf)
  return { columns, locks, loads }
}
