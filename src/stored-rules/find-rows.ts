import { isMySqlFamily } from '../columns/type.js'
import { rootOf } from '../entities/inheritance.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { StoredRow } from '../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { asUpdate } from '../typeorm-internals/writes/builder-values.js'
import type { Write } from '../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from './active-rules.js'
import { type Cell, cellOf, contentOf, isContent } from './cells.js'
import type { ReadPlan } from './read-plan.js'
import { RowChange } from './row-change.js'
import type { RowReader } from './row-reader.js'
import type { StoredRule } from './rule.js'

/** The writes of one table, each with the stored row that it changes. For an upsert that finds one, the write becomes an update. */
export async function withStoredRows(
  changes: readonly RowChange[],
  { columns, locks }: ReadPlan,
  active: ActiveStoredRules,
  reader: RowReader,
): Promise<RowChange[]> {
  const { modelOf } = active.settings
  const first = changes[0]!.write
  const table = rootOf(first.metadata)
  const find = async (
    by: readonly ColumnMetadata[],
    valueOf: (change: RowChange, column: ColumnMetadata) => Cell,
    isLocking: boolean,
  ): Promise<Map<RowChange, StoredRow>> => {
    const known = changes
      .map((change) => ({ change, tuple: by.map((column) => valueOf(change, column)) }))
      .flatMap(({ change, tuple }) => (tuple.every(isContent) ? { change, tuple } : []))
    const tuples = known.map(({ tuple }) => tuple)
    const hits = await reader.find(table, by, tuples, columns, isLocking)
    return new Map(hits.map(({ index, row }) => [known[index]!.change, row]))
  }

  // An upsert finds its rows before it locks them: MariaDB would lock the gap of a missing one, and two inserts deadlock there.
  const met = new Map<RowChange, StoredRow>()
  for (const key of first.conflict ? keysMetBy(first, active) : []) {
    const hits = await find(key, (change, column) => (met.has(change) ? UNKNOWN : change.next(column)), false)
    for (const [change, row] of hits) met.set(change, row)
  }
  const keyOf = (change: RowChange, column: ColumnMetadata): Cell => {
    const { identifier, conflict } = change.write
    const metRow = met.get(change)
    if (conflict) return (metRow && cellOf(metRow, column)) ?? UNKNOWN
    return identifier && !change.isInsert ? contentOf(column.getEntityValue(identifier), modelOf(column)) : UNKNOWN
  }
  const rows = first.conflict && !locks ? met : await find(table.primaryColumns, keyOf, locks)
  return changes.map((change) => {
    const [{ write }, row] = [change, rows.get(change)]
    return row ? new RowChange(write.conflict ? asUpdate(write) : write, modelOf, row, write) : change
  })
}

/** The keys by which an upsert may come upon a stored row, in the order that they are tried. MariaDB heeds no target. */
function keysMetBy(write: Write, active: ActiveStoredRules): (readonly ColumnMetadata[])[] {
  const target = write.conflict!.columns
  if (target.length > 0 && !isMySqlFamily(active.settings.dialect?.name)) return [target]
  const table = rootOf(write.metadata)
  const nameOf = (key: readonly ColumnMetadata[]): string =>
    JSON.stringify(key.map(({ databaseName }) => databaseName).sort())
  const keysOf = (rules: readonly StoredRule[]): ColumnMetadata[][] =>
    rules
      .filter((rule) => rule.name === 'UniqueValue' && rule.among.length === 0 && active.uniquenessOf(rule))
      .map(({ columns, scope }) => [...columns, ...scope])
  // Meeting a row by a key that the caller did not name is an accident, which that key's own rule is to refuse.
  const refusing = target.length > 0 ? keysOf(active.for(write)).map(nameOf) : []
  const others = [
    ...[...table.uniques, ...table.indices.filter(({ isUnique, where }) => isUnique && !where)].map(
      ({ columns }) => columns,
    ),
    ...keysOf(active.settings.rulesOf(write.metadata).storedRules),
  ].filter((key) => !refusing.includes(nameOf(key)))
  const keys = [table.primaryColumns, target, ...others].filter((key) => key.length > 0)
  return [...new Map(keys.map((key) => [nameOf(key), key])).values()]
}
