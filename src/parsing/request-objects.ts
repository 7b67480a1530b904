import { isContainer } from '../engine/containers.js'
import type { BeanType } from '../metadata/types.js'
import { hasTag, isObject, isPlainObject } from '../support.js'

/** Whether a value from a request is an object whose properties can be read as those of a class. */
export function isObjectOfProperties(value: unknown, type: BeanType): value is Record<string, unknown> {
  return isObject(value) && (isPlainObject(value) || !(isContainer(value) || hidesItsContent(value, type)))
}

/**
 * A `URLSearchParams`, a `FormData` or a promise has no properties of its own. It would pass for an empty request, and
 * what it holds would go unchecked. Such built-in objects are known by their tag, as in `[object FormData]`.
 */
function hidesItsContent(value: object, type: BeanType): boolean {
  if (typeof type !== 'string' && value instanceof type) return false
  return !hasTag(value, '[object Object]') && Object.keys(value).length === 0
}
