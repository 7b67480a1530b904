import type { Meaning } from '../metadata/meaning.js'
import { type BuiltIn, builtIn, demand, demandChoice, demandCount, textTest } from './built-in.js'

/** Which characters of the raw string are summed, and which one is the check digit. */
interface Layout {
  /** The index of the first character that is summed. 0 unless given. */
  startIndex: number
  /**
   * The index of the last character that counts. That character is the check digit, unless `checkDigitIndex` names
   * another. The end of the string unless given.
   */
  endIndex: number
  /** The index of the check digit. At -1, the default, it is the character at `endIndex`, or the last one. */
  checkDigitIndex: number
  /**
   * Whether spaces, hyphens and other characters that are not digits are skipped. Otherwise they are a violation. True
   * by default for `LuhnCheck` and `Mod10Check`, and false for `Mod11Check` and `CreditCardNumber`.
   */
  ignoreNonDigitCharacters: boolean
}

const NO_LIMIT = 2147483647
const WHOLE_STRING: Layout = { startIndex: 0, endIndex: NO_LIMIT, checkDigitIndex: -1, ignoreNonDigitCharacters: true }

/** Gives the check character for a string of digits. */
type Checksum = (digits: string) => string

function checked(layout: Layout, checksum: Checksum): Meaning {
  const { startIndex, endIndex, checkDigitIndex } = layout
  demandCount(startIndex, 'startIndex')
  demandCount(endIndex, 'endIndex')
  if (checkDigitIndex !== -1) demandCount(checkDigitIndex, 'checkDigitIndex')
  demand(startIndex <= endIndex, `startIndex (${startIndex}) is above endIndex (${endIndex})`)
  const isInPayload = checkDigitIndex >= startIndex && checkDigitIndex < endIndex && endIndex !== NO_LIMIT
  demand(!isInPayload, 'checkDigitIndex must lie outside the range from startIndex to endIndex')
  return [textTest((text) => hasChecksum(text, layout, checksum))]
}

function hasChecksum(text: string, layout: Layout, checksum: Checksum): boolean {
  const { startIndex, endIndex, checkDigitIndex, ignoreNonDigitCharacters } = layout
  const last = endIndex === NO_LIMIT ? text.length - 1 : endIndex
  const checkAt = checkDigitIndex === -1 ? last : checkDigitIndex
  if (startIndex > last || last >= text.length) return false
  const checkIsLast = checkDigitIndex === -1 || (endIndex === NO_LIMIT && checkAt === last)
  const payload = text.slice(startIndex, checkIsLast ? last : last + 1)
  const digits = payload.replace(/\D+/g, '')
  return (ignoreNonDigitCharacters || digits === payload) && text[checkAt] === checksum(digits)
}

/** `position` counts from the rightmost digit, starting at zero. */
function sumOf(digits: string, term: (digit: number, position: number) => number): number {
  let sum = 0
  for (let position = 0; position < digits.length; position++) {
    sum += term(digits.charCodeAt(digits.length - 1 - position) - 48, position)
  }
  return sum
}

const toMultipleOfTen = (sum: number): string => String((10 - (sum % 10)) % 10)

const luhn: Checksum = (digits) =>
  toMultipleOfTen(sumOf(digits, (digit, position) => (position % 2 ? digit : digit * 2 - (digit > 4 ? 9 : 0))))

const mod10 =
  (multiplier: number, weight: number): Checksum =>
  (digits) =>
    toMultipleOfTen(sumOf(digits, (digit, position) => digit * (position % 2 ? weight : multiplier)))

/**
 * Requires a string whose check digit is right by the Luhn algorithm, as in a card number or an IMEI. By default the
 * check digit is the last character, and other characters that are not digits are skipped. Null and undefined pass.
 */
export const LuhnCheck: BuiltIn<string, Layout> = /* @__PURE__ */ builtIn('LuhnCheck', WHOLE_STRING, (layout) =>
  checked(layout, luhn),
)

type CardAttributes = Pick<Layout, 'ignoreNonDigitCharacters'>

/**
 * Requires a card number that passes the Luhn check. That catches typing mistakes, and does not say whether the card
 * exists. Spaces and hyphens are a violation, unless you set `ignoreNonDigitCharacters`. Null and undefined pass.
 */
export const CreditCardNumber: BuiltIn<string, CardAttributes> = /* @__PURE__ */ builtIn<string, CardAttributes>(
  'CreditCardNumber',
  { ignoreNonDigitCharacters: false },
  (attributes) => checked({ ...WHOLE_STRING, ...attributes }, luhn),
)

/**
 * Requires a string whose check digit brings a weighted sum of its digits to a multiple of 10, as in a barcode. From
 * the right, the digits are multiplied by `multiplier` (3 unless given) and `weight` (1 unless given) in turn. Null and
 * undefined pass.
 */
