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
    /** The row as it is now, where it has been read. */
    readonly before?: StoredRow,
    /** The rows of one update share it, so that its values are worked out once. */
    readonly state = new WriteState(write),
  ) {}

  /** The caller's write, which this stands for. */
  get origin(): Write {
    return this.write
  }

  /** The same for all the changes of one row. */
  get identity(): unknown {
    return this.key ?? this
  }

  get isInsert(): boolean {
    return this.write.kind.operation === 'insert'
  }

  get entity(): EntityMetadata {
    return this.before?.entity ?? this.write.metadata
  }

  /** Of the stored row. */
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

  previous(column: ColumnMetadata): Cell {
    return this.before ? cellOf(this.before, column) : UNKNOWN
  }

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
    // SQLite stores an integer whole, and its drivers round it as they load it.
    const isRounded = model.kind === 'integer' && typeof value === 'number' && !Number.isSafeInteger(value)
    return contentOf(value === UNKNOWN || isRounded ? sent : value, model)
  }

  #isDeleteDate({ isDeleteDate }: ColumnMetadata): boolean {
    return isDeleteDate && (this.write.kind.operation === 'recover' || this.write.kind.operation === 'softRemove')
  }
}
