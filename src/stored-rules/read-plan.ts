import { rootOf } from '../entities/inheritance.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { type ActiveStoredRules, findsItsRows } from './active-rules.js'
import { concerns, inputsOf, needsStoredRow } from './inputs.js'
import type { RowChange } from './row-change.js'
import { isAboutChange, type StoredRule, titleOf } from './rule.js'
import { Overwrite } from './upserts/overwrite.js'

/** What has to be read of one table's stored rows before its writes can be judged. They stay locked until they are written. */
export interface ReadPlan {
  /** Those whose verdicts depend on the rows. */
  readonly rules: readonly StoredRule[]
  readonly columns: readonly ColumnMetadata[]
  /** Whether the ordinary rules are to see the stored rows too. */
  readonly loads: boolean
}

/** None where no stored row is needed. */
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
    // What would be wrong with a new row does not count if the row is not new.
    for (const rule of isUpsert && change.write.values ? active.for(change.write) : [])
      if (!needingRows.has(rule) && concerns(rule, change)) needingRows.add(rule)
    loads ||= findsItsRows(change.write) && active.loadsFor(update)
  }
  const rules = [...needingRows]
  // A batch that took its locks one update at a time could deadlock with one that holds them all.
  const locksInOrder = hasChangeRule && updates.length > 1
  if (rules.length === 0 && !loads && !locksInOrder) return undefined

  const readsAll = loads || rules.some(({ placement }) => placement.member.when)
  const columns = readsAll
    ? rootOf(changes[0]!.entity).columns.filter(({ isVirtualProperty }) => !isVirtualProperty)
    : rules.flatMap(inputsOf)
  return { rules, columns, loads }
}

/** For a message: what the rows are needed for. */
export function subjectOfPlan({ rules }: ReadPlan, { entity }: RowChange): string {
  const rule = rules.find(({ name }) => name !== 'UniqueValue') ?? rules[0]
  return rule ? titleOf(rule) : `Under partialWrites: 'load', ${entity.name}`
}
