import { specOf } from '../constraints/built-in.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import { UNKNOWN, unlessAbandoned } from '../metadata/unknown.js'
import { isList, isMap, isObject, isPlainObject, isSet } from '../support.js'
import type { ValueExtractor } from './extension-points.js'
import { insideWrapper, MAP_VALUE } from './nodes.js'
import { elementPlace, type Place } from './place.js'

export interface Entry {
  readonly key: unknown
  readonly value: unknown
  readonly place: Place
}

/**
 * An entry from a user's extractor. That may give one key twice, as a multimap does, so the entry is identified by
 * `turn`, its position among those that were given.
 */
interface ExtractedEntry extends Entry {
  readonly turn: number
  readonly isKeyed: boolean
}

export const identityOf = (entry: Entry): unknown => (entry as Partial<ExtractedEntry>).turn ?? entry.key

/**
 * Matters only with a `ValueExtractor` that has `unwrapByDefault`, which moves a property's constraints to the values
 * inside its container. A constraint with `payload: Unwrapping.Skip` checks the container itself instead.
 */
export const Unwrapping = { Skip: 'Unwrapping.Skip' } as const

export const skipsUnwrapping = ({ descriptor }: ConstraintSpec): boolean =>
  [descriptor.payload].flat().includes(Unwrapping.Skip)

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

/**
 * The entries of an array, a set, a map or a plain object, one at a time. Any other value has none. An entry whose
 * value is `UNKNOWN` is left out.
 */
export function* entriesOf(container: unknown, place: Place | undefined): Generator<Entry> {
  if (isSet(container)) {
    let index = 0
    for (const value of container)
      yield { key: index, value, place: elementPlace(place, index++, 'position', '<iterable element>') }
  } else if (isMap(container)) {
    for (const [key, value] of container) yield { key, value, place: elementPlace(place, key, 'key', MAP_VALUE) }
  } else if (isList(container) || isPlainObject(container)) {
    const [keys, label] = isList(container) ? [container.keys()] : [Object.keys(container), MAP_VALUE]
    for (const key of keys) {
      const value = unlessAbandoned((): unknown => Reflect.get(container, key))
      if (value !== UNKNOWN) yield { key, value, place: elementPlace(place, key, 'key', label) }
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

export function extractedFrom(
  container: unknown,
  extractor: ValueExtractor,
  outer: Place | undefined,
): ExtractedEntry[] {
  const entries: ExtractedEntry[] = []
  const add = (key: unknown, value: unknown, place: Place, isKeyed = false): void =>
    void entries.push({ key, value, place, turn: entries.length, isKeyed })
  extractor.extractValues(container as never, {
    value: (name, value) => add(undefined, value, insideWrapper(outer!, name)),
    iterableValue: (name, value) => add(entries.length, value, elementPlace(outer, entries.length, 'position', name)),
    indexedValue: (name, index, value) => add(index, value, elementPlace(outer, index, 'key', name)),
    keyedValue: (name, key, value) => add(key, value, elementPlace(outer, key, 'key', name), true),
  })
  return entries
}
