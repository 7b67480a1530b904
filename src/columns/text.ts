import { countCodePoints } from '../constraints/size.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isBytes, isDate } from '../support.js'
import { ALTERED, type ColumnType, type Definition, isMySqlFamily, isScalar, REFUSED } from './type.js'

const VARYING = /^(?:n?varchar2?|character varying|varying character|(?:tiny|medium|long|n|ci)?text|n?clob|string)$/
const FIXED = /^(?:n?char|(?:native )?character|bpchar)$/

/** MariaDB's and MySQL's text and blob types count bytes. */
export const MAX_BYTES: Readonly<Record<string, number>> = {
  tiny: 255,
  '': 65_535,
  medium: 16_777_215,
  long: 2 ** 32 - 1,
}

/** Matches a character that a narrow character set of MariaDB or MySQL cannot hold. Their `latin1` is Windows-1252. */
const FOREIGN: Readonly<Record<string, RegExp>> = {
  ascii: /[^\0-\x7f]/,
  latin1: /[^\0-\xff€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]/,
  utf8: /[^\0-\uffff]/u,
  utf8mb3: /[^\0-\uffff]/u,
}

/** A lone surrogate has no UTF-8, and is stored as U+FFFD. */
export const isWellFormed = (text: string): boolean => !/\p{Cs}/u.test(text)

const utf8 = new TextEncoder()

export const byteLengthOf = (text: string): number => utf8.encode(text).length

const isWithin = (text: string, length: number): boolean => text.length <= length || countCodePoints(text) <= length

export function withoutPadding(text: string): string {
  let end = text.length
  while (text[end - 1] === ' ') end--
  return text.slice(0, end)
}

export function textType({ column, name, length: given, dialect }: Definition): ColumnType | undefined {
  if (!VARYING.test(name) && !FIXED.test(name)) return undefined
  const isPadded = FIXED.test(name) && dialect !== 'sqlite'
  const length = given ?? (isPadded && dialect ? 1 : Infinity)
  const isMySql = isMySqlFamily(dialect)
  const maxBytes = (isMySql && name.endsWith('text') ? MAX_BYTES[name.slice(0, -4)] : undefined) ?? Infinity
  const foreign = isMySql ? FOREIGN[(column.charset ?? column.collation ?? '').split('_')[0]!] : undefined
  const surelyFits = isPadded || foreign ? -1 : Math.min(length, maxBytes / 3)

  return {
    kind: isPadded ? 'padded' : 'text',
    longest: Math.min(length, maxBytes),
    capacity: given === undefined ? undefined : { length },
    takes:
      length < Infinity
        ? { message: '{Fits.length}', attributes: { max: length } }
        : maxBytes < Infinity
          ? { message: '{Fits.bytes}', attributes: { max: maxBytes } }
          : { message: '{Fits.text}' },
    unadorned: isPadded ? withoutPadding : undefined,
    // eslint-disable-next-line no-control-regex -- NUL is the point
    keeps: (value) => typeof value === 'string' && value.length <= surelyFits && !/[\x00\ud800-\udfff]/.test(value),

    admits(value) {
      if (!isScalar(value) || typeof value === 'boolean' || Number.isNaN(value)) return false
      const text = String(value)
      return !text.includes('\0') && isWithin(text, length)
    },

    store(parameter) {
      // The server has its own ways to print a date, bytes or an exponent.
      if (isDate(parameter)) return length < 23 ? REFUSED : UNKNOWN
      if (isBytes(parameter) || (typeof parameter === 'number' && String(parameter).includes('e'))) return UNKNOWN
      const whole = String(parameter)
      if ((dialect === 'postgres' && whole.includes('\0')) || foreign?.test(whole)) return REFUSED
      const hasRoom = (text: string): boolean =>
        isWithin(text, length) && (text.length <= maxBytes / 3 || byteLengthOf(text) <= maxBytes)
      const text = isPadded ? withoutPadding(whole) : whole
      // Spaces that overflow are cut off, and anything else is an error.
      if (!hasRoom(text)) return hasRoom(withoutPadding(text)) ? ALTERED : REFUSED
      if (!isWellFormed(text)) return ALTERED
      return isPadded && !isMySql ? text + ' '.repeat(length - countCodePoints(text)) : text
    },
  }
}
