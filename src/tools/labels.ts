import { display } from '../messages/display.js'
import type { ConstraintDescriptor } from '../metadata/constraint.js'
import { UNBOUNDED } from '../constraints/size.js'

/** A constraint much as it was written, such as `Size(min: 2, max: 14)`. */
export function labelOf({ name, attributes }: ConstraintDescriptor): string {
  if (name === 'Compare')
    return `Compare(${[attributes.left, attributes.operator, attributes.right].map((part) => display(part)).join(' ')})`
  const isTelling = (value: unknown): boolean =>
    ![undefined, '', false, UNBOUNDED].includes(value as string) && typeof value !== 'function'
  const shown = Object.entries(attributes).filter(([key, value]) => isTelling(value) || (key === 'inclusive' && !value))
  if (shown.length === 0) return name
  return `${name}(${shown.map(([key, value]) => (shown.length === 1 && key.startsWith('value') ? display(value) : `${key}: ${display(value)}`)).join(', ')})`
}
