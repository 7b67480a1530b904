import { isDate, isObject, isThenable } from '../../support.js'
import type { ColumnMetadata, RelationMetadata } from '../metadata.js'

/** Where TypeORM keeps the value of a lazy relation once it has one. */
export function lazyStorageOf(property: string): string {
  return `__${property}__`
}

/**
 * The value of a relation as `save` sees it. A lazy one is read from TypeORM's storage, since its property would start
 * a query.
 */
export function relatedIn({ isLazy, propertyName }: RelationMetadata, holder: object | undefined): unknown {
  return holder && Reflect.get(holder, isLazy ? lazyStorageOf(propertyName) : propertyName)
}

/**
 * The value of a lazy relation if it is loaded. That includes a plain value in a class field or an object literal,
 * which hides TypeORM's accessor.
 */
export function loadedLazily(holder: object, property: string): unknown {
  const stored: unknown = Reflect.get(holder, lazyStorageOf(property))
  const own: unknown = Object.getOwnPropertyDescriptor(holder, property)?.value
  return stored !== undefined || isThenable(own) ? stored : own
}

/** The entity itself, or the embedded object in it that has this column or relation. */
export function holderOf(
  { embeddedMetadata }: ColumnMetadata | RelationMetadata,
  entity: object | undefined,
): Holder | undefined {
  if (!embeddedMetadata) return entity as Holder | undefined
  const holder = embeddedMetadata.parentPropertyNames.reduce<unknown>(
    (outer, name) => (isObject(outer) ? outer[name] : undefined),
    entity,
  )
  return isObject(holder) ? holder : undefined
}

type Holder = Record<string, unknown>

/** As `relatedIn`, from the entity itself even where the relation is inside an embedded object. */
export function relatedTo(relation: RelationMetadata, entity: object | undefined): unknown {
  return relatedIn(relation, holderOf(relation, entity))
}

/** Whether a relation's value is an object to take a key from, rather than the key itself. */
export const isEntity = (value: unknown): value is object =>
  isObject(value) && !isDate(value) && !ArrayBuffer.isView(value)

/** Whether a join column is a property of its own, beside its relation. */
export const hasIdProperty = (column: ColumnMetadata): boolean =>
  column.propertyName !== column.relationMetadata?.propertyName

/** Sets a column's value on the entity, creating the embedded objects on the way, and returns the entity. */
export function withValueAt(entity: Holder, column: ColumnMetadata, value: unknown, key = column.propertyName): Holder {
  const path = column.embeddedMetadata?.parentPropertyNames ?? []
  path.reduce((outer, name) => (outer[name] ??= {}) as Holder, entity)[key] = value
  return entity
}
