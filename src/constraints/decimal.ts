import type { Operator } from '../metadata/meaning.js'
import { isObject } from '../support.js'

/**
 * An exact number: `sign` × 0.`digits` × 10^`magnitude`. Nothing is ever multiplied out, so `1e999999999` costs no
 * more than its eleven characters.
 */
export interface Decimal {
  readonly sign: -1 | 0 | 1
  /** Without zeros at either end. */
  readonly digits: string
  /** The count of digits before the point; `Infinity` for an infinite value. */
  readonly magnitude: number
}

/** An instance of decimal.js, big.js or the like. */
export interface DecimalObject {
  toFixed(): string
}

/**
 * What the constraints on numbers accept, as a value and as a limit: a number, a bigint, a numeric string such as a
 * `decimal` column loads, or an object of decimal.js, big.js or the like. All are compared exactly, and a float counts
 * as the digits that JavaScript prints for it.
 */
export type Numeric = number | bigint | string | DecimalObject

const ZERO: Decimal = { sign: 0, digits: '', magnitude: 0 }
const SYNTAX = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i

// Plain text for a number: no exponent, no blanks and no other base, all of which `Number` would take.
export const WHOLE_TEXT = /^-?\d+$/
export const DECIMAL_TEXT = /^-?\d+(?:\.\d+)?$/

export function parseDecimal(text: string): Decimal | undefined {
  const match = SYNTAX.exec(text)
  if (!match) return undefined
  const [, sign, whole = '', fraction = '', exponent = '0'] = match
  const all = whole + fraction
  if (all === '') return undefined
  let start = 0
  let end = all.length
  while (all[start] === '0') start++
  if (start === end) return ZERO
  while (all[end - 1] === '0') end--
  // An exponent too long for a double still belongs to a finite number.
  const shift = Math.max(-Number.MAX_SAFE_INTEGER, Math.min(Number.MAX_SAFE_INTEGER, Number(exponent)))
  return { sign: sign === '-' ? -1 : 1, digits: all.slice(start, end), magnitude: whole.length - start + shift }
}

/** A float counts as its printed form. NaN and what is not numeric give `undefined`. */
export function toDecimal(value: unknown): Decimal | undefined {
  if (typeof value === 'string') return parseDecimal(value)
  if (typeof value !== 'number' && typeof value !== 'bigint' && !isDecimalObject(value)) return undefined
  const text = (value as number).toString()
  if (text.endsWith('Infinity')) return { sign: text.startsWith('-') ? -1 : 1, digits: '1', magnitude: Infinity }
  return parseDecimal(text)
}

function isDecimalObject(value: unknown): boolean {
  return isObject(value) && typeof value.toFixed === 'function'
}

/** Negative, zero or positive as `a` is below, at or above `b`. */
export function compareDecimals(a: Decimal, b: Decimal): number {
  if (a.sign !== b.sign) return a.sign - b.sign
  if (a.magnitude !== b.magnitude) return a.magnitude < b.magnitude ? -a.sign : a.sign
  if (a.digits === b.digits) return 0
  return a.digits < b.digits ? -a.sign : a.sign
}

export function fractionDigits({ digits, magnitude }: Decimal): number {
  return Math.max(0, digits.length - magnitude)
}

/** The double that prints as `text`, if there is one. Comparing another double with it is then exact. */
export function exactDouble(text: string): number | undefined {
  const double = Number(text)
  return compareDecimals(toDecimal(double)!, parseDecimal(text)!) === 0 ? double : undefined
}

/** Written out with so many digits after the point, halves rounded away from zero. The magnitude must be modest. */
export function toFixed({ sign, digits, magnitude }: Decimal, scale: number): string {
  const kept = magnitude + scale
  const truncated = kept > 0 ? BigInt(digits.slice(0, kept).padEnd(kept, '0')) : 0n
  const units = truncated + ((digits[kept] ?? '0') >= '5' ? 1n : 0n)
  const text = String(units).padStart(scale + 1, '0')
  const unsigned = scale > 0 ? `${text.slice(0, -scale)}.${text.slice(-scale)}` : text
  return sign < 0 && units > 0n ? `-${unsigned}` : unsigned
}

/** Each judges the sign of a comparison. NaN, for values that have no order, satisfies none. */
export const OPERATORS: Readonly<Record<Operator, (order: number) => boolean>> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
  '==': (order) => order === 0,
  '!=': (order) => order < 0 || order > 0,
}
