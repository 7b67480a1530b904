const MAX_SUBTAGS = 6

export const normalTag = (tag: string): string => tag.toLowerCase().replaceAll('_', '-')

const languageOf = (tag: string): string => tag.split('-', 1)[0]!

/** A tag may come straight from a request, and need not be well formed. */
function parse(tag: string): Intl.Locale | undefined {
  try {
    return new Intl.Locale(tag)
  } catch {
    return undefined
  }
}

const scriptOf = (tag: string): string | undefined => parse(tag)?.maximize().script

/** The tags that serve a locale, best first. `zh-Hant-TW` gives `zh-hant-tw`, `zh-hant`, `zh-tw` and `zh`. */
export function fallbacksOf(locale: string): string[] {
  const subtags = normalTag(locale).split('-', MAX_SUBTAGS)
  const [language, ...longer] = subtags.map((_, i) => subtags.slice(0, i + 1).join('-'))
  // The first use of `Intl` loads its data, which a bare language has no need of.
  const implied = longer.length > 0 ? impliedBy(longer.at(-1)!) : []
  return [...new Set([...longer.reverse(), ...implied, language!])]
}

function impliedBy(tag: string): string[] {
  const locale = parse(tag)
  if (!locale) return []
  const { language, script, region } = locale.maximize()
  const regional = `${language}-${region}`
  // The texts of `zh-TW` are no use to `zh-Hans-TW`.
  const sharesScript = scriptOf(regional) === script
  return [`${language}-${script}-${region}`, `${language}-${script}`, ...(sharesScript ? [regional] : [])].map(
    normalTag,
  )
}

/** `pt` is better served by `pt-BR` than by English, and `zh-HK` by `zh-TW`, whose script it shares, than by `zh-CN`. */
export function relativeOf(tag: string, available: Iterable<string>): string | undefined {
  const relatives = [...available].filter((other) => languageOf(other) === languageOf(tag))
  return (relatives.length > 1 && relatives.find((other) => scriptOf(other) === scriptOf(tag))) || relatives[0]
}
