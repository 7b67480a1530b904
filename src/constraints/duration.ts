import { markerFactory } from '../metadata/markers.js'
import { type BuiltIn, constraintMark, demand, type Options, readOptions } from './built-in.js'
import { toNanoseconds } from './nanoseconds.js'

interface DurationAttributes {
  days: number
  hours: number
  minutes: number
  seconds: number
  millis: number
  nanos: number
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

/** At least as long as the attributes add up to; `inclusive: false` excludes the bound itself. */
export const DurationMin: DurationLimit = /* @__PURE__ */ durationLimit('DurationMin', 1n)

/** At most as long as the attributes add up to; `inclusive: false` excludes the bound itself. */
export const DurationMax: DurationLimit = /* @__PURE__ */ durationLimit('DurationMax', -1n)
