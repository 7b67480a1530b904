import { type BuiltIn, builtIn } from '../built-in.js'
import { calendarDay } from '../calendar.js'
import { hasCheckDigit, identifier, remainder } from './check-digits.js'

/**
 * Requires a Polish taxpayer number: 10 digits, of which the last is a correct check digit. Other characters before and
 * between them, as in `PL 123-456…`, are ignored. Null and undefined pass.
 */
export const NIP: BuiltIn<string> = /* @__PURE__ */ builtIn('NIP', {}, () =>
  // A number whose remainder is 10 is never issued, and no digit equals that.
  identifier(/^(?:\D*\d){10}$/, (code) =>
    hasCheckDigit(code.replace(/\D/g, ''), [6, 5, 7, 2, 3, 4, 5, 6, 7], (sum) => sum % 11),
  ),
)

/** Each multiple of 20 that is added to the month stands for one of these. */
const CENTURIES = [1900, 2000, 2100, 2200, 1800]

function startsWithBirthday(code: string): boolean {
  const pairAt = (index: number): number => Number(code.slice(index, index + 2))
  return calendarDay(CENTURIES[Math.floor(pairAt(2) / 20)]! + pairAt(0), pairAt(2) % 20, pairAt(4)) !== undefined
}

/**
 * Requires a Polish personal number: 11 digits that start with a date of birth and end with a correct check digit. Null
 * and undefined pass.
 */
export const PESEL: BuiltIn<string> = /* @__PURE__ */ builtIn('PESEL', {}, () =>
  identifier(
    /^\d{11}$/,
    (code) =>
      startsWithBirthday(code) && hasCheckDigit(code, [1, 3, 7, 9, 1, 3, 7, 9, 1, 3], (sum) => (10 - (sum % 10)) % 10),
  ),
)

/**
 * Requires a Polish business number: 9 or 14 digits, of which the last is a correct check digit. Null and undefined
 * pass.
 */
export const REGON: BuiltIn<string> = /* @__PURE__ */ builtIn('REGON', {}, () =>
  identifier(/^\d{9}(?:\d{5})?$/, (code) => {
    const weights = code.length === 9 ? [8, 9, 2, 3, 4, 5, 6, 7] : [2, 4, 8, 5, 0, 9, 7, 3, 6, 1, 2, 4, 8]
    return hasCheckDigit(code, weights, remainder)
  }),
)
