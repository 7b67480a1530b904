import Negotiator from 'negotiator'

/** Several times what a browser sends. The rest of a longer header is ignored. */
const MAX_RANGES = 20
const MAX_RANGE_LENGTH = 60
/** Negotiator would rank these first, though no weight is above 1. */
const OVERWEIGHT = /q=(?:[2-9]|1\d|1\.0*[1-9])/i

/** The language that a client likes best among those spoken. None where it names no such language, or any will do. */
export function chooseLocale(header: unknown, speaks: (locale: string) => boolean): string | undefined {
  if (typeof header !== 'string') return undefined
  const ranges = header
    .split(',', MAX_RANGES)
    .filter((range) => range.length <= MAX_RANGE_LENGTH && !OVERWEIGHT.test(range))
  for (const tag of new Negotiator({ headers: { 'accept-language': ranges.join() } }).languages()) {
    if (tag === '*') return undefined
    const locale = canonical(tag)
    if (locale !== undefined && speaks(locale)) return locale
  }
  return undefined
}

/** The locale reaches users' code, and `Intl` throws on a tag that is not well formed. */
function canonical(tag: string): string | undefined {
  try {
    return new Intl.Locale(tag).baseName
  } catch {
    return undefined
  }
}
