import type { DataSource } from 'typeorm'
import { type BeanType, hierarchyOf } from '../metadata/types.js'
import { isList, isObject } from '../support.js'

/** What the `subscribers` option lists, before TypeORM follows its globs and drops what it does not know. */
export function subscriberEntriesOf({ options }: DataSource): unknown[] {
  const { subscribers = [] } = options
  return isList(subscribers) ? subscribers.flat() : isObject(subscribers) ? Object.values(subscribers) : []
}

/** The class of an entry and its superclasses, the most distant first. An entry may be a class or an instance. */
export function classesOfEntry(entry: unknown): BeanType[] {
  const type: unknown = typeof entry === 'function' ? entry : (entry as object | undefined)?.constructor
  return typeof type === 'function' ? hierarchyOf(type) : []
}
