import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { StoredRow } from '../rows/loading/stored-row.js'
import { WriteState } from '../rows/state.js'
import { isMissing } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { PENDING_KEY, type Write } from '../typeorm-internals/writes/write.js'
import { type Cell, cellOf, COMPUTED, contentOf, keyOfRow, textOfKey } from './cells.js'

/** One row before and after one write. */
export class RowChange {
  constructor(
    readonly write: Write,
    readonly modelOf: ColumnModels,
    /** The row as it is stored. It is missing for a new row, and for one that has not been read. */
    readonly before?: StoredRow,
    /** All the rows that one update changes share this, so that the new values are worked out only once. */
    readonly state = new WriteState(write),
  ) {}

  /**
   * The write that the caller made, on which a violation is reported. It differs from `write` only for an `Overwrite`.
   */
  get origin(): Write {
    return this.write
  }

  /** A value that is equal for all the changes of one row, even if the row has no key yet. */
  get identity(): unknown {
    return this.key ?? this
  }

  get isInsert(): boolean {
    return this.write.kind.operation === 'insert'
  }

  get entity(): EntityMetadata {
    return this.before?.entity ?? this.write.metadata
  }

  /** The primary key of the stored row, as text. */
  get key(): string | undefined {
    const { metadata, identifier } = this.write
    return (
      (this.before && keyOfRow(this.before)) ??
      (identifier && textOfKey(metadata.primaryColumns.map((column): unknown => column.getEntityValue(identifier))))
    )
  }

  sets(column: ColumnMetadata): boolean {
    return this.isInsert || this.state.sent(column) !== undefined || this.#isDeleteDate(column)
  }

  isExpression(column: ColumnMetadata): boolean {
    return typeof this.state.sent(column) === 'function'
  }

  /** What the column holds before the write. */
  previous(column: ColumnMetadata): Cell {
    return this.before ? cellOf(this.before, column) : UNKNOWN
  }

  /** What the column will hold after the write. */
  next(column: ColumnMetadata): Cell {
    const { write, state } = this
    if (this.#isDeleteDate(column)) return write.kind.operation === 'recover' ? null : COMPUTED
    const model = this.modelOf(column)
    if (column.isDiscriminator && this.isInsert) return contentOf(write.metadata.discriminatorValue, model)
    if (write.conflict && model.ignoresInserted && !write.values!.listsColumns) return UNKNOWN
    const sent = state.sent(column)
    if (typeof sent === 'function' || sent === PENDING_KEY) return COMPUTED
    if (sent === undefined && !this.isInsert) return this.previous(column)

    const { isNull, misfit, loaded } = state.storing(model)
    if (isNull) return null
    const value = loaded === UNKNOWN && sent === undefined ? model.loadedDefault : loaded
    if (misfit || (value === UNKNOWN && isMissing(sent))) return UNKNOWN
    // SQLite stores a large integer exactly, and only its drivers round it as they load it. So the sent value is the
    // true one.
    const isRounded = model.kind === 'integer' && typeof value === 'number' && !Number.isSafeInteger(value)
    return contentOf(value === UNKNOWN || isRounded ? sent : value, model)
  }

  #isDeleteDate({ isDeleteDate }: ColumnMetadata): boolean {
    return isDeleteDate && (this.write.kind.operation === 'recover' || this.write.kind.operation === 'softRemove')
  }
}
