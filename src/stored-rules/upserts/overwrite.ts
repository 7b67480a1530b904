import { UNKNOWN } from '../../metadata/unknown.js'
import { type Selection, StoredRow } from '../../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { WRITE_KINDS } from '../../typeorm-internals/writes/kinds.js'
import type { Write } from '../../typeorm-internals/writes/write.js'
import { type Cell, COMPUTED, isContent } from '../cells.js'
import { RowChange } from '../row-change.js'
import { upsertOf } from './upsert.js'

/** The update that a row of an upsert amounts to, when it meets a row that has the same key. */
export class Overwrite extends RowChange {
  readonly #proposed: RowChange

  constructor(proposed: RowChange, before?: StoredRow) {
    super(asUpdate(proposed.write), proposed.modelOf, before)
    this.#proposed = proposed
  }

  override get origin(): Write {
    return this.#proposed.write
  }

  override get identity(): unknown {
    return this.before instanceof RowAfter ? this.before.identity : super.identity
  }

  override previous(column: ColumnMetadata): Cell {
    return this.before instanceof RowAfter ? this.before.cell(column) : super.previous(column)
  }

  override next(column: ColumnMetadata): Cell {
    if (!upsertOf(this.origin).overwritten.includes(column.databaseName)) return super.next(column)
    const cell = this.#proposed.next(column)
    // A value that does not fit its column is reported by `Fits`, and needs no second violation. Any other unknown
    // value is one that the database will compute, such as a default.
    return cell === UNKNOWN && !this.#proposed.state.storing(this.modelOf(column)).misfit ? COMPUTED : cell
  }
}

/** Stands for a value that only the database knows. */
const SOME_SQL = (): string => 'DEFAULT'

/**
 * Restates a row of an upsert as an update of the columns that the conflict clause sets. If this row has no value for
 * such a column, as when only another row of the call has one, the column is overwritten with its default.
 */
function asUpdate(write: Write): Write {
  const { overwritten, assigned } = upsertOf(write)
  const { values } = write
  const of = (column: ColumnMetadata): unknown => {
    if (assigned.includes(column.databaseName)) return SOME_SQL
    if (!overwritten.includes(column.databaseName)) return undefined
    const value = values ? values.of(column) : SOME_SQL
    return value === undefined ? (column.default ?? null) : value
  }
  return {
    ...write,
    conflict: undefined,
    kind: WRITE_KINDS.partialUpdate,
    values: { isWritten: true, areRaw: values?.areRaw ?? false, of, through: (relation) => values?.through(relation) },
  }
}

/**
 * A row as an earlier row of the same upsert will leave it. A later row that has the same key finds this in the table.
 */
export class RowAfter extends StoredRow {
  readonly identity: unknown
  readonly #cells: ReadonlyMap<string | undefined, Cell>

  constructor(change: RowChange, selection: Selection) {
    const cells = selection.columns.map((column) => [selection.aliasOf(column)!, change.next(column)] as const)
    const rawOf = (cell: Cell): unknown => (isContent(cell) ? cell.parameter : cell === null ? null : undefined)
    super(Object.fromEntries(cells.map(([alias, cell]) => [alias, rawOf(cell)])), selection)
    this.identity = change.identity
    this.#cells = new Map(cells)
  }

  cell(column: ColumnMetadata): Cell {
    const cell = this.#cells.get(this.selection.aliasOf(column))
    return cell === undefined ? UNKNOWN : cell
  }

  override value(column: ColumnMetadata): unknown {
    const cell = this.cell(column)
    return isContent(cell) ? cell.value : super.value(column)
  }
}
