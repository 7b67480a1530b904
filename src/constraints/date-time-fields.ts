import { demand } from './built-in.js'
import { literalPattern } from './text.js'

/** What a run of one letter in a `DateTimeFormatter` pattern stands for. */
export interface Field {
  /** A regular expression without capturing groups. */
  readonly source: string
  /** Fields of one name must agree. */
  readonly name?: string
  /** NaN for a number that is out of range. */
  readonly read?: (text: string) => number
}

const NUMBERS: Readonly<Record<string, readonly [name: string, min: number, max: number]>> = {
  M: ['month', 1, 12],
  L: ['month', 1, 12],
  d: ['day', 1, 31],
  D: ['dayOfYear', 1, 366],
  Q: ['quarter', 1, 4],
  H: ['H', 0, 23],
  k: ['k', 1, 24],
  K: ['K', 0, 11],
  h: ['h', 1, 12],
  m: ['minute', 0, 59],
  s: ['second', 0, 59],
}

const HOURS = '[+-](?:0\\d|1[0-8])'
const SIXTY = '[0-5]\\d'
/** By the number of letters. */
const OFFSETS = [`(?:${SIXTY})?`, SIXTY, `:${SIXTY}`, `${SIXTY}(?:${SIXTY})?`, `:${SIXTY}(?::${SIXTY})?`]

export function fieldOf(letters: string, locale: string): Field {
  const field = findField(letters[0]!, letters.length, locale)
  demand(field !== undefined, `the pattern has "${letters}", which is not supported. Put literal text in single quotes`)
  return field
}

function findField(letter: string, count: number, locale: string): Field | undefined {
  const width = count < 4 ? 'short' : count === 4 ? 'long' : undefined
  const offset = OFFSETS[count - 1] && HOURS + OFFSETS[count - 1]
  switch (letter) {
    case 'y':
    case 'u':
      return year(count, letter === 'y' ? 1 : 0)
    case 'M':
    case 'L':
      return count <= 2 ? number(letter, count) : width && named('month', 12, { month: width }, locale)
    case 'E':
      return width && named('weekday', 7, { weekday: width }, locale)
    case 'a':
      return count === 1 ? named('dayPeriod', 2, { hour: 'numeric', hour12: true }, locale) : undefined
    case 'S':
      return count <= 9 ? { source: `\\d{${count}}` } : undefined
    case 'n':
      return count <= 9 ? { source: `\\d{${count},9}` } : undefined
    case 'X':
      return offset ? { source: `Z|${offset}` } : undefined
    case 'x':
      return offset ? { source: offset } : undefined
    case 'Z':
      if (count === 4) return { source: `GMT(?:${HOURS}${OFFSETS[4]})?` }
      return count < 4 ? findField('x', 2, locale) : findField('X', count, locale)
    case 'V':
      return count === 2 ? { source: `${HOURS}:${SIXTY}|[A-Z][\\w/+-]{0,40}`, name: 'zone', read: readZone } : undefined
    default:
      return number(letter, count)
  }
}

function year(count: number, min: number): Field {
  if (count === 2) return { source: '\\d\\d', name: 'year', read: (text) => 2000 + Number(text) }
  const source = `\\d{${count},${Math.max(count, 4)}}`
  return { source, name: 'year', read: (text) => (Number(text) >= min ? Number(text) : NaN) }
}

function number(letter: string, count: number): Field | undefined {
  if (!Object.hasOwn(NUMBERS, letter)) return undefined
  const [name, min, max] = NUMBERS[letter]!
  const digits = max > 99 ? 3 : 2
  const read = (text: string): number => (Number(text) >= min && Number(text) <= max ? Number(text) : NaN)
  return count <= digits ? { source: `\\d{${count},${digits}}`, name, read } : undefined
}

/** The nth month, weekday or half of a day, counted from 1. The year 2001 starts on a Monday. */
const SAMPLES = {
  month: (n: number) => Date.UTC(2001, n - 1),
  weekday: (n: number) => Date.UTC(2001, 0, n),
  dayPeriod: (n: number) => Date.UTC(2001, 0, 1, n * 12 - 6),
}

function named(name: keyof typeof SAMPLES, count: number, style: Intl.DateTimeFormatOptions, locale: string): Field {
  const numbers = new Map<string, number>()
  // Many languages inflect a name that stands beside a day.
  for (const day of [undefined, 'numeric'] as const) {
    const format = new Intl.DateTimeFormat(locale, { ...style, day, calendar: 'gregory', timeZone: 'UTC' })
    for (let n = 1; n <= count; n++) {
      const sample = SAMPLES[name](n)
      const part = format.formatToParts(sample).find(({ type }) => type === name)?.value ?? ''
      // A month of Chinese or Japanese is a number and a sign, which are parts of their own.
      if (/\p{L}/u.test(part)) numbers.set(part, n)
      else if (day === undefined) numbers.set(format.format(sample), n)
    }
  }
  return { source: [...numbers.keys()].map(literalPattern).join('|'), name, read: (text) => numbers.get(text)! }
}

function readZone(timeZone: string): number {
  try {
    if (!/^(?:Z$|[+-])/.test(timeZone)) new Intl.DateTimeFormat('en', { timeZone })
    return 0
  } catch {
    return NaN
  }
}
