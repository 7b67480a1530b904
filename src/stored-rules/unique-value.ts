import type { ColumnModels } from '../columns/model.js'
import { isAmong } from '../constraints/when.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { Uniqueness } from '../schema/enforcement.js'
import { cached, groupedBy } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { PENDING_KEY } from '../typeorm-internals/writes/write.js'
import { areSame, type Cell, COMPUTED, isContent } from './cells.js'
import type { RowChange } from './row-change.js'
import type { RowReader } from './row-reader.js'
import type { UniqueRule } from './rule.js'

/** TypeORM inserts first, then updates, and removes last. */
const STAGES = { insert: 0, update: 1, remove: 2, softRemove: 3, recover: 4 }

/** Those of the candidates whose value is taken. `all` has every row of the table that the call writes. */
export async function findTaken(
  rule: UniqueRule,
  uniqueness: Uniqueness | undefined,
  candidates: readonly RowChange[],
  all: readonly RowChange[],
  reader: RowReader,
  modelOf: ColumnModels,
): Promise<RowChange[]> {
  const by = [...rule.columns, ...rule.scope]
  const counts = (change: RowChange): boolean =>
    rule.among.every(({ column, wanted }) => {
      const cell = change.next(column)
      return cell === UNKNOWN || (cell !== COMPUTED && isAmong(cell?.value, wanted))
    })
  const stageOf = (change: RowChange): number => STAGES[change.write.kind.operation]
  const rows = candidates
    // The caller has asked the database to pass over a duplicate.
    .filter((change) => !(uniqueness && change.write.values?.ignoresErrors) && counts(change))
    .map((change) => ({ change, tuple: by.map((column) => change.next(column)) }))
    .sort((a, b) => stageOf(a.change) - stageOf(b.change))
  const judged = rows.flatMap(({ change, tuple }) => (tuple.every(isContent) ? { change, tuple } : []))
  const repeats = judged.length < rows.length ? await findRepeatsUnderNewRows(rule, by, rows, reader) : []
  const collisions = await reader.collisions(
    rule.table,
    by,
    judged.map(({ tuple }) => tuple),
    rule.filter,
    uniqueness !== undefined,
  )
  if (collisions.length === 0) return repeats

  const places = new Map(all.toSorted((a, b) => stageOf(a) - stageOf(b)).map((change, place) => [change, place]))
  const letsGo = (change: RowChange): boolean =>
    change.write.kind.operation === 'remove' ||
    !counts(change) ||
    by.some((column) => {
      const [before, after] = [change.previous(column), change.next(column)]
      return (
        change.sets(column) &&
        (typeof before === 'symbol' || typeof after === 'symbol' || !areSame(before, after, modelOf(column)))
      )
    })
  const leaving = new Map(
    all.filter((change) => !change.isInsert && letsGo(change)).map((change) => [change.key, change]),
  )
  // An index looks at each row as it is written, so a value is free only once its holder has let go of it.
  const isFree = (holder: string, taker: RowChange): boolean =>
    holder === taker.key ||
    (leaving.has(holder) &&
      (!uniqueness || uniqueness.isDeferred || places.get(leaving.get(holder)!)! < places.get(taker)!))
  return collisions
    .filter(({ index, first, holder }) => first < index || !isFree(holder!, judged[index]!.change))
    .map(({ index }) => judged[index]!.change)
    .concat(repeats)
}

/** A row that refers to a new one has no key to compare yet. It can collide only with those that refer to the same object. */
async function findRepeatsUnderNewRows(
  { table }: UniqueRule,
  by: readonly ColumnMetadata[],
  rows: readonly { change: RowChange; tuple: readonly Cell[] }[],
  reader: RowReader,
): Promise<RowChange[]> {
  const numbers = new Map<unknown, number>()
  const waiting = rows.flatMap(({ change, tuple }) => {
    const parents = by.map((column) => {
      const relation = change.state.sent(column) === PENDING_KEY && column.relationMetadata
      const parent = relation && change.write.values!.through(relation)
      return parent ? cached(numbers, parent, () => numbers.size + 1) : 0
    })
    const isComparable = parents.some(Boolean) && tuple.every((cell, i) => parents[i] || isContent(cell))
    return isComparable ? { change, parents, rest: tuple.filter(isContent) } : []
  })
  const repeats: RowChange[] = []
  for (const alike of groupedBy(waiting, ({ parents }) => parents.map(Boolean).join()).values()) {
    if (new Set(alike.map(({ parents }) => parents.join())).size === alike.length) continue
    const columns = by.filter((_, i) => !alike[0]!.parents[i])
    // The database says which of the other values are equal. No stored row can count.
    const equal =
      columns.length > 0
        ? await reader.collisions(
            table,
            columns,
            alike.map(({ rest }) => rest),
            '1 = 0',
          )
        : []
    const firsts = new Map(equal.map(({ index, first }) => [index, first]))
    const seen = new Set<string>()
    for (const [i, { change, parents }] of alike.entries()) {
      const key = [...parents, columns.length > 0 ? (firsts.get(i) ?? i) : 0].join()
      if (seen.has(key)) repeats.push(change)
      seen.add(key)
    }
  }
  return repeats
}
