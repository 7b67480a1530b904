import type { Shape, Slot } from '../entities/shape.js'
import { isEqual } from '../equality.js'
import { orUnknown, UNKNOWN } from '../metadata/unknown.js'
import { isMissing, isObject } from '../support.js'
import type { Knowledge } from '../typeorm-internals/writes/kinds.js'
import { PENDING_KEY } from '../typeorm-internals/writes/write.js'
import { changesKey, hasChanged, keyOf, relatedOf } from './relations.js'
import type { RowState, WriteState } from './state.js'

export type ColumnSlot = Extract<Slot, { kind: 'column' }>

/**
 * An entity, or an embedded object in one, as a write leaves it. The engine validates this in place of a bean.
 *
 * The value of a column depends on what the write knows of the row. `UNKNOWN` skips the rules that would read it.
 *
 * | The column is sent      | whole                   | merged                       | partial    | stored    |
 * | ----------------------- | ----------------------- | ---------------------------- | ---------- | --------- |
 * | a value                 | that value              | that value                   | that value | as stored |
 * | SQL, or a new row's key | UNKNOWN                 | UNKNOWN                      | UNKNOWN    | as stored |
 * | nothing                 | undefined, meaning null | the object's, else UNKNOWN * | UNKNOWN    | as stored |
 * | nothing, and is filled  | UNKNOWN                 | as above                     | UNKNOWN    | as stored |
 *
 * (*) `written` stops there, for the column's own rules. `final` goes on to the stored value, for rules that read several.
 */
export class Row implements RowState {
  constructor(
    readonly shape: Shape,
    readonly state: WriteState,
    readonly knowledge: Knowledge,
    /** Whether only what changes is to be checked. */
    readonly changesOnly: boolean,
    readonly given: Record<string, unknown> | undefined,
    readonly stored: Record<string, unknown> | undefined,
  ) {}

  /** The entity that a write is about. */
  static of(shape: Shape, state: WriteState, knowledge: Knowledge, changesOnly: boolean): Row {
    const { given, stored } = state.write
    return new Row(shape, state, knowledge, changesOnly, given as Row['given'], stored as Row['stored'])
  }

  /** The value of a property to check, or `UNKNOWN` where there is nothing to check. */
  written(name: string, slot: Slot | undefined): unknown {
    const value = this.#provided(name, slot)
    return value !== UNKNOWN && this.changesOnly && !this.changes(name) ? UNKNOWN : value
  }

  /** The value that the row ends up with, or `UNKNOWN`. */
  final(name: string): unknown {
    const slot = this.shape.slots.get(name)
    const value = this.#provided(name, slot)
    if (value !== UNKNOWN || this.knowledge !== 'merged' || slot?.kind === 'relation') return value
    return slot?.kind === 'column' && this.state.sent(slot.column) !== undefined
      ? UNKNOWN
      : orUnknown(this.stored?.[name])
  }

  /** Whether the write changes a property. Without a stored row to compare with, every property counts as changed. */
  changes(name: string): boolean {
    const slot = this.shape.slots.get(name)
    if (this.knowledge !== 'merged') return true
    if (!slot) {
      const relation = this.shape.relationIds.get(name)
      return relation
        ? hasChanged(relation, this)
        : this.given?.[name] !== undefined && this.given[name] !== this.stored?.[name]
    }
    if (slot.kind === 'relation') return hasChanged(slot.relation, this)
    if (slot.kind === 'embedded') {
      const inner = this.embedded(name, slot.shape)
      return this.given?.[name] === null || [...slot.shape.slots.keys()].some((key) => inner.changes(key))
    }
    const { column } = slot
    return column.relationMetadata ? changesKey(column, this) : this.state.sent(column) !== undefined
  }

  /** Whether the value has come out of the database, rather than being on its way there. */
  isLoaded(name: string): boolean {
    return this.knowledge === 'stored' || !this.changes(name)
  }

  /**
   * Whether the column holds NULL, although its transformer has loaded that as some other value. An audit has read the
   * column itself. For a write, the loaded value is compared with what the transformer makes of NULL.
   */
  wasNull(name: string, { model }: ColumnSlot): boolean {
    const { nullColumns } = this.state
    return (
      nullColumns?.includes(model.column.databaseName) ??
      (this.isLoaded(name) && isEqual(this.stored?.[name], model.loadedNull))
    )
  }

  isExpression(name: string): boolean {
    const slot = this.shape.slots.get(name)
    return slot?.kind === 'column' && typeof this.state.sent(slot.column) === 'function'
  }

  embedded(name: string, shape: Shape): Row {
    const [given, stored] = [this.given?.[name], this.stored?.[name]].map((value) =>
      isObject(value) ? value : undefined,
    )
    return new Row(shape, this.state, this.knowledge, this.changesOnly, given, stored)
  }

  /** What the write itself says about a property. */
  #provided(name: string, slot: Slot | undefined): unknown {
    if (slot?.kind === 'relation') return relatedOf(slot, this)
    if (slot?.kind === 'column') return this.#columnValue(name, slot)
    if (!slot && this.shape.relationIds.has(name)) return this.#relationId(name)
    let value = (slot && this.knowledge === 'stored' ? this.stored : this.given)?.[name]
    // TypeORM finds no columns in a scalar that is given for an embedded object, so that counts as left out.
    if (slot && !isMissing(value) && !isObject(value)) value = undefined
    return this.knowledge === 'whole' ? value : orUnknown(value)
  }

  #relationId(name: string): unknown {
    const relation = this.shape.relationIds.get(name)!
    const [column, ...others] = relation.isWithJoinColumn ? relation.joinColumns : []
    if (!column || others.length > 0) return UNKNOWN
    const key = keyOf(column, this)
    if (key === PENDING_KEY || typeof key === 'function') return UNKNOWN
    return this.knowledge === 'whole' && isMissing(column.default) ? key : orUnknown(key)
  }

  #columnValue(name: string, slot: ColumnSlot): unknown {
    if (this.knowledge === 'stored') return orUnknown(this.stored?.[name])
    const { column } = slot
    const sent = column.relationMetadata ? keyOf(column, this) : this.state.sent(column)
    if (typeof sent === 'function' || sent === PENDING_KEY) return UNKNOWN
    return this.knowledge === 'whole' ? this.#insertedValue(slot, sent) : this.#updatedValue(name, slot, sent)
  }

  #insertedValue({ column, model }: ColumnSlot, sent: unknown): unknown {
    if (column.isDiscriminator || (sent === undefined && !column.isInsert)) return UNKNOWN
    if (sent === null) return model.fillsNull ? UNKNOWN : null

    // Rules expect the entity's form of a value. A raw value is in the column's form, and a transformer may make up a
    // value for one that was left out. In both cases the rules get the value that would be loaded.
    const { areRaw } = this.state.write.values!
    if (areRaw ? sent !== undefined : sent === undefined && column.transformer) {
      const storing = this.state.storing(model)
      if (storing.isNull || storing.misfit) return sent
      return storing.loaded === UNKNOWN && sent !== undefined ? sent : storing.loaded
    }
    return sent === undefined && model.isFilledIn ? UNKNOWN : sent
  }

  #updatedValue(name: string, { column }: ColumnSlot, sent: unknown): unknown {
    // `save` does not send a value that equals the stored one, but the caller has given it all the same.
    const isUnchanged = sent === undefined && this.knowledge === 'merged' && !column.relationMetadata
    const value = isUnchanged ? this.given?.[name] : sent
    const isWritable = column.isUpdate || this.state.sent(column) !== undefined
    return isWritable && typeof value !== 'function' ? orUnknown(value) : UNKNOWN
  }
}
