import type { Clock } from '../metadata/clock.js'
import type { ConstraintOptions, ConstraintValidatorContext, ValidatorFunction } from '../metadata/constraint.js'
import { isClassSyntax } from '../metadata/decoration-site.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import type { Operator } from '../metadata/meaning.js'
import { isDate, isList, isMissing, isObject, type MaybePromise } from '../support.js'
import { constraintMark, demand, demandChoice, type Options, readOptions } from './built-in.js'
import { compareDecimals, OPERATORS, toDecimal } from './decimal.js'
import { compareMoments, toMoment } from './moment.js'

const OPERATOR_KEYS = { '<': 'LT', '<=': 'LE', '>': 'GT', '>=': 'GE', '==': 'EQ', '!=': 'NE' }

function holds(left: unknown, operator: Operator, right: unknown, clock: Clock): boolean {
  const order = orderOf(left, right, clock)
  if (order !== undefined) return OPERATORS[operator](order)
  // Other values have no order, but can still be the same or not.
  return operator === '==' ? left === right : operator === '!=' && left !== right
}

function orderOf(left: unknown, right: unknown, clock: Clock): number | undefined {
  const [a, b] = [toDecimal(left), toDecimal(right)]
  if (a && b) return compareDecimals(a, b)
  const [earlier, later] = [toMoment(left), toMoment(right)]
  return earlier && later && compareMoments(earlier, later, clock)
}

/**
 * Goes on a class, and compares two of its properties: `@Compare('end', '>', 'start')`. A violation is reported on the
 * first property. The rule passes when either is null or undefined.
 *
 * Numbers, numeric strings and dates are compared by value. Other values have no order, and can only be `==` or `!=`.
 * Since `'0123'` equals `'123'` here, use `Assert` to confirm a password.
 */
export const Compare: (
  left: string,
  operator: Operator,
  right: string,
  options?: ConstraintOptions,
) => Constraint<object> = /* @__PURE__ */ markerFactory('Compare', (left, operator, right, options?) => {
  demand(typeof left === 'string' && typeof right === 'string', 'it takes a property, an operator and a property')
  demandChoice<string>(operator, Object.keys(OPERATORS), 'the operator')
  const [, common] = readOptions(options, {})
  const attributes = { left, operator, right, relation: `{Compare.${OPERATOR_KEYS[operator]}}` }
  const test = (bean: unknown, clock: Clock): boolean => {
    if (!isObject(bean) || isDate(bean) || isList(bean)) return false
    const [first, second] = [bean[left], bean[right]]
    return isMissing(first) || isMissing(second) || holds(first, operator, second, clock)
  }
  return constraintMark('Compare', attributes, common, {
    meaning: [{ kind: 'compare', left, operator, right, test }],
    reportOn: left,
    dependsOn: [left, right],
  })
})

type Predicate<T> = (value: T, context: ConstraintValidatorContext) => MaybePromise<boolean>

const runPredicate: ValidatorFunction = (value, { predicate }, context) =>
  isMissing(value) || (predicate as Predicate<unknown>)(value, context)

/**
 * Makes a rule from a function, for a check that you need only once. On a property the function gets the value, and on
 * a class it gets the object: `@Assert<Stay>((stay) => stay.guests <= stay.beds, { reportOn: 'guests' })`. `reportOn`
 * names the property that the violation is reported on.
 *
 * Null and undefined pass without a call. The function may be asynchronous in a write and under `validateAsync`. The
 * database knows nothing of the rule. For one that has a name, attributes or SQL, see `defineConstraint`.
 */
export const Assert: <T>(predicate: Predicate<T>, options?: Options<{ reportOn: string }>) => Constraint =
  /* @__PURE__ */ markerFactory('Assert', (predicate: unknown, options?: unknown) => {
    demand(typeof predicate === 'function' && !isClassSyntax(predicate), 'it takes a function that returns a boolean')
    const [{ reportOn }, common] = readOptions<{ reportOn?: string }>(options, { reportOn: undefined })
    return constraintMark('Assert', { predicate, reportOn }, common, { validatedBy: runPredicate, reportOn })
  })
