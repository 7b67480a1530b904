import { isObject } from '../support.js'

/** In nanoseconds. A day is 24 hours, as in Java. */
const UNITS = {
  weeks: 604_800e9,
  days: 86_400e9,
  hours: 3600e9,
  minutes: 60e9,
  seconds: 1e9,
  milliseconds: 1e6,
  microseconds: 1e3,
  nanoseconds: 1,
}

/** These have no fixed length. */
const CALENDAR_UNITS = ['years', 'quarters', 'months']

const ISO =
  /^(?<sign>[+-]?)P(?!$)(?:(?<weeks>-?\d{1,15})W)?(?:(?<days>-?\d{1,15})D)?(?:T(?!$)(?:(?<hours>-?\d{1,15})H)?(?:(?<minutes>-?\d{1,15})M)?(?:(?<seconds>-?\d{1,15}(?:[.,]\d{1,9})?)S)?)?$/i
const CLOCK = /^(?<sign>-?)(?<hours>\d{1,15}):(?<minutes>[0-5]\d):(?<seconds>[0-5]\d(?:\.\d{1,9})?)$/
const NUMBER = /^-?\d{1,20}(?:\.\d{1,20})?$/

/** The length of a duration in any of its forms, or `undefined` for a value that is none. */
export function toNanoseconds(value: unknown): bigint | undefined {
  if (isObject(value)) return ofFields(value)
  if (typeof value === 'string' && !NUMBER.test(value)) return ofText(value)
  return scaled(typeof value === 'string' ? Number(value) : value, UNITS.milliseconds)
}

function ofText(text: string): bigint | undefined {
  const { sign, ...amounts } = (ISO.exec(text) ?? CLOCK.exec(text))?.groups ?? {}
  const fields = Object.entries(amounts).map(
    ([unit, amount = '0']) => [unit, Number(amount.replace(',', '.'))] as const,
  )
  const length = ofFields(Object.fromEntries(fields))
  return length !== undefined && sign === '-' ? -length : length
}

function ofFields(fields: Record<string, unknown>): bigint | undefined {
  if (CALENDAR_UNITS.some((unit) => fields[unit])) return undefined
  const parts = Object.entries(UNITS)
    .filter(([unit]) => fields[unit] !== undefined)
    .map(([unit, length]) => scaled(fields[unit], length))
  // The PostgreSQL driver leaves out every field of an empty interval.
  if (parts.length === 0) return typeof fields.toPostgres === 'function' ? 0n : undefined
  return parts.includes(undefined) ? undefined : parts.reduce((sum, part) => sum! + part!)
}

function scaled(amount: unknown, unit: number): bigint | undefined {
  if (typeof amount === 'bigint') return amount * BigInt(unit)
  if (typeof amount !== 'number' || !Number.isFinite(amount)) return undefined
  return BigInt(Math.trunc(amount)) * BigInt(unit) + BigInt(Math.round((amount % 1) * unit))
}
