import type { ValidationArguments } from 'class-validator'
import { type Class, classOf } from '../../metadata/types.js'
import { isList } from '../../support.js'
import type { Decoration, Implementation } from './storage.js'

const TOKEN = /\$(?:constraint(\d+)|value|property|target)/g

/** What class-validator hands to validators and message functions. Without a bean, they get an empty object. */
export function argumentsFor(decoration: Decoration, bean: object | undefined, value: unknown): ValidationArguments {
  const { target, propertyName: property, constraints } = decoration
  const targetName = (bean ? classOf(bean) : (target as Class)).name
  return { targetName, property, object: bean ?? {}, value, constraints }
}

/** The message that class-validator would give. */
export function messageFor(
  { message }: Decoration,
  implementation: Implementation | undefined,
  args: ValidationArguments,
): string {
  const template =
    typeof message === 'function' ? message(args) : message || implementation?.instance.defaultMessage?.(args)
  return fillIn(template ?? '', args)
}

/** For a refusal by the database, which comes with neither a bean nor a value. */
export function messageWithoutValue(decoration: Decoration, implementation: Implementation): string {
  // `@Length` would call a missing value too short. For one that has no length, it names both limits.
  const hasTwoLimits = implementation.name === 'isLength' && typeof decoration.constraints[1] === 'number'
  const args = argumentsFor(decoration, undefined, hasTwoLimits ? {} : undefined)
  // A message function is entitled to a value, so it is not asked.
  const message = typeof decoration.message === 'string' ? decoration.message : ''
  return messageFor({ ...decoration, message }, implementation, args)
}

/** In one pass, so that a token inside a value stays as it is. */
function fillIn(template: string, { constraints, value, property, targetName }: ValidationArguments): string {
  return template.replace(TOKEN, (token, position: string | undefined) => {
    if (token === '$property') return property
    if (token === '$target') return targetName
    if (token === '$value') return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : token
    const index = Number(position) - 1
    return isList(constraints) && index in constraints ? textOf(constraints[index]) : token
  })
}

function textOf(constraint: unknown): string {
  if (isList(constraint)) return constraint.join(', ')
  return String(typeof constraint === 'symbol' ? constraint.description : constraint)
}
