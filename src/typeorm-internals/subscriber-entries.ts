import type { DataSource } from 'typeorm'
import { isList, isObject } from '../support.js'

/** What the `subscribers` option lists, before TypeORM follows its globs and drops what it does not know. */
export function subscriberEntriesOf({ options }: DataSource): unknown[] {
  const { subscribers = [] } = options
  return isList(subscribers) ? subscribers.flat() : isObject(subscribers) ? Object.values(subscribers) : []
}
