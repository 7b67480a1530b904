import { UNKNOWN } from '../metadata/model.js'
import type { Shape, Slot } from '../schema/entity-shape.js'
import { isObject } from '../support.js'
import type { ColumnMetadata, Write } from '../typeorm-internals/active-plugin.js'
import { hasChanged, keyOf, relatedOf } from './relations.js'
import { isFilledIn, type Knowledge, orUnknown, type RowState } from './state.js'

/** An entity, or an embedded object in one, as a write leaves it. The engine validates this in place of a bean. */
export class Row implements RowState {
  constructor(
    readonly shape: Shape,
    readonly write: Write,
    readonly knowledge: Knowledge,
    /** Whether only what changes is to be checked. */
    readonly changesOnly: boolean,
    readonly given: Record<string, unknown> | undefined,
    readonly stored: Record<string, unknown> | undefined,
  ) {}

  /** The value of a property to check, or `UNKNOWN` where there is nothing to check. */
  written(name: string, slot: Slot | undefined): unknown {
    const value = this.#provided(name, slot)
    return value !== UNKNOWN && this.changesOnly && !this.changes(name) ? UNKNOWN : value
  }

  /** The value that the row ends up with, or `UNKNOWN`. */
  final(name: string): unknown {
    const slot = this.shape.slots.get(name)
    const value = this.#provided(name, slot)
    if (value !== UNKNOWN || this.knowledge !== 'merged' || this.isExpression(name)) return value
    if (slot?.kind === 'relation') return UNKNOWN
    return orUnknown(this.stored?.[name])
  }

  changes(name: string): boolean {
    const slot = this.shape.slots.get(name)
    if (this.knowledge !== 'merged') return true
    if (!slot) return this.given?.[name] !== undefined && this.given[name] !== this.stored?.[name]
    if (slot.kind === 'relation') return hasChanged(slot.relation, this)
    if (slot.kind === 'embedded') {
      const inner = this.embedded(name, slot.shape)
      return this.given?.[name] === null || [...slot.shape.slots.keys()].some((key) => inner.changes(key))
    }
    const { column } = slot
    return (
      this.write.changes!.includes(column) ||
      (column.relationMetadata !== undefined && hasChanged(column.relationMetadata, this))
    )
  }

  isExpression(name: string): boolean {
    return (
      this.knowledge !== 'stored' &&
      this.shape.slots.get(name)?.kind === 'column' &&
      typeof this.given?.[name] === 'function'
    )
  }

  embedded(name: string, shape: Shape): Row {
    const [given, stored] = [this.given?.[name], this.stored?.[name]].map((value) =>
      isObject(value) ? value : undefined,
    )
    return new Row(shape, this.write, this.knowledge, this.changesOnly, given, stored)
  }

  /** What the write itself says about a property. */
  #provided(name: string, slot: Slot | undefined): unknown {
    if (slot?.kind === 'relation') return relatedOf(slot.relation, this)
    if (slot?.kind === 'column') return this.#columnValue(name, slot.column)
    const value = (slot && this.knowledge === 'stored' ? this.stored : this.given)?.[name]
    return this.knowledge === 'whole' ? value : orUnknown(value)
  }

  #columnValue(name: string, column: ColumnMetadata): unknown {
    const { knowledge, write } = this
    if (knowledge === 'stored') return orUnknown(this.stored?.[name])
    let value = column.relationMetadata ? keyOf(column, column.relationMetadata, this) : this.given?.[name]
    if (knowledge !== 'whole') return column.isUpdate && typeof value !== 'function' ? orUnknown(value) : UNKNOWN

    if (write.columns ? !write.columns.includes(column.propertyPath) : !column.isInsert) {
      if (!column.isInsert) return UNKNOWN
      value = undefined
    }
    if (typeof value === 'function' || column.isDiscriminator) return UNKNOWN
    if (value === null) return column.generationStrategy === 'increment' ? UNKNOWN : null
    return value === undefined && isFilledIn(column) ? UNKNOWN : value
  }
}
