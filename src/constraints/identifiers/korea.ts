import { type BuiltIn, builtIn, demandChoice } from '../built-in.js'
import { calendarDay, LEAP_YEAR } from '../calendar.js'
import { hasCheckDigit, identifier } from './check-digits.js'

interface RrnAttributes {
  /** `'NEVER'` unless given, because numbers issued since October 2020 have no check digit. */
  validateCheckDigit: 'NEVER' | 'ALWAYS'
}

const WEIGHTS = [2, 3, 4, 5, 6, 7, 8, 9, 2, 3, 4, 5]

/**
 * Requires a Korean resident registration number: a date of birth, an optional hyphen, and 7 digits that start with 1
 * to 8. The check digit is tested only if you ask for that. Null and undefined pass.
 */
export const KorRRN: BuiltIn<string, RrnAttributes> = /* @__PURE__ */ builtIn<string, RrnAttributes>(
  'KorRRN',
  { validateCheckDigit: 'NEVER' },
  ({ validateCheckDigit }) => {
    demandChoice(validateCheckDigit, ['NEVER', 'ALWAYS'], 'validateCheckDigit')
    return identifier(/^\d{6}-?[1-8]\d{6}$/, (code) => {
      if (!calendarDay(LEAP_YEAR, Number(code.slice(2, 4)), Number(code.slice(4, 6)))) return false
      return validateCheckDigit === 'NEVER' || hasCheckDigit(code, WEIGHTS, (sum) => (11 - (sum % 11)) % 10)
    })
  },
)
