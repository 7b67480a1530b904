import {
  compareDecimals,
  type Decimal,
  fractionDigits,
  parseDecimal,
  toDecimal,
  toFixed,
} from '../constraints/decimal.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { withoutBlanks } from './affinity.js'
import {
  ALTERED,
  type ColumnType,
  type Definition,
  isMySqlFamily,
  type Parameter,
  REFUSED,
  type Takes,
} from './type.js'

const INTEGER = /^(?:(?:tiny|small|medium|big|unsigned big )?int[248]?|integer)$/
const BITS: Readonly<Record<string, number>> = {
  tinyint: 8,
  smallint: 16,
  int2: 16,
  mediumint: 24,
  bigint: 64,
  int8: 64,
}

/** PostgreSQL 16 and later read `0x1F` and `1_000`, and its floats have always read hexadecimal. */
const NEWER_SYNTAX = /^\s*[+-]?(?:0[xob][\da-f_]|\d+_\d)/i
const NOT_FINITE = /^\s*(?:nan|[+-]?inf(?:inity)?)\s*$/i

function finite(value: unknown): Decimal | undefined {
  const decimal = toDecimal(value)
  return decimal?.magnitude === Infinity ? undefined : decimal
}

const read = (parameter: Parameter): Decimal | undefined =>
  finite(typeof parameter === 'string' ? withoutBlanks(parameter) : parameter)

const unreadable = (parameter: Parameter, { dialect }: Definition): unknown =>
  (dialect === 'postgres' && typeof parameter === 'string' && NEWER_SYNTAX.test(parameter)) ||
  ArrayBuffer.isView(parameter)
    ? UNKNOWN
    : REFUSED

/**
 * Rounds a number to `scale` decimal places. It returns nothing if the result has more than `integerDigits` before the
 * point.
 */
function rounded(decimal: Decimal, integerDigits: number, scale: number): string | undefined {
  if (decimal.magnitude > integerDigits && decimal.sign !== 0) return undefined
  const text = toFixed(decimal, scale)
  return parseDecimal(text)!.magnitude <= integerDigits ? text : undefined
}

const WHOLE_NUMBERS: Takes = { message: '{Integer.message}' }

function isWhole(value: unknown): boolean {
  if (typeof value === 'number') return Number.isInteger(value)
  const decimal = finite(value)
  return decimal !== undefined && fractionDigits(decimal) === 0
}

export function integerType(definition: Definition): ColumnType | undefined {
  const { column, name, dialect } = definition
  if (!INTEGER.test(name)) return undefined
  const bits = BigInt(BITS[name] ?? (dialect === 'sqlite' || dialect === undefined ? 64 : 32))
  const isUnsigned = column.unsigned || name.startsWith('unsigned')
  const rangeOf = (hasSign: boolean, usesSignBit: boolean): [bigint, bigint] => [
    hasSign ? -(2n ** (bits - 1n)) : 0n,
    2n ** (usesSignBit ? bits : bits - 1n) - 1n,
  ]
  const [min, max] = rangeOf(!isUnsigned, isUnsigned && dialect !== 'postgres')
  // PostgreSQL has no unsigned types, and TypeORM leaves the word out.
  const storedMin = dialect === 'postgres' ? rangeOf(true, false)[0] : min
  const [least, most] = [Number(min), Number(max)]
  const loadsAsText = bits === 64n && dialect !== 'sqlite'
  const wholeOf = (decimal: Decimal, lowest: bigint): string | undefined => {
    const text = rounded(decimal, 20, 0)
    return text !== undefined && BigInt(text) >= lowest && BigInt(text) <= max ? text : undefined
  }
  const isInRange = (value: unknown): boolean =>
    Number.isInteger(value) && (value as number) >= least && (value as number) <= most

  return {
    kind: 'integer',
    takes: { message: '{Fits.integer}', attributes: { min: String(min), max: String(max) } },
    ofKind: bits === 64n ? { takes: WHOLE_NUMBERS, admits: isWhole } : undefined,
    keeps: (value) => !loadsAsText && Number.isSafeInteger(value) && isInRange(value),

    admits(value) {
      // `tinyint` is how MySQL spells `boolean`.
      if (typeof value === 'boolean') return name === 'tinyint'
      if (typeof value === 'number') return isInRange(value)
      return isWhole(value) && wholeOf(finite(value)!, min) !== undefined
    },

    // For the type `Number`, TypeORM's MySQL driver calls `parseInt`, which stops at an exponent.
    alters: (value) =>
      column.type === Number &&
      isMySqlFamily(dialect) &&
      finite(value) !== undefined &&
      Number.parseInt(value as string) !== Math.trunc(Number(value)),

    store(parameter) {
      const decimal = read(parameter)
      if (!decimal) return unreadable(parameter, definition)
      if (dialect === 'postgres' && /[.e]/i.test(parameter as string)) return REFUSED
      const text =
        decimal.sign < 0 && storedMin === 0n && typeof parameter !== 'string' ? undefined : wholeOf(decimal, storedMin)
      return text === undefined ? REFUSED : loadsAsText ? text : Number(text)
    },
  }
}

