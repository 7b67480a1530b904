import type { Selection, StoredRow } from '../../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { areSame, type Cell, cellOf, keyOfRow } from '../cells.js'
import type { RowChange } from '../row-change.js'
import { competes } from '../unique-value.js'
import type { ConflictKey } from './keys.js'
import { Overwrite, RowAfter } from './overwrite.js'

/** What the database has said about one key, for the rows that an upsert proposes. */
export interface Finding {
  readonly by: ConflictKey
  /** The stored row that has a proposed row's key. */
  readonly stored: ReadonlyMap<RowChange, StoredRow>
  /** For a proposed row that shares its key with others, the first of them. */
  readonly firstAlike: ReadonlyMap<RowChange, RowChange>
}

/** A row of the table, while the statement runs. */
interface Slot {
  readonly stored: StoredRow | undefined
  latest: RowChange | undefined
}

/**
 * The rows of an upsert are written in their order, and each finds the table as the earlier ones have left it. This gives
 * what becomes of each, or nothing if one of them meets two rows and only the database knows which it would choose.
 */
export function playThrough(
  proposed: readonly RowChange[],
  findings: readonly Finding[],
  selection: Selection,
  isPassedOver: (row: RowChange) => boolean,
): RowChange[] | undefined {
  const storedSlots = new Map<string, Slot>()
  // For each key, by the first row that has a value: the last that has left that value in the table, and where.
  const holders = findings.map(() => new Map<RowChange | undefined, { row: RowChange; slot: Slot }>())

  function slotMetBy(row: RowChange, { by, stored, firstAlike }: Finding, i: number): Slot | undefined {
    const found = stored.get(row)
    if (found) {
      const slot = storedSlots.get(keyOfRow(found)) ?? { stored: found, latest: undefined }
      storedSlots.set(keyOfRow(found), slot)
      if (!slot.latest || hasKey(slot.latest, by, (column) => cellOf(found, column))) return slot
    }
    const holder = holders[i]!.get(firstAlike.get(row))
    return holder && hasKey(holder.slot.latest!, by, (column) => holder.row.next(column)) ? holder.slot : undefined
  }

  const changes: RowChange[] = []
  for (const row of proposed) {
    const met = findings.map((finding, i) => slotMetBy(row, finding, i))
    const slot = met.find(Boolean) ?? { stored: undefined, latest: undefined }
    const before = slot.latest ? new RowAfter(slot.latest, selection) : slot.stored
    if (before && isPassedOver(row)) continue
    // The primary key is tried first.
    const isCertain = met[0] !== undefined && findings[0]!.by.key.columns === selection.table.primaryColumns
    if (!isCertain && met.some((other) => other && other !== slot)) return undefined

    slot.latest = before ? new Overwrite(row, before) : row
    for (const [i, { by, firstAlike }] of findings.entries()) {
      if (firstAlike.has(row) && hasKey(slot.latest, by, (column) => row.next(column)))
        holders[i]!.set(firstAlike.get(row), { row, slot })
    }
    changes.push(slot.latest)
  }
  return changes
}

/** Whether a change leaves its row in the index, under these values. */
function hasKey(change: RowChange, { key, rule }: ConflictKey, valueOf: (column: ColumnMetadata) => Cell): boolean {
  const hasValue = (column: ColumnMetadata): boolean => {
    const [has, sought] = [change.next(column), valueOf(column)]
    return typeof has !== 'symbol' && typeof sought !== 'symbol' && areSame(has, sought, change.modelOf(column))
  }
  return key.columns.every(hasValue) && (!rule || competes(change, rule))
}
