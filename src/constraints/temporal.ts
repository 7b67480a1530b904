import { type BuiltIn, builtIn } from './built-in.js'
import { compareWithNow, toMoment } from './moment.js'

type Temporal = BuiltIn<Date | string>

/** `direction` is the way in which a tolerance moves now. */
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

export const Past: Temporal = /* @__PURE__ */ temporal('Past', 1, (sinceNow) => sinceNow < 0)
export const PastOrPresent: Temporal = /* @__PURE__ */ temporal('PastOrPresent', 1, (sinceNow) => sinceNow <= 0)
export const Future: Temporal = /* @__PURE__ */ temporal('Future', -1, (sinceNow) => sinceNow > 0)
export const FutureOrPresent: Temporal = /* @__PURE__ */ temporal('FutureOrPresent', -1, (sinceNow) => sinceNow >= 0)
