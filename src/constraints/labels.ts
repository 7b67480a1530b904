import { display } from '../messages/display.js'
import type { Attributes, ConstraintDescriptor } from '../metadata/constraint.js'
import { isList, isPlainObject } from '../support.js'
import { UNBOUNDED } from './size.js'

const MAX_DEPTH = 3

/** Prints a value as `display` does, and also shows what is inside arrays and plain objects, such as an enum. */
export function written(value: unknown, depth = 0): string {
  if (!isList(value) && !isPlainObject(value)) return display(value)
  if (depth === MAX_DEPTH) return '…'
  if (isList(value)) return `[${value.map((element) => written(element, depth + 1)).join(', ')}]`
  return `{ ${Object.entries(value)
    .map(([key, inner]) => `${key}: ${written(inner, depth + 1)}`)
    .join(', ')} }`
}

/** A constraint much as it was written, such as `Size(min: 2, max: 14)`. */
export function labelOf({ name, attributes }: ConstraintDescriptor): string {
  const shown = argumentsOf(name, attributes)
  return shown.length === 0 ? name : `${name}(${shown.join(', ')})`
}

function argumentsOf(name: string, attributes: Attributes): string[] {
  if (name === 'Compare')
    return [[attributes.left, attributes.operator, attributes.right].map((part) => display(part)).join(' ')]
  // class-validator keeps a decorator's arguments as they were passed. `@IsEnum` has the enum, and then its values.
  const { constraints } = attributes
  if (isList(constraints)) {
    const passed = name === 'isEnum' ? constraints.slice(-1) : constraints
    return passed.filter((value) => isTelling(value) || value === false || value === '').map((value) => written(value))
  }
  const shown = Object.entries(attributes).filter(([key, value]) => isWorthShowing(key, value))
  return shown.map(([key, value]) =>
    shown.length === 1 && key.startsWith('value') ? written(value) : `${key}: ${written(value)}`,
  )
}

/** A descriptor has its defaults filled in, and does not record what the user wrote. So the usual defaults are left out. */
function isWorthShowing(attribute: string, value: unknown): boolean {
  if (attribute === 'nullsDistinct') return !value
  if (attribute === 'inclusive' && !value) return true
  if ((attribute === 'scope' || attribute === 'except') && isList(value)) return value.length > 0
  return isTelling(value)
}

/** False for a function, which cannot be printed, and for the values that stand for "not set". */
function isTelling(value: unknown): boolean {
  if (isPlainObject(value)) return Object.keys(value).length > 0
  return typeof value !== 'function' && ![undefined, '', false, UNBOUNDED].includes(value as string)
}
