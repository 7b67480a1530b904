import { isBytes, isDate, isList, isObject, isPlainObject } from './support.js'

/**
 * Whether two values of a column are equal. Dates, bytes, arrays and plain objects are compared by content, and all
 * else by identity.
 */
export function isEqual(a: unknown, b: unknown): boolean {
  if (!isObject(a) || !isObject(b)) return a === b
  if (isDate(a) || isDate(b)) return isDate(a) && isDate(b) && a.getTime() === b.getTime()
  if (isBytes(a) || isBytes(b)) return isBytes(a) && isBytes(b) && Buffer.compare(a, b) === 0
  if (isList(a) ? !isList(b) : !isPlainObject(a) || !isPlainObject(b)) return a === b
  const keys = Object.keys(a)
  return keys.length === Object.keys(b).length && keys.every((key) => Object.hasOwn(b, key) && isEqual(a[key], b[key]))
}
