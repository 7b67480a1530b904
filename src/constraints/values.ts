import type { ConstraintOptions } from '../metadata/constraint.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import type { TypeName } from '../metadata/meaning.js'
import { type Class, nameOf } from '../metadata/types.js'
import { isDate, isList, isObject, isSet } from '../support.js'
import { constraintMark, demand, demandChoice, readOptions } from './built-in.js'

export const TYPE_TESTS: Readonly<Record<TypeName, (value: unknown) => boolean>> = {
  string: (value) => typeof value === 'string',
  number: (value) => typeof value === 'number' && !Number.isNaN(value),
  bigint: (value) => typeof value === 'bigint',
  boolean: (value) => typeof value === 'boolean',
  date: (value) => isDate(value) && !Number.isNaN(value.getTime()),
  array: isList,
  object: (value) => isObject(value) && !isList(value),
}

/**
 * Requires a value of the named type, or an instance of the given class: `@OfType('number')`. Use it for input that
 * TypeScript has not checked, since `Min`, for example, also accepts a numeric string.
 *
 * NaN is not a `'number'`, an invalid `Date` is not a `'date'`, and an array is not an `'object'`. Null and undefined
 * pass.
 */
export const OfType: (type: TypeName | Class, options?: ConstraintOptions) => Constraint =
  /* @__PURE__ */ markerFactory('OfType', (type, options?) => {
    if (typeof type !== 'function') demandChoice<string>(type, Object.keys(TYPE_TESTS), 'the type')
    const [, common] = readOptions(options, {})
    return constraintMark('OfType', { type: nameOf(type) }, common, { meaning: [{ kind: 'type', type }] })
  })

type Choices = readonly unknown[] | ReadonlySet<unknown> | Readonly<Record<string, string | number>>

/**
 * Requires one of the values of an array, a set or an enum: `@OneOf(['draft', 'live'])`. They are compared strictly, so
 * `'1'` is not `1`. Null and undefined pass.
 */
export const OneOf: (values: Choices, options?: ConstraintOptions) => Constraint = /* @__PURE__ */ markerFactory(
  'OneOf',
  (choices, options?) => {
    demand(isObject(choices), 'it takes an array or an enum. Is there a circular import?')
    const values = Object.freeze(isList(choices) || isSet(choices) ? [...choices] : membersOf(choices))
    demand(values.length > 0, 'it needs at least one value')
    const [, common] = readOptions(options, {})
    return constraintMark('OneOf', { values }, common, { meaning: [{ kind: 'oneOf', values }] })
  },
)

/** A numeric enum also maps each number back to its name, and those names are not members. */
function membersOf(enumeration: Record<string, unknown>): unknown[] {
  const isReverse = (key: string, value: unknown): boolean =>
    typeof value === 'string' && typeof enumeration[value] === 'number' && String(enumeration[value]) === key
  return Object.entries(enumeration).flatMap(([key, value]) => (isReverse(key, value) ? [] : [value]))
}
