import { specOf } from '../constraints/built-in.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import { isList, isMap, isObject, isPlainObject, isSet } from '../support.js'
import type { ValueExtractor } from './extension-points.js'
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
  elements: /* @__PURE__ */ shape('Each', (value) => isContainer(value) || isPlainObject(value)),
  keys: /* @__PURE__ */ shape('Each', hasKeys),
  bean: /* @__PURE__ */ shape('Valid', isObject),
}

/** The entries of an array, a set, a map or a record, one at a time. Anything else has none. */
export function* entriesOf(container: unknown, place: Place | undefined): Generator<Entry> {
  if (isList(container) || isSet(container)) {
    const [style, label] = isList(container) ? (['key'] as const) : (['position', '<iterable element>'] as const)
    let index = 0
    for (const value of container) yield { key: index, value, place: elementPlace(place, index++, style, label) }
  } else if (isMap(container) || isPlainObject(container)) {
    for (const [key, value] of isMap(container) ? container : Object.entries(container)) {
      yield { key, value, place: elementPlace(place, key, 'key', '<map value>') }
    }
  }
}

/** The user's extractor for the nearest class of a value. */
export function extractorFor(
  value: unknown,
  extractors: readonly ValueExtractor[] | undefined,
): ValueExtractor | undefined {
  const fitting = extractors?.filter(({ type }) => value instanceof type)
  return fitting?.findLast(({ type }) => !fitting.some((other) => other.type.prototype instanceof type))
}

export function extractedFrom(container: unknown, extractor: ValueExtractor, place: Place | undefined): Entry[] {
  const entries: Entry[] = []
  const add = (label: string, key: unknown, value: unknown, style: 'key' | 'position' = 'key'): void =>
    void entries.push({ key, value, place: elementPlace(place, key, style, label) })
  extractor.extractValues(container as never, {
    // It adds nothing to the path, and still counts as a level: a wrapper may hold itself.
    value: (_, value) =>
      void entries.push({ key: entries.length, value, place: { ...place!, depth: place!.depth + 1 } }),
    iterableValue: (label, value) => add(label, entries.length, value, 'position'),
    indexedValue: add,
    keyedValue: add,
  })
  return entries
}
