import { isMap, isObject, isSet } from '../support.js'
import { type ColumnType, type Definition, REFUSED } from './type.js'

/** MariaDB's parser gives up at this depth. */
const MAX_DEPTH_ON_MARIADB = 31

const depthOf = (value: unknown): number =>
  isObject(value) ? 1 + Object.values(value).reduce<number>((most, inner) => Math.max(most, depthOf(inner)), 0) : 0

/**
 * Whether JSON text has such an escape. Escaped backslashes are removed first, so that they do not seem to start one.
 * `JSON.stringify` escapes a surrogate only if it lacks its other half, so such an escape always means broken text.
 */
const hasEscape = (json: string, escape: RegExp): boolean =>
  json.includes('\\u') && escape.test(json.replaceAll('\\\\', ''))

const REFUSED_BY_JSONB = /\\u(?:0000|d[89a-f])/

/** SQLite's limit. A few thousand levels would exhaust the call stack of whatever copies, compares or writes the value. */
const MAX_DEPTH_IN_REQUESTS = 1000

const isWithinDepth = (value: unknown, depth: number): boolean =>
  !isObject(value) || (depth > 0 && Object.values(value).every((inner) => isWithinDepth(inner, depth - 1)))

/** Whether a value from a request can be written as JSON, in characters that every database takes. */
export const isPortableJson = (value: unknown): boolean =>
  isWithinDepth(value, MAX_DEPTH_IN_REQUESTS) && !hasEscape(JSON.stringify(value), REFUSED_BY_JSONB)

export const isJson = ({ type }: Definition['column']): boolean =>
  type === 'json' || type === 'jsonb' || type === 'simple-json'

/** `text` is what `simple-json` is stored in. */
export function jsonType({ column, dialect }: Definition, text: ColumnType | undefined): ColumnType | undefined {
  if (!isJson(column)) return undefined
  const refusedEscape = column.type === 'jsonb' ? REFUSED_BY_JSONB : dialect === 'postgres' ? undefined : /\\ud[89a-f]/
  return {
    kind: 'other',
    takes: { message: '{Fits.json}' },
    admits: () => true,
    // JSON turns a `Map` or a `Set` into `{}`, and NaN or an infinity into `null`.
    alters: (value) => isMap(value) || isSet(value) || (typeof value === 'number' && !Number.isFinite(value)),

    store(parameter) {
      if (column.type === 'simple-json' && text) return text.store(parameter)
      const json = String(parameter)
      if (refusedEscape && hasEscape(json, refusedEscape)) return REFUSED
      const parsed = parse(json)
      return dialect === 'mariadb' && depthOf(parsed) > MAX_DEPTH_ON_MARIADB ? REFUSED : parsed
    },
  }
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json)
  } catch {
    return REFUSED
  }
}
