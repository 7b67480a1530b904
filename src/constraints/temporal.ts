import { type BuiltIn, builtIn } from './built-in.js'
import { compareWithNow, toMoment } from './moment.js'

type Temporal = BuiltIn<Date | string>

function temporal(name: string, accepts: (sinceNow: number) => boolean): Temporal {
  return builtIn(name, {}, () => [
    {
      kind: 'test',
      test: (value, clock) => {
        const moment = toMoment(value)
        return moment !== undefined && accepts(compareWithNow(moment, clock))
      },
    },
  ])
}

export const Past: Temporal = /* @__PURE__ */ temporal('Past', (sinceNow) => sinceNow < 0)
export const PastOrPresent: Temporal = /* @__PURE__ */ temporal('PastOrPresent', (sinceNow) => sinceNow <= 0)
export const Future: Temporal = /* @__PURE__ */ temporal('Future', (sinceNow) => sinceNow > 0)
export const FutureOrPresent: Temporal = /* @__PURE__ */ temporal('FutureOrPresent', (sinceNow) => sinceNow >= 0)
