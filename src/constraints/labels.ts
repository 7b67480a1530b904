import { display } from '../messages/display.js'
import type { ConstraintDescriptor } from '../metadata/constraint.js'
import { isList, isPlainObject } from '../support.js'
import { UNBOUNDED } from './size.js'

const MAX_DEPTH = 3

/** As `display`, with the content of plain objects: an enum's, or a decorator's options. */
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

function argumentsOf(name: string, attributes: ConstraintDescriptor['attributes']): string[] {
  if (name === 'Compare')
    return [[attributes.left, attributes.operator, attributes.right].map((part) => display(part)).join(' ')]
  const isTelling = (value: unknown): boolean =>
    ![undefined, '', false, UNBOUNDED].includes(value as string) &&
    typeof value !== 'function' &&
    !(
      (isPlainObject(value) || (isList(value) && [attributes.scope, attributes.except].includes(value))) &&
      Object.keys(value).length === 0
    )
  // class-validator keeps a decorator's arguments as they were passed. `@IsEnum` has the enum, and then its values.
  const { constraints } = attributes
  if (isList(constraints)) {
    const passed = name === 'isEnum' ? constraints.slice(-1) : constraints
    return passed.filter((value) => isTelling(value) || value === false || value === '').map((value) => written(value))
  }
  const shown = Object.entries(attributes).filter(([key, value]) =>
    key === 'nullsDistinct' ? !value : isTelling(value) || (key === 'inclusive' && !value),
  )
  return shown.map(([key, value]) =>
    shown.length === 1 && key.startsWith('value') ? written(value) : `${key}: ${written(value)}`,
  )
}
