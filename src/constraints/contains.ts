import { variants } from '../messages/variants.js'
import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import type { Fact, Meaning } from '../metadata/meaning.js'
import { constraintMark, demand, demandTexts, type Options, readOptions, textTest } from './built-in.js'
import { literalPattern, patternFact } from './text.js'

interface ContainsAttributes {
  /** How many of the parts must be there. At -1, the default, all of them must. */
  minRequired: number
  /** Whether the text and the parts are compared in lower case. False unless given. */
  ignoreCase: boolean
}

const ALL = -1

const anyOf = (parts: readonly string[]): Fact =>
  patternFact(`[\\s\\S]*(?:${parts.map(literalPattern).join('|')})[\\s\\S]*`, '')

/** Uses patterns wherever they can express the rule, because a pattern can be turned into SQL and JSON Schema. */
function meaningOf(parts: readonly string[], required: number, ignoreCase: boolean): Meaning {
  if (!ignoreCase && required === parts.length) return parts.map((part) => anyOf([part]))
  if (!ignoreCase && required === 1) return [anyOf(parts)]
  const fold = (text: string): string => (ignoreCase ? text.toLowerCase() : text)
  const sought = parts.map(fold)
  return [
    textTest((text) => {
      const folded = fold(text)
      return sought.filter((part) => folded.includes(part)).length >= required
    }),
  ]
}

/**
 * Requires a string that contains the given text, or each text of an array. With `minRequired`, so many of them are
 * enough: `@Contains(['!', '?'], { minRequired: 1 })`. Null and undefined pass.
 */
export const Contains: (
  value: string | readonly string[],
  options?: Options<ContainsAttributes>,
) => Constraint<string> = /* @__PURE__ */ markerFactory('Contains', (value, options?) => {
  const parts = demandTexts(value, 'the value')
  const [{ minRequired, ignoreCase }, common] = readOptions(options, { minRequired: ALL, ignoreCase: false })
  const isPossible = Number.isInteger(minRequired) && minRequired >= ALL && minRequired <= parts.length
  demand(isPossible, `minRequired must be a whole number from 0 to ${parts.length}, or -1 for all`)
  const required = minRequired === ALL ? parts.length : minRequired
  const attributes = { value, minRequired, ignoreCase }
  if (required < parts.length) variants.set(attributes, 'some')
  return constraintMark('Contains', attributes, common, { meaning: meaningOf(parts, required, ignoreCase) })
})
