import type { Clock } from '../metadata/clock.js'
import { isDate, remembered } from '../support.js'

/** A point in time, or a stretch of it such as a day, as precisely as a value states it. */
interface Moment {
  readonly precision: 'year' | 'month' | 'day' | 'instant' | 'time of day'
  /** What a wall clock shows, as milliseconds since 1970 (or since midnight) read as UTC. */
  readonly wall: number
  /** Milliseconds ahead of UTC, where the value says. */
  readonly offset: number | undefined
}

const MINUTE = 60_000
const DAY = 1440 * MINUTE
const DATE = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](.+))?)?)?$/i
const TIME = /^(\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?(?:(Z)|([+-])(\d\d)(?::?(\d\d))?))?$/i

export function toMoment(value: unknown): Moment | undefined {
  if (typeof value === 'string') return parseDate(value) ?? parseTime(value)
  return isDate(value) && !Number.isNaN(value.getTime()) ? instant(value.getTime()) : undefined
}

const instant = (epoch: number): Moment => ({ precision: 'instant', wall: epoch, offset: 0 })

function parseDate(text: string): Moment | undefined {
  const [, year, month, day, time] = DATE.exec(text) ?? []
  if (year === undefined) return undefined
  const date = new Date(0)
  const monthIndex = Number(month ?? 1) - 1
  const wall = date.setUTCFullYear(Number(year), monthIndex, Number(day ?? 1))
  // The 30th of February rolls over into March.
  if (date.getUTCMonth() !== monthIndex) return undefined
  if (time === undefined) return { precision: day ? 'day' : month ? 'month' : 'year', wall, offset: undefined }
  const timeOfDay = parseTime(time)
  return timeOfDay && { precision: 'instant', wall: wall + timeOfDay.wall, offset: timeOfDay.offset }
}

function parseTime(text: string): Moment | undefined {
  const match = TIME.exec(text)
  if (!match) return undefined
  const [, hours, minutes, seconds = 0, fraction = 0, utc, sign, offsetHours = 0, offsetMinutes = 0] = match
  const wall = (Number(hours) * 60 + Number(minutes)) * MINUTE + Number(seconds) * 1000 + Number(`0.${fraction}e3`)
  if (wall > DAY || Number(offsetHours) > 23 || [minutes, seconds, offsetMinutes].some((part) => Number(part) > 59)) {
    return undefined
  }
  const offset = (sign === '-' ? -1 : 1) * (Number(offsetHours) * 60 + Number(offsetMinutes)) * MINUTE
  return { precision: 'time of day', wall, offset: (utc ?? sign) ? offset : undefined }
}

/** Negative, zero or positive as `moment` is past, present or future. Today's date is present all day. */
export function compareWithNow({ precision, wall, offset }: Moment, clock: Clock, shift = 0): number {
  const epoch = Number(clock.now()) + shift
  const now = epoch + (offset ?? zoneOffset(epoch, clock.timeZone))
  if (precision === 'instant') return wall - now
  const sinceMidnight = ((now % DAY) + DAY) % DAY
  if (precision === 'time of day') return wall - sinceMidnight
  const start = new Date(now - sinceMidnight)
  if (precision !== 'day') start.setUTCDate(1)
  if (precision === 'year') start.setUTCMonth(0)
  return wall - start.getTime()
}

/** As `compareWithNow`, between two moments; a date counts as its first instant. NaN for a time of day and a date. */
export function compareMoments(a: Moment, b: Moment, clock: Clock): number {
  const isTime = a.precision === 'time of day'
  if (isTime !== (b.precision === 'time of day')) return NaN
  const known = a.offset === undefined ? b : a
  if (known.offset === undefined) return a.wall - b.wall
  const local = (): number => zoneOffset(isTime ? Number(clock.now()) : known.wall - known.offset!, clock.timeZone)
  return a.wall - (a.offset ?? local()) - (b.wall - (b.offset ?? local()))
}

const zoneFormats = new Map<string, Intl.DateTimeFormat>()

function zoneOffset(epoch: number, timeZone: string | undefined): number {
  if (timeZone === undefined) return -new Date(epoch).getTimezoneOffset() * MINUTE
  const format = remembered(
    zoneFormats,
    timeZone,
    () => new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }),
  )
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(epoch)) ?? []
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE
}
