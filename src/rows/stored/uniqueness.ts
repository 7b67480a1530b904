import type { ColumnModels } from '../../columns/model.js'
import { isAmong } from '../../constraints/when.js'
import { UNKNOWN } from '../../metadata/model.js'
import type { Enforcement } from '../../schema/enforcement.js'
import type { UniqueRule } from '../../schema/stored-rules.js'
import { areSame, COMPUTED, isContent } from './cells.js'
import type { Change } from './change.js'
import type { RowReader } from './reader.js'

/** TypeORM inserts first, then updates, and removes last. */
const STAGES = { insert: 0, update: 1, remove: 2, softRemove: 3, recover: 4 }

/** Those of the candidates whose value is taken. `all` has every row of the table that the call writes. */
export async function findTaken(
  rule: UniqueRule,
  { uniqueness, filter }: Enforcement,
  candidates: readonly Change[],
  all: readonly Change[],
  reader: RowReader,
  modelOf: ColumnModels,
): Promise<Change[]> {
  const by = [...rule.columns, ...rule.scope]
  const counts = (change: Change): boolean =>
    rule.among.every(({ column, wanted }) => {
      const cell = change.next(column)
      return cell === UNKNOWN || (cell !== COMPUTED && isAmong(cell?.value, wanted))
    })
  const stageOf = (change: Change): number => STAGES[change.write.operation]
  const judged = candidates
    // The caller has asked the database to pass over a duplicate.
    .filter((change) => !(uniqueness && change.write.values?.ignoresErrors) && counts(change))
    .map((change) => ({ change, tuple: by.map((column) => change.next(column)) }))
    .flatMap(({ change, tuple }) => (tuple.every(isContent) ? { change, tuple } : []))
    .sort((a, b) => stageOf(a.change) - stageOf(b.change))
  const collisions = await reader.collisions(
    rule.table,
    by,
    judged.map(({ tuple }) => tuple),
    filter,
  )
  if (collisions.length === 0) return []

  const places = new Map(all.toSorted((a, b) => stageOf(a) - stageOf(b)).map((change, place) => [change, place]))
  const letsGo = (change: Change): boolean =>
    change.write.operation === 'remove' ||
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
  const isFree = (holder: string, taker: Change): boolean =>
    holder === taker.key ||
    (leaving.has(holder) &&
      (!uniqueness || uniqueness.isDeferred || places.get(leaving.get(holder)!)! < places.get(taker)!))
  return collisions
    .filter(({ index, isRepeat, holder }) => isRepeat || !isFree(holder!, judged[index]!.change))
    .map(({ index }) => judged[index]!.change)
}
