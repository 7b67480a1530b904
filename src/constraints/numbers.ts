import type { ConstraintOptions } from '../metadata/constraint.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import type { Fact } from '../metadata/meaning.js'
import { type BuiltIn, builtIn, constraintMark, demand, demandCount, type Options, readOptions } from './built-in.js'
import { compareDecimals, type Numeric, toDecimal } from './decimal.js'

type Bound = Extract<Fact, { kind: 'bound' }>

function bound(operator: Bound['operator'], limit: Numeric, attribute = 'the value'): Bound {
  const decimal = toDecimal(limit)
  demand(decimal !== undefined && decimal.magnitude !== Infinity, `${attribute} must be a finite number`)
  return { kind: 'bound', operator, limit: (limit as number).toString() }
}

type Limit<A = unknown> = (value: Numeric, options?: Options<A>) => Constraint<Numeric>

function inclusiveLimit(name: string, operator: '<=' | '>='): Limit {
  return markerFactory(name, (value, options?) => {
    const [, common] = readOptions(options, {})
    return constraintMark(name, { value }, common, { meaning: [bound(operator, value)] })
  })
}

function decimalLimit(name: string, operator: '<' | '>'): Limit<{ inclusive: boolean }> {
  return markerFactory(name, (value, options?) => {
    const [{ inclusive }, common] = readOptions(options, { inclusive: true })
    const meaning = [bound(inclusive ? `${operator}=` : operator, value)]
    return constraintMark(name, { value, inclusive }, common, { meaning })
  })
}

/**
 * Requires a number that is at least `value`. Bigints, numeric strings and decimal objects count as numbers, and are
 * compared exactly. Add `OfType('number')` to refuse those. Null and undefined pass.
 */
export const Min: Limit = /* @__PURE__ */ inclusiveLimit('Min', '>=')

/**
 * Requires a number that is at most `value`. Bigints, numeric strings and decimal objects count as numbers, and are
 * compared exactly. Add `OfType('number')` to refuse those. Null and undefined pass.
 */
export const Max: Limit = /* @__PURE__ */ inclusiveLimit('Max', '<=')

/**
 * Requires a number that is at least `value`, as `Min` does, but can also exclude the limit itself:
 * `@DecimalMin('0.5', { inclusive: false })`. Null and undefined pass.
 */
export const DecimalMin: Limit<{ inclusive: boolean }> = /* @__PURE__ */ decimalLimit('DecimalMin', '>')

/**
 * Requires a number that is at most `value`, as `Max` does, but can also exclude the limit itself:
 * `@DecimalMax('99.5', { inclusive: false })`. Null and undefined pass.
 */
export const DecimalMax: Limit<{ inclusive: boolean }> = /* @__PURE__ */ decimalLimit('DecimalMax', '<')

/** Requires a number above zero. Numeric strings count as numbers. Null and undefined pass. */
export const Positive: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Positive', {}, () => [bound('>', 0)])

/** Requires a number that is zero or more. Numeric strings count as numbers. Null and undefined pass. */
export const PositiveOrZero: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('PositiveOrZero', {}, () => [bound('>=', 0)])

/** Requires a number below zero. Numeric strings count as numbers. Null and undefined pass. */
export const Negative: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Negative', {}, () => [bound('<', 0)])

/** Requires a number that is zero or less. Numeric strings count as numbers. Null and undefined pass. */
export const NegativeOrZero: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('NegativeOrZero', {}, () => [bound('<=', 0)])

interface Interval {
  /** The lowest value that passes. 0 unless given. */
  min: Numeric
  /** The highest value that passes. The largest signed 64-bit integer unless given. */
  max: Numeric
}

/**
 * Requires a number from `min` to `max`, both included. `min` is 0 unless given, so `@Range({ max: 10 })` refuses
 * negative numbers. Null and undefined pass.
 */
export const Range: BuiltIn<Numeric, Interval> = /* @__PURE__ */ builtIn<Numeric, Interval>(
  'Range',
  { min: 0, max: '9223372036854775807' },
  ({ min, max }) => {
    const [lower, upper] = [bound('>=', min, 'min'), bound('<=', max, 'max')]
    demand(compareDecimals(toDecimal(min)!, toDecimal(max)!) <= 0, `min (${lower.limit}) is above max (${upper.limit})`)
    return [lower, upper]
  },
  // An unstated `min` stays in the message, since it is what refuses a negative number.
  ({ max }) => (max === undefined ? 'min' : undefined),
)

/** Requires a number with no fraction. Numeric strings count as numbers, so `'3.0'` passes. Null and undefined pass. */
export const Integer: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Integer', {}, () => [{ kind: 'integer' }])

/**
 * Requires a port number: a whole number from 0 to 65535. Numeric strings count as numbers. Null and undefined pass.
 */
export const Port: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Port', {}, () => [
  { kind: 'integer' },
  bound('>=', 0),
  bound('<=', 65535),
])

/**
 * Requires a number with at most `integer` digits before the point, and at most `fraction` digits after it:
 * `@Digits({ integer: 6, fraction: 2 })`. Leading and trailing zeros do not count, except that a bare `0` is one digit.
 * Null and undefined pass.
 */
export const Digits: (
  options: { readonly integer: number; readonly fraction: number } & ConstraintOptions,
) => Constraint<Numeric> = /* @__PURE__ */ builtIn(
  'Digits',
  { integer: NaN, fraction: NaN },
  ({ integer, fraction }) => {
    demandCount(integer, 'integer')
    demandCount(fraction, 'fraction')
    return [{ kind: 'digits', integer, fraction }]
  },
)
