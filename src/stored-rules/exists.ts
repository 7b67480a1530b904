import { rootOf } from '../entities/inheritance.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { cached, groupedBy } from '../support.js'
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
  const { columns, target } = rule
  const written = writes
    .filter(({ metadata }) => rootOf(metadata) === rootOf(target))
    .map((write) => new RowChange(write, reader.settings.modelOf))
  const references = candidates.map((change) => columns.map((column) => change.next(column)))
  const keys = references.map(keyOf)
  const sought = new Map(keys.flatMap((key, i) => (key === undefined ? [] : [[key, references[i] as Content[]]])))
  // An update by criteria or an upsert does not say which rows it changes. So if a table refers to itself, the
  // candidates are counted too: their stored rows have been read, and show the keys.
  const known = rootOf(target) === rule.table ? [...written, ...candidates] : written
  const inserted = written.filter(({ isInsert }) => isInsert)
  const changed = known.filter(({ isInsert }) => !isInsert)
  const byKey = await findTargets(rule, sought, inserted, changed, reader)
  const byObject = new Map<unknown, RowChange>(inserted.map((change) => [change.write.given, change]))

  const { relationMetadata: relation } = columns[0]!
  const targetOf = (change: RowChange, i: number): RowChange | undefined => {
    // A row that this call inserts may have no key yet, and is then known only as the object that the relation holds.
    if (relation && references[i]!.includes(COMPUTED)) return byObject.get(change.write.values!.through(relation))
    return keys[i] === undefined ? undefined : byKey.get(keys[i])
  }
  const suitable = new Map<RowChange, boolean>()
  return candidates.filter((change, i) => {
    if (!references[i]!.includes(null) && columns.some((column) => change.isExpression(column))) return true
    const other = targetOf(change, i)
    if (!other) return keys[i] !== undefined
    return !cached(suitable, other, () => meetsRequirements(rule, other)) || !sharesScope(rule, change, other)
  })
}

/** A reference as text. There is none if a part of it is null or not known. */
const keyOf = (cells: readonly Cell[]): string | undefined =>
  cells.every(isContent) ? textOfKey(cells.map(({ value }) => value)) : undefined

/**
 * The rows that are referred to, by their keys, as this call will leave them. `inserted` and `changed` are what the
 * call does to their table. A row that it removes is left out.
 */
async function findTargets(
  { target, referenced, targetScope, requirements }: ExistsRule,
  sought: ReadonlyMap<string, readonly Content[]>,
  inserted: readonly RowChange[],
  changed: readonly RowChange[],
  reader: RowReader,
): Promise<Map<string | undefined, RowChange>> {
  const wanted = [...targetScope, ...requirements.map(({ column }) => column)]
  const writesByKey = new Map(changed.map(({ key, write }) => [key, write]))
  const untouched: Write = { kind: WRITE_KINDS.partialUpdate, metadata: target, given: undefined, index: () => 0 }
  // The new rows are entered first. If one is upserted and turns out to be stored already, the stored row replaces it.
  const targets = new Map(inserted.map((change) => [keyOf(referenced.map((column) => change.next(column))), change]))
  // Where a plain read may be out of date, the row is read with a shared lock, which the foreign key would take anyway.
  // A key that this call is yet to insert is read without one, since that would lock a gap in the index.
  const lockFor = (key: string): Lock | undefined => (reader.mayBeStale && !targets.has(key) ? 'share' : undefined)
  for (const [lock, entries] of groupedBy(sought, ([key]) => lockFor(key))) {
    const tuples = entries.map(([, tuple]) => tuple)
    for (const { index, row } of await reader.find(target, { columns: referenced }, tuples, wanted, lock)) {
      const write = (writesByKey.size > 0 && writesByKey.get(keyOfRow(row))) || untouched
      if (write.kind.operation !== 'remove')
        targets.set(entries[index]![0], new RowChange(write, reader.settings.modelOf, row))
    }
  }
  return targets
}

const meetsRequirements = ({ requirements }: ExistsRule, other: RowChange): boolean =>
  requirements.every(({ column, wanted }) => {
    const cell = other.next(column)
    // A computed value that is not the caller's SQL is a new key or a delete date, and so is known not to be null.
    if (cell === COMPUTED) return wanted !== null && !other.isExpression(column)
    return cell === UNKNOWN || holdsOneOf(cell, wanted, other.modelOf(column))
  })

/** Whether a row and the one that it refers to have the same scope. A value that is not known is taken to match. */
const sharesScope = ({ scope, targetScope }: ExistsRule, change: RowChange, other: RowChange): boolean =>
  scope.every((column, i) => {
    const counterpart = targetScope[i]!
    if (change.isExpression(column) || other.isExpression(counterpart)) return false
    const [own, theirs] = [change.next(column), other.next(counterpart)]
    // The key of a row that is yet to be inserted cannot equal a value that is already known.
    if (change.state.sent(column) === PENDING_KEY || other.state.sent(counterpart) === PENDING_KEY)
      return typeof own === 'symbol' && typeof theirs === 'symbol'
    return typeof own === 'symbol' || typeof theirs === 'symbol' || areSame(own, theirs, change.modelOf(column))
  })
