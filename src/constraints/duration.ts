import { markerFactory } from '../metadata/markers.js'
import { type BuiltIn, constraintMark, demand, type Options, readOptions } from './built-in.js'
import { toNanoseconds } from './nanoseconds.js'

interface DurationAttributes {
  /** Days of 24 hours each. All the units are whole numbers, are 0 unless given, and are added up. */
  days: number
  hours: number
  minutes: number
  seconds: number
  millis: number
  nanos: number
  /** Whether a duration of exactly the limit passes. True unless given. */
  inclusive: boolean
}

type DurationLimit = BuiltIn<string | number | bigint | object, DurationAttributes>

/** These read the same in every language. */
const SYMBOLS = { days: 'd', hours: 'h', minutes: 'min', seconds: 's', millis: 'ms', nanos: 'ns' }

function durationLimit(name: string, sign: 1n | -1n): DurationLimit {
  return markerFactory(name, (options?: Options<DurationAttributes>) => {
    const defaults = { days: 0, hours: 0, minutes: 0, seconds: 0, millis: 0, nanos: 0, inclusive: true }
    const [attributes, common] = readOptions(options, defaults)
    const { inclusive, ...amounts } = attributes
    const parts = Object.entries(amounts).flatMap(([unit, amount]) => {
      demand(Number.isSafeInteger(amount), `${unit} must be a whole number`)
      return amount === 0 ? [] : `${amount} ${SYMBOLS[unit as keyof typeof SYMBOLS]}`
    })
    const limit = toNanoseconds({ ...amounts, milliseconds: amounts.millis, nanoseconds: amounts.nanos })!
    const test = (value: unknown): boolean => {
      const length = toNanoseconds(value)
      return length !== undefined && (length === limit ? inclusive : (length - limit) * sign > 0n)
    }
    return constraintMark(name, { ...attributes, duration: parts.join(' ') || '0 s' }, common, {
      meaning: [{ kind: 'test', test }],
    })
  })
}

/**
 * Requires a duration at least as long as the given units add up to: `@DurationMin({ hours: 1, minutes: 30 })`. Null
 * and undefined pass.
 *
 * A duration is ISO 8601 text (`'PT1H30M'`), `'01:30:00'`, a number of milliseconds, or an object such as a
 * `Temporal.Duration` or a loaded PostgreSQL `interval`. One with months or years has no fixed length, and is a
 * violation.
 */
export const DurationMin: DurationLimit = /* @__PURE__ */ durationLimit('DurationMin', 1n)

/**
 * Requires a duration at most as long as the given units add up to: `@DurationMax({ days: 7 })`. It takes the same
 * forms of duration as `DurationMin`. Null and undefined pass.
 */
export const DurationMax: DurationLimit = /* @__PURE__ */ durationLimit('DurationMax', -1n)
