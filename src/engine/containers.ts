import { specOf } from '../constraints/built-in.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import { isList, isMap, isObject, isPlainObject, isSet } from '../support.js'
import { elementPlace, type Place } from './place.js'

export interface Entry {
  readonly key: unknown
  readonly value: unknown
  readonly place: Place
}

export const isContainer = (value: unknown): boolean => isList(value) || isSet(value) || isMap(value)
export const hasKeys = (value: unknown): boolean => isMap(value) || isPlainObject(value)

const shape = (name: string, test: (value: unknown) => boolean): ConstraintSpec =>
  specOf(name, {}, {}, { meaning: [{ kind: 'test', test }] })

/** What `@Each`, `@EachKey` and `@Valid(() => Type)` demand of a value before there is anything to look into. */
export const SHAPES = {
  elements: shape('Each', (value) => isContainer(value) || isPlainObject(value)),
  keys: shape('Each', hasKeys),
  bean: shape('Valid', isObject),
}

/** The entries of an array, a set, a map or a record, one at a time. Anything else has none. */
export function* entriesOf(container: unknown, place: Place | undefined): Generator<Entry> {
  if (isList(container) || isSet(container)) {
    const style = isList(container) ? 'key' : 'position'
    let index = 0
    for (const value of container) yield { key: index, value, place: elementPlace(place, index++, style) }
  } else if (isMap(container) || isPlainObject(container)) {
    for (const [key, value] of isMap(container) ? container : Object.entries(container)) {
      yield { key, value, place: elementPlace(place, key) }
    }
  }
}
