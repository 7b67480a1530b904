import type { ColumnModels } from '../columns/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { Uniqueness } from '../schema/enforcement.js'
import { cached, groupedBy } from '../support.js'
import { PENDING_KEY } from '../typeorm-internals/writes/write.js'
import { areSame, type Cell, COMPUTED, type Content, holdsOneOf, isContent, keyOfRow } from './cells.js'
import { inputsOf } from './inputs.js'
import type { Collision, RowReader } from './queries/row-reader.js'
import type { Tuple } from './queries/tuple-list.js'
import type { RowChange } from './row-change.js'
import { type Key, titleOf, type UniqueRule } from './rule.js'
import { unjudgeable } from './unjudgeable.js'

/**
 * The order in which TypeORM runs the writes of one call. The rows of an upsert are all of one stage, and keep their
 * order.
 */
const STAGES = { insert: 0, update: 1, remove: 2, softRemove: 3, recover: 4 }

const stageOf = ({ origin }: RowChange): number => STAGES[origin.kind.operation]

/** Whether a value can equal another under this key. */
const isComparable = (cell: Cell, key: Key): cell is Content | null =>
  isContent(cell) || (cell === null && key.nullsAreEqual === true)

/**
 * Whether the row, once it is written, is one of those that must be unique, given `where`, `ignoreDeleted` and its
 * class.
 */
export const competes = (change: RowChange, { among }: UniqueRule): boolean =>
  among.every(({ column, wanted }) => {
    const cell = change.next(column)
    return cell === UNKNOWN || (cell !== COMPUTED && holdsOneOf(cell, wanted, change.modelOf(column)))
  })

/**
 * Returns the candidates that break `UniqueValue`, because a stored row or an earlier row of the call has their value.
 * `all` has every row of the table that the call writes, since any of them may free a value.
 */
export async function findTaken(
  rule: UniqueRule,
  uniqueness: Uniqueness | undefined,
  candidates: readonly RowChange[],
  all: readonly RowChange[],
  reader: RowReader,
): Promise<RowChange[]> {
  const { key } = rule
  // Under a deferred key, a later call in the transaction may still free the value, so only the database can tell.
  // `validateSave`, which may not lock, has no later call, and so is judged here.
  if (uniqueness?.isDeferred && reader.settings.mayLock) return []
  if (!uniqueness && !rule.placement.member.when) requireNoExpression(rule, candidates)

  const rows = candidates
    .filter((change) => competes(change, rule))
    .map((change) => ({ change, tuple: key.columns.map((column) => change.next(column)) }))
    .sort((a, b) => stageOf(a.change) - stageOf(b.change))
  const judged = rows.flatMap(({ change, tuple }) =>
    tuple.every((cell) => isComparable(cell, key)) ? { change, tuple } : [],
  )
  const tuples = judged.map(({ tuple }) => tuple)
  const underNewRows = judged.length < rows.length ? await findRepeatsUnderNewRows(rule, rows, reader) : []
  const collisions = await reader.collisions(rule.table, key, tuples, uniqueness !== undefined)
  if (collisions.length === 0) return underNewRows

  const changeAt = (index: number): RowChange => judged[index]!.change
  const isFree = freedomIn(all, rule, uniqueness, reader.settings.modelOf)
  const repeated = collisions.filter(({ index, first }) => changeAt(first).identity !== changeAt(index).identity)
  const held = collisions.filter(({ index, holder }) => holder && !isFree(keyOfRow(holder), changeAt(index)))
  const stillHeld = reader.mayBeStale ? await thoseStillHeld(held, tuples, rule, reader) : held
  return [...repeated, ...stillHeld].map(({ index }) => changeAt(index)).concat(underNewRows)
}

/**
 * The result of an SQL expression is not known here. An index would check it, but without one it would go unchecked.
 */
