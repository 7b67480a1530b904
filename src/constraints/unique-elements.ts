import { markerFactory } from '../metadata/markers.js'
import { cached, isDate, isList, isPlainObject, isSet } from '../support.js'
import { type BuiltIn, constraintMark, readOptions } from './built-in.js'

/** Below this depth values are told apart by identity, which keeps hostile nesting off the call stack. */
const MAX_DEPTH = 100

/** Gives equal values the same number. Dates, arrays and plain objects go by content; instances by identity. */
function createNumbering(): (value: unknown, depth: number) => number {
  const byIdentity = new Map<unknown, number>()
  const byContent = new Map<string, number>()

  const contentOf = (value: unknown, depth: number): string | undefined => {
    if (isDate(value)) return `date ${value.getTime()}`
    if (isList(value)) return `list ${value.map((element) => numberOf(element, depth)).join()}`
    if (!isPlainObject(value)) return undefined
    const keys = Object.keys(value).sort()
    return JSON.stringify(keys.map((key) => [key, numberOf(value[key], depth)]))
  }

  const numberOf = (value: unknown, depth: number): number => {
    const known = byIdentity.get(value)
    if (known !== undefined) return known
    // Recorded before the content is read, so that a cycle ends here.
    const own = byIdentity.size
    byIdentity.set(value, own)
    const content = depth < MAX_DEPTH ? contentOf(value, depth + 1) : undefined
    const number = content === undefined ? own : cached(byContent, content, () => own)
    byIdentity.set(value, number)
    return number
  }
  return numberOf
}

function duplicatesIn(collection: Iterable<unknown>): unknown[] {
  const numberOf = createNumbering()
  const seen = new Set<number>()
  const duplicates = new Map<number, unknown>()
  for (const element of collection) {
    const number = numberOf(element, 0)
    if (seen.has(number)) duplicates.set(number, element)
    seen.add(number)
  }
  return [...duplicates.values()]
}

const isCollection = (value: unknown): value is Iterable<unknown> => isList(value) || isSet(value)

/**
 * Requires an array or set in which no two elements are equal. Dates, arrays and plain objects are compared by their
 * content, and instances of other classes by identity. A message of your own can list the repeated elements with
 * `{duplicates}`. Null and undefined pass.
 */
export const UniqueElements: BuiltIn<readonly unknown[] | ReadonlySet<unknown>> = /* @__PURE__ */ markerFactory(
  'UniqueElements',
  (options?) =>
    constraintMark('UniqueElements', ...readOptions(options, {}), {
      meaning: [
        {
          kind: 'test',
          test: (value) => isCollection(value) && duplicatesIn(value).length === 0,
          jsonSchema: { type: 'array', uniqueItems: true },
        },
      ],
      parametersOf: (value) => ({ duplicates: isCollection(value) ? duplicatesIn(value) : [] }),
    }),
)
