import { type BuiltIn, builtIn } from '../built-in.js'
import { hasCheckDigit, identifier, risingWeights } from './check-digits.js'

/** A number that would need a check digit of 10 is issued under another prefix. */
const addsUp = (code: string): boolean => hasCheckDigit(code, risingWeights(10, 7), (sum) => (11 - (sum % 11)) % 11)

/**
 * Requires an Argentine worker's number: 11 digits, or `dd-dddddddd-d`, with the prefix of a person and a correct check
 * digit. Null and undefined pass.
 */
export const CUIL: BuiltIn<string> = /* @__PURE__ */ builtIn('CUIL', {}, () =>
  identifier(/^2[03-7](?:\d{8}|-\d{8}-)\d$/, addsUp),
)

/**
 * Requires an Argentine taxpayer number: 11 digits, or `dd-dddddddd-d`, with the prefix of a person or a company and a
 * correct check digit. Null and undefined pass.
 */
export const CUIT: BuiltIn<string> = /* @__PURE__ */ builtIn('CUIT', {}, () =>
  identifier(/^(?:2[03-7]|3[034])(?:\d{8}|-\d{8}-)\d$/, addsUp),
)