function requireNoExpression(rule: UniqueRule, candidates: readonly RowChange[]): void {
  const columns = inputsOf(rule).filter(({ isDeleteDate }) => !isDeleteDate)
  if (candidates.some((change) => columns.some((column) => change.isExpression(column))))
    throw unjudgeable(titleOf(rule), 'an SQL expression, since no index holds it', 'Write the value itself')
}

/**
 * Returns a test of whether a row of the call (`taker`) may have the value of a stored row (`holder`, by its key). It
 * may if it is that row, or if the call removes that row or gives it another value.
 */
function freedomIn(
  all: readonly RowChange[],
  rule: UniqueRule,
  uniqueness: Uniqueness | undefined,
  modelOf: ColumnModels,
): (holder: string, taker: RowChange) => boolean {
  const places = new Map(all.toSorted((a, b) => stageOf(a) - stageOf(b)).map((change, place) => [change, place]))
  const letsGo = (change: RowChange): boolean =>
    change.write.kind.operation === 'remove' ||
    !competes(change, rule) ||
    rule.key.columns.some((column) => {
      const [before, after] = [change.previous(column), change.next(column)]
      return (
        change.sets(column) &&
        (typeof before === 'symbol' || typeof after === 'symbol' || !areSame(before, after, modelOf(column)))
      )
    })
  const leaving = new Map(
    all.filter((change) => !change.isInsert && letsGo(change)).map((change) => [change.identity, change]),
  )
  // An index checks each row as it is written, so under one the holder must give up the value before the taker is
  // written.
  const isOrdered = uniqueness !== undefined && !uniqueness.isDeferred
  return (holder, taker) =>
    holder === taker.identity ||
    (leaving.has(holder) && (!isOrdered || places.get(leaving.get(holder)!)! < places.get(taker)!))
}

/** The transaction's snapshot may show a value that has since been freed. A read with a lock shows the current rows. */
async function thoseStillHeld(
  held: readonly Collision[],
  tuples: readonly Tuple[],
  { table, key }: UniqueRule,
  reader: RowReader,
): Promise<Collision[]> {
  const found = held.map(({ index, holder }) => ({ row: holder!, tuple: tuples[index]! }))
  return (await reader.findAgain(table, key, found, [], 'share')).map(({ index }) => held[index]!)
}

/**
 * Finds the duplicates among rows whose key includes a reference to a parent that the same call inserts. Such a parent
 * has no key yet, so its children can collide only with each other. The parents are told apart as objects.
 */
async function findRepeatsUnderNewRows(
  { table, key }: UniqueRule,
  rows: readonly { change: RowChange; tuple: readonly Cell[] }[],
  reader: RowReader,
): Promise<RowChange[]> {
  const numbers = new Map<unknown, number>()
  const waiting = rows.flatMap(({ change, tuple }) => {
    const parents = key.columns.map((column) => {
      const relation = change.state.sent(column) === PENDING_KEY && column.relationMetadata
      const parent = relation && change.write.values!.through(relation)
      return parent ? cached(numbers, parent, () => numbers.size + 1) : 0
    })
    const rest = tuple.filter((_, i) => !parents[i])
    return parents.some(Boolean) && rest.every((cell) => isComparable(cell, key)) ? { change, parents, rest } : []
  })
  const repeats: RowChange[] = []
  for (const alike of groupedBy(waiting, ({ parents }) => parents.map(Boolean).join()).values()) {
    if (new Set(alike.map(({ parents }) => parents.join())).size === alike.length) continue
    const columns = key.columns.filter((_, i) => !alike[0]!.parents[i])
    // The database says which of the other values are equal.
    const tuples = columns.length > 0 ? alike.map(({ rest }) => rest) : []
    const firsts = await reader.repeats(table, { ...key, columns }, tuples)
    const seen = new Set<string>()
    for (const [i, { change, parents }] of alike.entries()) {
      const value = [...parents, columns.length > 0 ? (firsts.get(i) ?? i) : 0].join()
      if (seen.has(value)) repeats.push(change)
      seen.add(value)
    }
  }
  return repeats
}
