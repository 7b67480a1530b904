import { isMySqlFamily } from '../columns/type.js'
import { rootOf } from '../entities/inheritance.js'
import { UNKNOWN } from '../metadata/model.js'
import { type Cell, contentOf, isContent } from '../rows/stored/cells.js'
import { Change } from '../rows/stored/change.js'
import { concerns, inputsOf, isAboutChange, needsStoredRow } from '../rows/stored/needs.js'
import type { RowReader } from '../rows/stored/reader.js'
import type { StoredRow } from '../rows/stored/stored-row.js'
import type { StoredRule } from '../schema/stored-rules.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { asUpdate } from '../typeorm-internals/writes/builder-values.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import type { Checklist } from './checklist.js'

/** What the writes of one table need of the database before they can be judged. */
export interface Need {
  /** Whether the ordinary rules are to see the stored rows too. */
  readonly loads: boolean
  readonly locks: boolean
  /** None where no stored row is needed. */
  readonly columns: readonly ColumnMetadata[] | undefined
}

export function needOf(changes: readonly Change[], checklist: Checklist): Need {
  const rules = new Set<StoredRule>()
  let loads = false
  let mayLock = false
  const updates = changes.filter(({ write }) => write.kind.operation !== 'insert' || write.conflict)
  for (const { write, modelOf } of updates) {
    const update = new Change(write.conflict ? asUpdate(write) : write, modelOf)
    for (const rule of checklist.storedRulesFor(update.write)) {
      mayLock ||= isAboutChange(rule)
      if (concerns(rule, inputsOf(rule), update) && needsStoredRow(rule, update)) rules.add(rule)
    }
    loads ||= !!(write.criteria ?? write.conflict) && checklist.loadsFor(update)
  }
  // Holding only some rows of a batch could deadlock with a call that updates them all.
  const locks = loads || [...rules].some(isAboutChange) || (mayLock && updates.length > 1)
  const readsAll = loads || [...rules].some(({ placement }) => placement.member.when)
  const columns = readsAll
    ? rootOf(changes[0]!.entity).columns.filter(({ isVirtualProperty }) => !isVirtualProperty)
    : [...rules].flatMap(inputsOf)
  return { loads, locks, columns: locks || rules.size > 0 ? columns : undefined }
}

/** The writes of one table, each with the stored row that it changes. For an upsert that finds one, the write becomes an update. */
export async function withStoredRows(
  changes: readonly Change[],
  { columns, locks }: Need,
  checklist: Checklist,
  reader: RowReader,
): Promise<Change[]> {
  const { modelOf } = checklist
  const first = changes[0]!.write
  const table = rootOf(first.metadata)
  const find = async (
    by: readonly ColumnMetadata[],
    cellOf: (change: Change, column: ColumnMetadata) => Cell,
    isLocking: boolean,
  ): Promise<Map<Change, StoredRow>> => {
    const known = changes
      .map((change) => ({ change, tuple: by.map((column) => cellOf(change, column)) }))
      .flatMap(({ change, tuple }) => (tuple.every(isContent) ? { change, tuple } : []))
    const tuples = known.map(({ tuple }) => tuple)
    const hits = await reader.find(table, by, tuples, columns!, isLocking)
    return new Map(hits.map(({ index, row }) => [known[index]!.change, row]))
  }

  // An upsert finds its rows before it locks them: MariaDB would lock the gap of a missing one, and two inserts deadlock there.
  const met = new Map<Change, StoredRow>()
  for (const key of first.conflict ? keysMetBy(first, checklist) : []) {
    const hits = await find(key, (change, column) => (met.has(change) ? UNKNOWN : change.next(column)), false)
    for (const [change, row] of hits) met.set(change, row)
  }
  const keyOf = (change: Change, column: ColumnMetadata): Cell => {
    const { identifier, conflict } = change.write
    if (conflict) return met.get(change)?.cell(column) ?? UNKNOWN
    return identifier && !change.isInsert ? contentOf(column.getEntityValue(identifier), modelOf(column)) : UNKNOWN
  }
  const rows = first.conflict && !locks ? met : await find(table.primaryColumns, keyOf, locks)
  return changes.map((change) => {
    const [{ write }, row] = [change, rows.get(change)]
    return row ? new Change(write.conflict ? asUpdate(write) : write, modelOf, row, write) : change
  })
}

/** The keys by which an upsert may come upon a stored row, in the order that they are tried. MariaDB heeds no target. */
function keysMetBy(write: Write, checklist: Checklist): (readonly ColumnMetadata[])[] {
  const target = write.conflict!.columns
  if (target.length > 0 && !isMySqlFamily(checklist.rulebook.dialect?.name)) return [target]
  const table = rootOf(write.metadata)
  const nameOf = (key: readonly ColumnMetadata[]): string =>
    JSON.stringify(key.map(({ databaseName }) => databaseName).sort())
  const keysOf = (rules: readonly StoredRule[]): ColumnMetadata[][] =>
    rules
      .filter(
        (rule) => rule.name === 'UniqueValue' && rule.among.length === 0 && checklist.enforcementOf(rule).uniqueness,
      )
      .map(({ columns, scope }) => [...columns, ...scope])
  // Meeting a row by a key that the caller did not name is an accident, which that key's own rule is to refuse.
  const refusing = target.length > 0 ? keysOf(checklist.storedRulesFor(write)).map(nameOf) : []
  const others = [
    ...[...table.uniques, ...table.indices.filter(({ isUnique, where }) => isUnique && !where)].map(
      ({ columns }) => columns,
    ),
    ...keysOf(checklist.rulesOf(write.metadata).storedRules),
  ].filter((key) => !refusing.includes(nameOf(key)))
  const keys = [table.primaryColumns, target, ...others].filter((key) => key.length > 0)
  return [...new Map(keys.map((key) => [nameOf(key), key])).values()]
}
