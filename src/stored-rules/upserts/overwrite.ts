import { UNKNOWN } from '../../metadata/unknown.js'
import { type Selection, StoredRow } from '../../rows/loading/stored-row.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { WRITE_KINDS } from '../../typeorm-internals/writes/kinds.js'
import type { Write } from '../../typeorm-internals/writes/write.js'
import { type Cell, COMPUTED, isContent } from '../cells.js'
import { RowChange } from '../row-change.js'
import { upsertOf } from './upsert.js'

/** What a row of an upsert does to the row that it meets. */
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
    // A value that does not fit is refused for that. Any other that is not known is one that the database makes up.
    return cell === UNKNOWN && !this.#proposed.state.storing(this.modelOf(column)).misfit ? COMPUTED : cell
  }
}

/** Stands for a value that only the database knows. */
const SOME_SQL = (): string => 'DEFAULT'

/** A column that this row leaves out, and another row of the call sets, gets its default. */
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

/** A row as a change will leave it, for a later row of the same upsert to meet. */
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