/** The limits of PostgreSQL's bare `numeric`. */
const WIDEST = { integerDigits: 131_072, scale: 16_383 }

export function decimalType(definition: Definition): ColumnType | undefined {
  const { column, name, dialect } = definition
  if (name !== 'decimal' && name !== 'numeric') return undefined
  const isMySql = isMySqlFamily(dialect)
  const precision = column.precision ?? (isMySql ? 10 : undefined)
  // TypeORM writes a scale only beside a precision.
  const scale = typeof column.precision === 'number' ? (column.scale ?? 0) : 0
  const breaksUnsigned = ({ sign }: Decimal): boolean => column.unsigned && sign < 0
  const textOf = (decimal: Decimal): string | undefined => {
    if (precision !== undefined) return rounded(decimal, precision - scale, scale)
    const digits = fractionDigits(decimal)
    return digits > WIDEST.scale ? undefined : rounded(decimal, WIDEST.integerDigits, digits)
  }
  const surelyFits = 10 ** ((precision ?? 15) - scale) - 1

  return {
    kind: 'decimal',
    capacity: precision === undefined ? undefined : { precision, scale },
    takes:
      precision === undefined
        ? { message: '{Fits.number}' }
        : { message: '{Fits.decimal}', attributes: { integer: precision - scale, fraction: scale } },
    keeps: (value) => dialect === 'sqlite' && typeof value === 'number' && value >= 0 && value < surelyFits,

    // The column pads a fraction with zeros, so a rule about text may accept the number with any count of them.
    otherForms(value, forms) {
      const decimal = finite(value)
      if (!decimal || !forms.includes('text') || Math.abs(decimal.magnitude) > 99) return []
      const least = fractionDigits(decimal)
      return Array.from({ length: Math.max(0, scale - least) + 1 }, (_, zeros) => toFixed(decimal, least + zeros))
    },

    admits(value) {
      const decimal = finite(value)
      return decimal !== undefined && !breaksUnsigned(decimal) && textOf(decimal) !== undefined
    },

    store(parameter) {
      if (!isMySql && typeof parameter === 'string' && NOT_FINITE.test(parameter)) {
        return /nan/i.test(parameter) ? 'NaN' : precision === undefined ? String(infinityOf(parameter)) : REFUSED
      }
      const decimal = read(parameter)
      if (!decimal) return unreadable(parameter, definition)
      if (isMySql && breaksUnsigned(decimal)) return REFUSED
      // With no scale of its own, the column keeps the zeros that end a fraction.
      if (precision === undefined && /^-?(?:0|[1-9]\d*)\.\d{1,99}$/.test(parameter as string) && decimal.sign !== 0)
        return parameter
      return textOf(decimal) ?? REFUSED
    },
  }
}

const infinityOf = (text: string): number => (text.includes('-') ? -Infinity : Infinity)

/**
 * The number that a single-precision float is loaded as. MariaDB prints six digits of it, and PostgreSQL the fewest
 * that tell it from its neighbours.
 */
function printedSingle(single: number, isMySql: boolean): number {
  let digits = 6
  while (!isMySql && Math.fround(Number(single.toPrecision(digits))) !== single) digits++
  return Number(single.toPrecision(digits))
}

/** Whether a number is sure to come back unchanged from single precision, which holds any six digits. */
function survivesSingle(value: number): boolean {
  const size = Math.abs(value)
  const text = String(size)
  return !text.includes('e') && text.length <= (Number.isInteger(size) ? 6 : 7)
}

