import { toMoment } from '../constraints/moment.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isBytes, isDate } from '../support.js'
import { hasFourDigitYear } from './parameters.js'
import { ALTERED, type ColumnType, type Definition, isMySqlFamily, type Parameter, REFUSED } from './type.js'

const ISO_DAY = /^(\d{4})-(\d\d)-(\d\d)(?=$|[T ])/i
const TIME_OF_DAY = /^(\d{1,3}):(\d\d?)(?::(\d\d?)(?:\.(\d{1,9}))?)?$/
const HOUR = 3_600_000

const hasDay = (text: string): boolean => ISO_DAY.test(text) && toMoment(text) !== undefined
const isNoSuchDay = (value: unknown): boolean =>
  typeof value === 'string' && ISO_DAY.test(value) && toMoment(value.slice(0, 10)) === undefined

const isWithinYears = (date: Date): boolean => date.getFullYear() >= 1 && date.getFullYear() <= 9999
const admitsDate = (value: unknown): boolean =>
  isDate(value) ? isWithinYears(value) : typeof value === 'string' && hasDay(value) && !value.startsWith('0000')

/** The first moment of a day such as `2001-02-03`, which is how drivers and date pickers give one. */
export const startOfDay = (day: string, isUtc: boolean): Date =>
  new Date(`${day.slice(0, 10)}T00:00:00${isUtc ? 'Z' : ''}`)

/**
 * The verdict on a date that is not in ISO 8601. Servers read many other spellings, depending on their settings, so
 * most are `UNKNOWN`. Only what cannot name a year, a month and a day is refused.
 */
function otherSpelling(parameter: Parameter, { dialect }: Definition): unknown {
  if (isBytes(parameter)) return UNKNOWN
  // MariaDB reads a number as the digits of a date, with zeros for those that it lacks.
  if (typeof parameter !== 'string' && !/^(?:\d{8}|\d{14})$/.test(String(parameter))) return ALTERED
  const text = String(parameter)
  const numbers = text.match(/\d+/g) ?? []
  const hasWord = dialect === 'postgres' && /jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec/i.test(text)
  const isKeyword = dialect === 'postgres' && /^\s*(?:epoch|[+-]?infinity|now|today|tomorrow|yesterday)\b/i.test(text)
  const isCompact = /^\s*(?:\d{6}|\d{8}|\d{12}|\d{14}|\d{4}[.-]\d{3})(?!\d)/.test(text)
  const isTimeAlone = /^\s*\d+:\d+(?::[\d.]+)?\s*$/.test(text) && dialect === 'postgres'
  const isForeign = dialect === 'postgres' && /[{}"]|\d[a-f]\d/i.test(text)
  return !isTimeAlone && !isForeign && (isKeyword || isCompact || numbers.length >= (hasWord ? 2 : 3))
    ? UNKNOWN
    : REFUSED
}

/** Returns a `Misfit` or `UNKNOWN` for the text of a date, or nothing if the server simply stores it. */
function problemWith(text: string, definition: Definition): unknown {
  if (!ISO_DAY.test(text)) return otherSpelling(text, definition)
  const isMySql = isMySqlFamily(definition.dialect)
  // MariaDB stores a zero for a month or a day, which no `Date` can hold.
  if (isNoSuchDay(text)) return isMySql && /^\d+-(?:00|\d+-00)/.test(text) ? ALTERED : REFUSED
  if (text.startsWith('0000')) return isMySql ? ALTERED : REFUSED
  if (!hasDay(text)) return UNKNOWN
  return isMySql && (toMoment(text)!.offset !== undefined || /[T ]24|,/.test(text)) ? REFUSED : undefined
}

export function dateType(definition: Definition): ColumnType | undefined {
  const { name, dialect } = definition
  if (name !== 'date') return undefined
  return {
    kind: 'temporal',
    takes: { message: '{Fits.date}' },
    admits: admitsDate,
    keeps: (value) => typeof value === 'string' && /^[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])$/.test(value),
    // TypeORM writes the last four characters of the year.
    alters: (value) => isDate(value) && !isWithinYears(value),
    store(parameter) {
      // Only in an array does a `Date` get this far.
      if (isDate(parameter)) return new Date(new Date(parameter).setHours(0, 0, 0, 0))
      if (typeof parameter !== 'string') return otherSpelling(parameter, definition)
      // The MySQL driver reads the year 50 as 1950.
      if (isMySqlFamily(dialect) && /^00\d\d-/.test(parameter)) return ALTERED
      return problemWith(parameter, definition) ?? startOfDay(parameter, false)
    },
  }
}

/** MariaDB's and MySQL's `timestamp` counts seconds from 1970 in 32 bits, without a sign from MariaDB 11.5 on. */
function rangeOf({ name, dialect, serverVersion = '' }: Definition): readonly [number, number] {
  if (!isMySqlFamily(dialect)) return [Date.UTC(-4712, 0), Infinity]
  if (name !== 'timestamp') return [startOfDay('0100-01-01', false).getTime(), new Date(10_000, 0).getTime() - 1]
  const isUnsigned = dialect === 'mariadb' && serverVersion.localeCompare('11.5', 'en', { numeric: true }) >= 0
  return [1000, 2 ** (isUnsigned ? 32 : 31) * 1000 - 1]
}

