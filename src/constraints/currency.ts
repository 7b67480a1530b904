import type { ConstraintOptions } from '../metadata/constraint.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import { isMissing, isObject } from '../support.js'
import { constraintMark, demandTexts, readOptions } from './built-in.js'

/** JavaScript has no one type for money. These are the shapes that its libraries and payment APIs use. */
function codeOf(value: unknown): unknown {
  if (!isObject(value)) return value
  const currency = value.currency ?? value.currencyCode
  return isObject(currency) ? currency.code : currency
}

/**
 * Requires one of the given currency codes: `@Currency(['EUR', 'USD'])`. The value is either the code itself, or an
 * amount of money that has it as `currency`, `currency.code` or `currencyCode`. Null and undefined pass.
 */
export const Currency: (value: string | readonly string[], options?: ConstraintOptions) => Constraint<string | object> =
  /* @__PURE__ */ markerFactory('Currency', (value, options?) => {
    const codes: readonly unknown[] = Object.freeze(demandTexts(value, 'the value'))
    const [, common] = readOptions(options, {})
    // Facts hold for every value, and here only text is one of the codes.
    return constraintMark('Currency', { value: codes }, common, {
      validatedBy: (amount) => isMissing(amount) || codes.includes(codeOf(amount)),
      implies: { facts: [], ofText: [{ kind: 'oneOf', values: codes }] },
    })
  })
