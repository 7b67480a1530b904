import { type BuiltIn, builtIn } from './built-in.js'
import { compareWithNow, toMoment } from './moment.js'

type Temporal = BuiltIn<Date | string>

/** `direction` says whether `temporalValidationTolerance` moves "now" forwards (1) or backwards (-1). */
function temporal(name: string, direction: 1 | -1, accepts: (sinceNow: number) => boolean): Temporal {
  return builtIn(name, {}, () => [
    {
      kind: 'test',
      test: (value, clock) => {
        const moment = toMoment(value)
        return moment !== undefined && accepts(compareWithNow(moment, clock, direction * (clock.tolerance ?? 0)))
      },
    },
  ])
}

/**
 * Requires a date or time before now, by the validator's `clock`. It takes a `Date`, an ISO 8601 string, or the text of
 * a `date` or `time` column. Today's date, without a time, is the present all day, and so is a violation. Null and
 * undefined pass.
 */
export const Past: Temporal = /* @__PURE__ */ temporal('Past', 1, (sinceNow) => sinceNow < 0)

/**
 * Requires a date or time that is not after now, so today's date passes. It takes the same values as `Past`. Null and
 * undefined pass.
 */
export const PastOrPresent: Temporal = /* @__PURE__ */ temporal('PastOrPresent', 1, (sinceNow) => sinceNow <= 0)

/**
 * Requires a date or time after now, by the validator's `clock`. It takes a `Date`, an ISO 8601 string, or the text of
 * a `date` or `time` column. Today's date, without a time, is the present all day, and so is a violation. Null and
 * undefined pass.
 */
export const Future: Temporal = /* @__PURE__ */ temporal('Future', -1, (sinceNow) => sinceNow > 0)

/**
 * Requires a date or time that is not before now, so today's date passes. It takes the same values as `Future`. Null
 * and undefined pass.
 */
export const FutureOrPresent: Temporal = /* @__PURE__ */ temporal('FutureOrPresent', -1, (sinceNow) => sinceNow >= 0)