export const Mod10Check: BuiltIn<string, Layout & { multiplier: number; weight: number }> = /* @__PURE__ */ builtIn(
  'Mod10Check',
  { ...WHOLE_STRING, multiplier: 3, weight: 1 },
  ({ multiplier, weight, ...layout }) => {
    demandCount(multiplier, 'multiplier')
    demandCount(weight, 'weight')
    return checked(layout, mod10(multiplier, weight))
  },
)

interface Mod11Attributes extends Layout {
  /** The highest weight, after which the weights start again at 2. There is no limit unless one is given. */
  threshold: number
  /** The character that stands for a check value of 10. `X` unless given. */
  treatCheck10As: string
  /** The character that stands for a check value of 11. `0` unless given. */
  treatCheck11As: string
  /** The direction in which the weights rise. `'RIGHT_TO_LEFT'` unless given. */
  processingDirection: 'RIGHT_TO_LEFT' | 'LEFT_TO_RIGHT'
}

/**
 * Requires a string whose check digit brings a weighted sum of its digits to a multiple of 11, as in many account
 * numbers. By default the weights are 2, 3, 4 and so on from the right, and the check digit is the last character. Null
 * and undefined pass.
 */
export const Mod11Check: BuiltIn<string, Mod11Attributes> = /* @__PURE__ */ builtIn<string, Mod11Attributes>(
  'Mod11Check',
  {
    ...WHOLE_STRING,
    ignoreNonDigitCharacters: false,
    threshold: NO_LIMIT,
    treatCheck10As: 'X',
    treatCheck11As: '0',
    processingDirection: 'RIGHT_TO_LEFT',
  },
  ({ threshold, treatCheck10As, treatCheck11As, processingDirection, ...layout }) => {
    demand(Number.isInteger(threshold) && threshold >= 2, 'threshold must be a whole number, 2 or more')
    demand(treatCheck10As.length === 1 && treatCheck11As.length === 1, 'a check character must be one character')
    demandChoice(processingDirection, ['RIGHT_TO_LEFT', 'LEFT_TO_RIGHT'], 'processingDirection')
    return checked(layout, (digits) => {
      const sum = sumOf(digits, (digit, position) => {
        const step = processingDirection === 'RIGHT_TO_LEFT' ? position : digits.length - 1 - position
        return digit * (2 + (step % (threshold - 1)))
      })
      const check = 11 - (sum % 11)
      return check === 10 ? treatCheck10As : check === 11 ? treatCheck11As : String(check)
    })
  },
)

function isEan(text: string, length: number): boolean {
  return text.length === length && hasChecksum(text, { ...WHOLE_STRING, ignoreNonDigitCharacters: false }, mod10(3, 1))
}

interface EanAttributes {
  /** Whether the barcode has 13 digits or 8. `'EAN13'` unless given. */
  type: 'EAN13' | 'EAN8'
}

/**
 * Requires the number of a retail barcode, with a correct check digit and no separators. It has 13 digits, unless
 * `type` is `'EAN8'`. Null and undefined pass.
 */
export const EAN: BuiltIn<string, EanAttributes> = /* @__PURE__ */ builtIn<string, EanAttributes>(
  'EAN',
  { type: 'EAN13' },
  ({ type }) => {
    demandChoice(type, ['EAN13', 'EAN8'], 'type')
    return [textTest((text) => isEan(text, type === 'EAN13' ? 13 : 8))]
  },
)

function isIsbn10(code: string): boolean {
  if (!/^\d{9}[\dX]$/.test(code)) return false
  const check = code.endsWith('X') ? 10 : Number(code.at(-1))
  return (sumOf(code.slice(0, 9), (digit, position) => digit * (position + 2)) + check) % 11 === 0
}

interface IsbnAttributes {
  /** The form of ISBN to accept. `'ISBN_13'` unless given. */
  type: 'ISBN_13' | 'ISBN_10' | 'ANY'
}

/**
 * Requires a book number with a correct check digit. It has 13 digits, unless `type` says otherwise. Hyphens, spaces
 * and everything else but digits and `X` are ignored. Null and undefined pass.
 */
export const ISBN: BuiltIn<string, IsbnAttributes> = /* @__PURE__ */ builtIn<string, IsbnAttributes>(
  'ISBN',
  { type: 'ISBN_13' },
  ({ type }) => {
    demandChoice(type, ['ISBN_13', 'ISBN_10', 'ANY'], 'type')
    return [
      textTest((text) => {
        const code = text.replace(/[^\dX]+/g, '')
        return (type !== 'ISBN_10' && isEan(code, 13)) || (type !== 'ISBN_13' && isIsbn10(code))
      }),
    ]
  },
)