export function instantType(definition: Definition): ColumnType | undefined {
  const { column, name, dialect } = definition
  if (!/^(?:datetime|timestamp(?: with(?:out)? time zone)?)$/.test(name)) return undefined
  const digits = dialect === 'sqlite' ? 3 : (column.precision ?? (dialect === 'postgres' ? 6 : 0))
  const step = 10 ** Math.max(0, 3 - digits)
  const toStep = dialect === 'mariadb' ? Math.floor : Math.round
  const [first, last] = rangeOf(definition)
  const lastUsual = Math.min(last, Date.UTC(9999, 0))

  return {
    kind: 'temporal',
    takes: { message: '{Fits.date}' },
    isFinerThanDate: digits > 3,
    roundsUpBy: toStep === Math.round ? Math.floor(step / 2) : 0,
    admits: admitsDate,
    keeps: (value) =>
      isDate(value) && value.getTime() >= 1000 && value.getTime() <= lastUsual && value.getTime() % step === 0,

    alters(value) {
      // TypeORM rolls the 30th of February over into March.
      if (isNoSuchDay(value)) return true
      return dialect === 'sqlite' && (typeof value === 'string' || isDate(value)) && !hasFourDigitYear(new Date(value))
    },

    store(parameter) {
      if (!isDate(parameter)) {
        if (typeof parameter !== 'string') return otherSpelling(parameter, definition)
        // Text that TypeORM leaves alone is read in the session's time zone, unless it names one.
        const problem = problemWith(parameter, definition)
        const { wall, offset } = toMoment(parameter) ?? {}
        if (problem !== undefined || offset === undefined || !name.endsWith('with time zone')) return problem ?? UNKNOWN
        parameter = new Date(wall! - offset)
      }
      const time = toStep(parameter.getTime() / step) * step
      return time >= first && time <= last ? new Date(time) : REFUSED
    },
  }
}

export function timeType({ column, name, dialect }: Definition): ColumnType | undefined {
  if (name !== 'time' && name !== 'time without time zone') return undefined
  const isMySql = isMySqlFamily(dialect)
  // On MariaDB and MySQL the type also serves for durations, of less than 839 hours.
  const longest = isMySql ? 839 * HOUR - 1 : 24 * HOUR
  const digits = column.precision ?? (isMySql ? 0 : 6)
  const partsOf = (text: string): string[] | undefined => {
    const [, hours, minutes = '', seconds = '0', fraction = ''] = TIME_OF_DAY.exec(text) ?? []
    const length = Number(hours) * HOUR + Number(minutes) * 60_000 + Number(`${seconds}.${fraction}`) * 1000
    return length <= longest && Number(minutes) < 60 && Number(seconds) < 60
      ? [hours!, minutes, seconds, fraction]
      : undefined
  }

  return {
    kind: 'temporal',
    takes: { message: '{Fits.time}' },
    admits: (value) =>
      isDate(value)
        ? !Number.isNaN(value.getTime())
        : typeof value === 'string' && !!partsOf(isMySql ? value.replace(/^-/, '') : value),
    alters: (value) => isDate(value) && Number.isNaN(value.getTime()),
    otherForms: (value, forms) => [
      ...(forms.includes('date') ? [new Date(`1970-01-01T${value}`)] : []),
      // The server adds the seconds.
      ...(/^(\d+:\d\d):00(?:\.0+)?$/.exec(String(value))?.slice(1) ?? []),
    ],

    store(parameter) {
      if (typeof parameter !== 'string') return UNKNOWN
      const parts = partsOf(parameter)
      if (!parts) {
        // A server reads the year 2021 as twenty-one minutes past eight, or past midnight.
        if (/^\d{4}(?:-\d\d)?$/.test(parameter)) return ALTERED
        const hasTime = isMySql
          ? /^(?!\d+-\d+-\d+$)[\d\s:.+-]+$/.test(parameter)
          : /^(?!.*\dT\d).*\d:\d|^\s*(?:\d{4}(?!-\d\d-)|now|allballs)/i.test(parameter)
        // PostgreSQL allows a leap second.
        return hasTime && (!TIME_OF_DAY.test(parameter) || (!isMySql && /:\d+:60/.test(parameter))) ? UNKNOWN : REFUSED
      }
      const fraction = parts.pop()!
      if (dialect !== 'mariadb' && /[1-9]/.test(fraction.slice(digits))) return UNKNOWN
      const kept = isMySql
        ? fraction.padEnd(digits, '0').slice(0, digits)
        : String(Number(`0.${fraction}`).toFixed(digits))
            .slice(2)
            .replace(/0{1,9}$/, '')
      return parts.map((part) => String(Number(part)).padStart(2, '0')).join(':') + (kept && `.${kept}`)
    },
  }
}
