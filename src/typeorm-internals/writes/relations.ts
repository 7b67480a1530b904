import { isObject, isThenable } from '../../support.js'
import type { RelationMetadata } from '../active-plugin.js'

/** Where TypeORM keeps the value of a lazy relation once it has one. */
export function lazyStorageOf(property: string): string {
  return `__${property}__`
}

/** What `save` takes a relation to hold. Reading the property of a lazy one would start a query. */
export function relatedIn({ isLazy, propertyName }: RelationMetadata, holder: object | undefined): unknown {
  return holder && Reflect.get(holder, isLazy ? lazyStorageOf(propertyName) : propertyName)
}

/** The value of a lazy relation if it is at hand, also where a field or a literal hides TypeORM's accessor. */
export function loadedLazily(holder: object, property: string): unknown {
  const stored: unknown = Reflect.get(holder, lazyStorageOf(property))
  const own: unknown = Object.getOwnPropertyDescriptor(holder, property)?.value
  return stored !== undefined || isThenable(own) ? stored : own
}

/** As `relatedIn`, from the entity itself even where the relation is inside an embedded object. */
export function relatedTo(relation: RelationMetadata, entity: object | undefined): unknown {
  const holder = (relation.embeddedMetadata?.parentPropertyNames ?? []).reduce<unknown>(
    (outer, name) => (isObject(outer) ? outer[name] : undefined),
    entity,
  )
  return isObject(holder) ? relatedIn(relation, holder) : undefined
}
