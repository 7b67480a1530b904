import type { Clock } from '../metadata/clock.js'
import type { Fact, Meaning } from '../metadata/meaning.js'
import { cached, isMissing } from '../support.js'
import {
  compareDecimals,
  DECIMAL_TEXT,
  exactDouble,
  fractionDigits,
  OPERATORS,
  parseDecimal,
  toDecimal,
} from './decimal.js'
import { countCodePoints, sizeOfCollection } from './size.js'
import { wholeMatch } from './text.js'
import { TYPE_TESTS } from './values.js'

export type Predicate = (value: unknown, clock: Clock) => boolean

const predicates = new WeakMap<Meaning, Predicate>()

/** The function that says whether a value, which may be null, satisfies all the facts of a meaning. */
export function predicateOf(meaning: Meaning): Predicate {
  return cached(predicates, meaning, () => {
    const acceptsNull = !isRequired(meaning)
    const tests = meaning.map(testOf)
    return (value, clock) => {
      if (isMissing(value)) return acceptsNull
      for (const test of tests) if (!test(value, clock)) return false
      return true
    }
  })
}

export function isRequired(meaning: Meaning): boolean {
  return meaning.some((fact) => fact.kind === 'required')
}

/** Decides one fact about a value that is not null. */
export function testOf(fact: Fact): (value: NonNullable<unknown>, clock: Clock) => boolean {
  switch (fact.kind) {
    case 'required':
      return () => true
    case 'absent':
      return () => false
    case 'size':
      return (value) => {
        const isText = typeof value === 'string'
        if (fact.of === (isText ? 'collection' : 'text')) return false
        const size = isText ? countCodePoints(value) : sizeOfCollection(value)
        return size >= fact.min && size <= fact.max
      }
    case 'notBlank':
      return (value) => typeof value === 'string' && value.trim() !== ''
    case 'bound':
      return boundTest(fact)
    case 'integer':
      return (value) => {
        if (typeof value === 'number') return Number.isInteger(value)
        const decimal = toDecimal(value)
        return decimal !== undefined && decimal.magnitude !== Infinity && fractionDigits(decimal) === 0
      }
    case 'digits':
      return (value) => {
        const decimal = toDecimal(value)
        if (decimal === undefined) return false
        // As in Hibernate Validator, a zero written without a point is one integer digit.
        const isBareZero = decimal.sign === 0 && !(typeof value === 'string' && value.includes('.'))
        return (isBareZero ? 1 : decimal.magnitude) <= fact.integer && fractionDigits(decimal) <= fact.fraction
      }
    case 'oneOf': {
      const values = new Set(fact.values)
      return (value) => values.has(value)
    }
    case 'type': {
      const { type } = fact
      return typeof type === 'string' ? TYPE_TESTS[type] : (value) => Object(value) instanceof type
    }
    case 'pattern': {
      const regexp = wholeMatch(fact)
      return (value) => typeof value === 'string' && regexp.test(value)
    }
    case 'compare':
    case 'test':
      return fact.test
  }
}

/**
 * Two different decimals of up to 15 digits never round to the same double, so such text can safely be compared as a
 * number.
 */
const isShortDecimal = (value: unknown): value is string =>
  typeof value === 'string' && value.length <= 15 && DECIMAL_TEXT.test(value)

function boundTest({ operator, limit }: Extract<Fact, { kind: 'bound' }>): (value: unknown) => boolean {
  const accepts = OPERATORS[operator]
  const decimalLimit = parseDecimal(limit)!
  const doubleLimit = exactDouble(limit)
  return (value) => {
    if (typeof value === 'number' && doubleLimit !== undefined) return accepts(value - doubleLimit)
    if (doubleLimit !== undefined && isShortDecimal(value)) return accepts(Number(value) - doubleLimit)
    const decimal = toDecimal(value)
    return decimal !== undefined && accepts(compareDecimals(decimal, decimalLimit))
  }
}
