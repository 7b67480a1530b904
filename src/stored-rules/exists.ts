import { rootOf } from '../entities/inheritance.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { cached, groupedBy } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { WRITE_KINDS } from '../typeorm-internals/writes/kinds.js'
import { PENDING_KEY, type Write } from '../typeorm-internals/writes/write.js'
import { areSame, type Cell, COMPUTED, type Content, holdsOneOf, isContent, keyOfRow, textOfKey } from './cells.js'
import type { Lock, RowReader } from './queries/row-reader.js'
import { RowChange } from './row-change.js'
import type { ExistsRule } from './rule.js'

/**
 * Returns the candidates that break `Exists`, because they refer to no suitable row. The row referred to is judged as
 * this call will leave it, so `writes` has all the writes of the call. A reference that is an SQL expression could
 * point at any row, and so breaks the rule.
 */
export async function findDangling(
  rule: ExistsRule,
  candidates: readonly RowChange[],
  writes: readonly Write[],
  reader: RowReader,
): Promise<RowChange[]> {
  const { modelOf } = reader.settings
  const { columns, referenced, target, targetScope, requirements } = rule
  const keyOf = (cells: readonly Cell[]): string | undefined =>
    cells.every(isContent) ? textOfKey(cells.map(({ value }) => value)) : undefined
  const written = writes
    .filter(({ metadata }) => rootOf(metadata) === rootOf(target))
    .map((write) => new RowChange(write, modelOf))
  const inserted = written.filter(({ isInsert }) => isInsert)
  const byObject = new Map<unknown, RowChange>(inserted.map((change) => [change.write.given, change]))
  const targets = new Map<string | undefined, RowChange>()

  const references = candidates.map((change) => columns.map((column) => change.next(column)))
  const keys = references.map(keyOf)
  const tuples = [...new Map(keys.flatMap((key, i) => (key === undefined ? [] : [[key, references[i] as Content[]]])))]
  const wanted = [...targetScope, ...requirements.map(({ column }) => column)]
  // An update by criteria or an upsert does not say which rows it changes. So if a table refers to itself, the
  // candidates are counted too: their stored rows have been read, and show the keys.
  const known = rootOf(target) === rule.table ? [...written, ...candidates] : written
  const changed = new Map(known.filter(({ isInsert }) => !isInsert).map(({ key, write }) => [key, write]))
  const untouched: Write = { kind: WRITE_KINDS.partialUpdate, metadata: target, given: undefined, index: () => 0 }
  // The new rows are entered first. If one is upserted and turns out to be stored already, the stored row replaces it.
  for (const change of inserted) targets.set(keyOf(referenced.map((column) => change.next(column))), change)
  // Where a plain read may be out of date, the row is read with a shared lock, which the foreign key would take anyway.
  // A key that this call is yet to insert is read without one, since that would lock a gap in the index.
  const lockFor = (key: string): Lock | undefined => (reader.mayBeStale && !targets.has(key) ? 'share' : undefined)
  for (const [lock, sought] of groupedBy(tuples, ([key]) => lockFor(key))) {
    const values = sought.map(([, tuple]) => tuple)
    for (const { index, row } of await reader.find(target, { columns: referenced }, values, wanted, lock)) {
      const write = (changed.size > 0 && changed.get(keyOfRow(row))) || untouched
      if (write.kind.operation !== 'remove') targets.set(sought[index]![0], new RowChange(write, modelOf, row))
    }
  }

  const suitable = new Map<RowChange, boolean>()
  const isSuitable = (other: RowChange): boolean =>
    requirements.every(({ column, wanted }) => {
      const cell = other.next(column)
      if (cell === COMPUTED) return wanted !== null && !other.isExpression(column)
      return cell === UNKNOWN || holdsOneOf(cell, wanted, modelOf(column))
    })
  const shares = (change: RowChange, other: RowChange, column: ColumnMetadata, i: number): boolean => {
    if (change.isExpression(column) || other.isExpression(targetScope[i]!)) return false
    const [own, theirs] = [change.next(column), other.next(targetScope[i]!)]
    const isNew = (owner: RowChange, key: ColumnMetadata): boolean => owner.state.sent(key) === PENDING_KEY
    if (isNew(change, column) || isNew(other, targetScope[i]!))
      return typeof own === 'symbol' && typeof theirs === 'symbol'
    return typeof own === 'symbol' || typeof theirs === 'symbol' || areSame(own, theirs, modelOf(column))
  }
  const { relationMetadata: relation } = columns[0]!
  return candidates.filter((change, i) => {
    if (!references[i]!.includes(null) && columns.some((column) => change.isExpression(column))) return true
    const isPending = relation && references[i]!.includes(COMPUTED)
    const other = isPending
      ? byObject.get(change.write.values!.through(relation))
      : keys[i] === undefined
        ? undefined
        : targets.get(keys[i])
    if (!other) return keys[i] !== undefined
    return (
      !cached(suitable, other, () => isSuitable(other)) ||
      !rule.scope.every((column, j) => shares(change, other, column, j))
    )
  })
}
