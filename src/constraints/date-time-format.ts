import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import { constraintMark, demand, demandTexts, type Options, readOptions, textTest } from './built-in.js'
import { calendarDay, LEAP_YEAR } from './calendar.js'
import { type Field, fieldOf } from './date-time-fields.js'
import { literalPattern } from './text.js'

interface DateTimeFormatAttributes {
  /** The languages in which months and weekdays may be named, as tags such as `de`. English unless given. */
  locale: string | readonly string[]
  /** Checks only the layout, so that the 30th of February passes. False unless given. */
  lenient: boolean
}

/** Quoted text, a run of one letter, or any other character. */
const TOKEN = /'(?:[^']|'')*'|([a-zA-Z])\1*|[^]/gu

interface Layout {
  readonly regexp: RegExp
  /** One for each group. */
  readonly fields: readonly Field[]
}

function layoutOf(pattern: string, locale: string): Layout {
  const fields: Field[] = []
  let depth = 0
  const source = pattern.replace(TOKEN, (token, letter: string | undefined) => {
    if (letter) {
      fields.push(fieldOf(token, locale))
      return `(${fields.at(-1)!.source})`
    }
    if (token === '[' || token === ']') {
      depth += token === '[' ? 1 : -1
      demand(depth >= 0, 'the pattern closes a bracket that it did not open')
      return token === '[' ? '(?:' : ')?'
    }
    demand(token !== "'", 'the pattern ends inside quotes')
    demand(!'#{}'.includes(token), `the pattern must quote "${token}"`)
    return literalPattern(token.startsWith("'") ? token.slice(1, -1).replaceAll("''", "'") || "'" : token)
  })
  // As in Java, an optional section may be left open.
  return { regexp: new RegExp(`^${source}${')?'.repeat(depth)}$`, 'u'), fields }
}

function fits(text: string, { regexp, fields }: Layout, lenient: boolean): boolean {
  const match = regexp.exec(text)
  if (!match || lenient) return match !== null
  const values: Record<string, number> = {}
  for (const [i, { name, read }] of fields.entries()) {
    const part = match[i + 1]
    if (part === undefined || name === undefined) continue
    const value = read!(part)
    // NaN equals nothing, so a number out of range ends here too.
    if ((values[name] ??= value) !== value) return false
  }
  return isOnCalendar(values)
}

function isOnCalendar({ year, month, day, dayOfYear, weekday }: Partial<Record<string, number>>): boolean {
  if (dayOfYear === 366 && !calendarDay(year ?? LEAP_YEAR, 2, 29)) return false
  if (month === undefined || day === undefined) return true
  const date = calendarDay(year ?? LEAP_YEAR, month, day)
  return date !== undefined && (year === undefined || weekday === undefined || date.getUTCDay() === weekday % 7)
}

function toLanguageTag(locale: string): string {
  try {
    return new Intl.Locale(locale === 'ROOT' ? 'en' : locale.replaceAll('_', '-')).toString()
  } catch {
    demand(false, `locale must be a language tag, not "${locale}"`)
  }
}

/**
 * Requires a string that is a real date or time, written in the given layout: `@DateTimeFormat('dd.MM.yyyy')`. Null and
 * undefined pass.
 *
 * The pattern is one of Java's `DateTimeFormatter`. It may have text in single quotes, optional `[…]` sections, and the
 * letters `y u M L d D E Q a H k K h m s S n X x Z VV`.
 */
export const DateTimeFormat: (pattern: string, options?: Options<DateTimeFormatAttributes>) => Constraint<string> =
  /* @__PURE__ */ markerFactory('DateTimeFormat', (pattern, options?) => {
    demand(typeof pattern === 'string' && pattern !== '', 'it takes a pattern, such as "yyyy-MM-dd"')
    const [{ locale, lenient }, common] = readOptions<DateTimeFormatAttributes>(options, {
      locale: 'ROOT',
      lenient: false,
    })
    const layouts = demandTexts(locale, 'locale').map((each) => layoutOf(pattern, toLanguageTag(each)))
    const meaning = [textTest((text) => text !== '' && layouts.some((layout) => fits(text, layout, lenient)))]
    return constraintMark('DateTimeFormat', { pattern, locale, lenient }, common, { meaning })
  })
