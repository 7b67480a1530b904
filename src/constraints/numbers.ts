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

export const Min: Limit = /* @__PURE__ */ inclusiveLimit('Min', '>=')
export const Max: Limit = /* @__PURE__ */ inclusiveLimit('Max', '<=')

/** As `Min`; `inclusive: false` excludes the bound itself. */
export const DecimalMin: Limit<{ inclusive: boolean }> = /* @__PURE__ */ decimalLimit('DecimalMin', '>')

/** As `Max`; `inclusive: false` excludes the bound itself. */
export const DecimalMax: Limit<{ inclusive: boolean }> = /* @__PURE__ */ decimalLimit('DecimalMax', '<')

export const Positive: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Positive', {}, () => [bound('>', 0)])
export const PositiveOrZero: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('PositiveOrZero', {}, () => [bound('>=', 0)])
export const Negative: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Negative', {}, () => [bound('<', 0)])
export const NegativeOrZero: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('NegativeOrZero', {}, () => [bound('<=', 0)])

interface Interval {
  min: Numeric
  max: Numeric
}

/** `Min` and `Max` in one violation. */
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

/** A numeric value with no fraction. */
export const Integer: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Integer', {}, () => [{ kind: 'integer' }])

/** A whole number from 0 to 65535. */
export const Port: BuiltIn<Numeric> = /* @__PURE__ */ builtIn('Port', {}, () => [
  { kind: 'integer' },
  bound('>=', 0),
  bound('<=', 65535),
])

/** At most so many digits before and after the point. Zeros at either end are free. */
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
