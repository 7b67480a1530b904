import { ValidationException } from '../exceptions.js'
import type { Match } from '../metadata/constraint.js'
import { isClassSyntax } from '../metadata/decoration-site.js'
import type { Constraint, Marker } from '../metadata/decorator-types.js'
import { markerFactory, markOf } from '../metadata/markers.js'
import type { Condition } from '../metadata/model.js'
import { isDate, isMissing, isObject, isPlainObject } from '../support.js'
import { demand } from './built-in.js'
import { compareDecimals, toDecimal } from './decimal.js'

export const choicesIn = (wanted: unknown): unknown[] => [wanted].flat()

export function demandMatch(match: unknown, attribute: string): asserts match is Match {
  const isValue = (value: unknown): boolean =>
    value === null || isDate(value) || ['string', 'number', 'bigint', 'boolean'].includes(typeof value)
  demand(
    isPlainObject(match) && Object.values(match).flatMap(choicesIn).every(isValue),
    `${attribute} must be an object with a value, or an array of values, for each property`,
  )
}

/** A column may load a number as text, or a boolean as a number. */
export function isAmong(value: unknown, wanted: unknown): boolean {
  const numberOf = (other: unknown) => toDecimal(typeof other === 'boolean' ? Number(other) : other)
  return choicesIn(wanted).some((choice) => {
    if (isMissing(value) || choice === null) return isMissing(value) && choice === null
    if (isDate(choice)) return isDate(value) && value.getTime() === choice.getTime()
    const [a, b] = typeof value === typeof choice ? [] : [numberOf(value), numberOf(choice)]
    return a && b ? compareDecimals(a, b) === 0 : value === choice
  })
}

function conditionOf(condition: unknown): Condition {
  if (typeof condition === 'function') {
    demand(!isClassSyntax(condition), 'it must be called, with a condition')
    const holds = (bean: object): boolean => {
      const verdict = (condition as (bean: object) => unknown)(bean)
      if (verdict instanceof Promise) throw new ValidationException('The condition of @When cannot be asynchronous')
      return Boolean(verdict)
    }
    return { holds, match: undefined }
  }
  demandMatch(condition, 'the condition')
  const tests = Object.entries(condition).map(([path, wanted]) => [path.split('.'), wanted] as const)
  demand(tests.length > 0, 'the condition must name a property')
  const valueAt = (bean: unknown, path: readonly string[]): unknown =>
    path.reduce((outer, name) => (isObject(outer) ? outer[name] : undefined), bean)
  return { holds: (bean) => tests.every(([path, wanted]) => isAmong(valueAt(bean, path), wanted)), match: condition }
}

/**
 * Applies constraints only while the object meets a condition: `@When({ state: 'live' }, NotBlank())`. It goes on a
 * property or a class, and a violation is that of the inner constraint.
 *
 * The condition gives a value, or an array of allowed values, for each property that it names, and all of them must
 * match. Such a condition also becomes part of the database's CHECK. It may instead be a synchronous function of the
 * object, and then the database knows nothing of the rule.
 *
 * For `Immutable` and `Transitions`, the condition is read from the row as it was stored before the write. For any
 * other constraint, it is read from the row as the write leaves it.
 */
export const When: <T = never>(condition: Match | ((bean: T) => unknown), ...constraints: Marker[]) => Constraint =
  /* @__PURE__ */ markerFactory('When', (condition: unknown, ...markers: Marker[]) => {
    demand(markers.length > 0, 'it takes a condition and at least one constraint')
    return { kind: 'when', condition: conditionOf(condition), marks: markers.map(markOf) }
  })