export function floatType(definition: Definition): ColumnType | undefined {
  const { column, name, dialect } = definition
  if (!/^(?:double(?: precision)?|float|real)$/.test(name)) return undefined
  const { precision, scale } = column
  const isMySql = isMySqlFamily(dialect)
  // SQLite has one size of float.
  const isSingle =
    dialect === 'postgres'
      ? name === 'real' || (precision ?? 53) <= 24
      : dialect !== 'sqlite' && name === 'float' && (scale !== undefined || (precision ?? 24) <= 24)
  const fixed = isMySql && typeof precision === 'number' && scale !== undefined ? { precision, scale } : undefined

  return {
    kind: isSingle ? 'float' : 'double',
    takes: fixed
      ? { message: '{Fits.decimal}', attributes: { integer: fixed.precision - fixed.scale, fraction: fixed.scale } }
      : { message: '{Fits.number}' },
    keeps: (value) =>
      !fixed && !column.unsigned && Number.isFinite(value) && (!isSingle || survivesSingle(value as number)),

    admits(value) {
      const decimal = toDecimal(value)
      if (!decimal || (column.unsigned && decimal.sign < 0)) return false
      return typeof value === 'number' || Number.isFinite(Number(value))
    },

    store(parameter) {
      if (!isMySql && typeof parameter === 'string' && NOT_FINITE.test(parameter)) {
        return /nan/i.test(parameter) ? NaN : infinityOf(parameter)
      }
      const decimal = read(parameter)
      if (!decimal) return unreadable(parameter, definition)
      const double = Number(fixed ? rounded(decimal, fixed.precision - fixed.scale, fixed.scale) : parameter)
      const stored = isSingle ? Math.fround(double) : double
      const underflows = stored === 0 && decimal.sign !== 0
      if (!Number.isFinite(stored) || (isMySql ? column.unsigned && double < 0 : underflows)) return REFUSED
      if (!isSingle) return stored
      return fixed ? Number(stored.toFixed(fixed.scale)) : printedSingle(stored, isMySql)
    },
  }
}

/** Reads what PostgreSQL prints for `money`, such as `-$1,234.50` or `1.234,50 €`. */
function amountOf(text: string): string | undefined {
  const [, figures] = /^[\p{Sc}\p{L}\s(+-]{0,6}(\d[\d.,'’\s]{0,40})[\p{Sc}\p{L})-]{0,4}$/u.exec(text) ?? []
  if (figures === undefined) return undefined
  const [, fraction = ''] = /[.,](\d{1,2})$/.exec(figures.trim()) ?? []
  const digits = figures.replace(/\D/g, '')
  return `${/[-(]/.test(text) ? '-' : ''}${digits.slice(0, digits.length - fraction.length)}${fraction && '.'}${fraction}`
}

const MONEY = { min: parseDecimal('-92233720368547758.08')!, max: parseDecimal('92233720368547758.07')! }

/** The server's `lc_monetary` decides the symbols. Dollars stand in for them, since rules see only the amount. */
export function moneyType({ name, dialect }: Definition): ColumnType | undefined {
  if (name !== 'money' || dialect !== 'postgres') return undefined
  const amountIn = (text: string): Decimal | undefined =>
    /^-?\$?[\d,]*(?:\.\d*)?$/.test(text) ? parseDecimal(text.replace(/[$,]/g, '')) : undefined
  return {
    kind: 'other',
    takes: { message: '{Fits.number}' },
    unadorned: amountOf,
    admits: (value) =>
      finite(value) !== undefined ||
      (typeof value === 'string' && !/\p{L}/u.test(value) && amountOf(value) !== undefined),

    store(parameter) {
      if (typeof parameter !== 'string') return REFUSED
      const amount = amountIn(parameter)
      if (!amount) return /^[\s$+-]*$/.test(parameter) ? ALTERED : amountOf(parameter) === undefined ? REFUSED : UNKNOWN
      const cents = parseDecimal(rounded(amount, 17, 2) ?? '1e17')!
      if (compareDecimals(cents, MONEY.min) < 0 || compareDecimals(cents, MONEY.max) > 0) return REFUSED
      const [whole, fraction] = toFixed(cents, 2).replace('-', '').split('.')
      return `${cents.sign < 0 ? '-' : ''}$${BigInt(whole!).toLocaleString('en-US')}.${fraction}`
    },
  }
}
