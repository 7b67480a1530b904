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
  /** For each proposed row, the stored row that has the same key, if there is one. */
  readonly stored: ReadonlyMap<RowChange, StoredRow>
  /** For each proposed row that shares its key with other proposed rows, the first of them. */
  readonly firstAlike: ReadonlyMap<RowChange, RowChange>
}

/**
 * A row of the table while the statement runs: as it was stored, if it was, and the latest change that the upsert made.
 */
interface Slot {
  readonly stored: StoredRow | undefined
  latest: RowChange | undefined
}

/**
 * Simulates an upsert. The database writes its rows in order, and each finds the table as the earlier ones have left
 * it.
 *
 * It returns the insert or overwrite that each row becomes. It returns nothing if a row meets two different rows, since
 * only the database knows which of them it would overwrite.
 */
export function playThrough(
  proposed: readonly RowChange[],
  findings: readonly Finding[],
  selection: Selection,
  isPassedOver: (row: RowChange) => boolean,
): RowChange[] | undefined {
  const storedSlots = new Map<string, Slot>()
  // One map for each key. A value that several proposed rows share is represented by the first of them. It maps to the
  // last proposed row that has left this value in the table, and to the slot that it wrote.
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
    // The database tries the primary key first, so a match on that decides, whatever the other keys meet.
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

/** Whether the row is in the key's index after this change, with the values that `valueOf` gives. */
function hasKey(change: RowChange, { key, rule }: ConflictKey, valueOf: (column: ColumnMetadata) => Cell): boolean {
  const hasValue = (column: ColumnMetadata): boolean => {
    const [has, sought] = [change.next(column), valueOf(column)]
    return typeof has !== 'symbol' && typeof sought !== 'symbol' && areSame(has, sought, change.modelOf(column))
  }
  return key.columns.every(hasValue) && (!rule || competes(change, rule))
}
