import { type BuiltIn, builtIn } from '../built-in.js'
import { complement, hasCheckDigit, identifier, risingWeights } from './check-digits.js'

/**
 * Requires a Paraguayan taxpayer number: 3 to 8 digits or letters, an optional hyphen, and a correct check digit. Null
 * and undefined pass.
 */
export const RUC: BuiltIn<string> = /* @__PURE__ */ builtIn('RUC', {}, () =>
  identifier(/^[\dA-Za-z]{3,8}-?\d$/, (code) => {
    // A letter counts as the two digits of its ASCII code.
    const digits = code.toUpperCase().replace(/\D/g, (letter) => String(letter.charCodeAt(0)))
    return hasCheckDigit(digits, risingWeights(digits.length - 1, 11), complement)
  }),
)
