import type { Constraint } from '../metadata/decorator-types.js'
import { markerFactory } from '../metadata/markers.js'
import type { Fact } from '../metadata/meaning.js'
import { isRegExp } from '../support.js'
import {
  type BuiltIn,
  builtIn,
  constraintMark,
  demand,
  demandChoice,
  type Options,
  readOptions,
  textTest,
} from './built-in.js'

type PatternFact = Extract<Fact, { kind: 'pattern' }>

export function patternFact(regexp: RegExp | string, extraFlags: string): PatternFact {
  demand(typeof regexp === 'string' || isRegExp(regexp), 'the pattern must be a RegExp or a string')
  demand(typeof extraFlags === 'string', 'flags must be a string, such as "i"')
  const { source, flags: ownFlags } = typeof regexp === 'string' ? { source: regexp, flags: '' } : regexp
  // `g` and `y` would carry state from one check to the next.
  const flags = [...new Set(ownFlags + extraFlags)].filter((flag) => !'dgy'.includes(flag)).join('')
  if (problemWithRegExp(source, `${flags}u`) === undefined) return { kind: 'pattern', source, flags: `${flags}u` }
  const problem = problemWithRegExp(source, flags)
  demand(problem === undefined, problem ?? '')
  return { kind: 'pattern', source, flags }
}

function problemWithRegExp(source: string, flags: string): string | undefined {
  try {
    new RegExp(source, flags)
    return undefined
  } catch (error) {
    return (error as Error).message
  }
}

export function wholeMatch({ source, flags }: PatternFact): RegExp {
  // Under `m`, `^` and `$` would settle for one line.
  return new RegExp(flags.includes('m') ? `(?<![^])(?:${source})(?![^])` : `^(?:${source})$`, flags)
}

/**
 * Requires a string that matches a regular expression. The whole string must match, as if the pattern began with `^`
 * and ended with `$`: `@Pattern(/[A-Z]{3}/)` refuses `'EURO'`. The flag `u` is added wherever the pattern is legal with
 * it. Null and undefined pass.
 */
export const Pattern: (regexp: RegExp | string, options?: Options<{ flags: string }>) => Constraint<string> =
  /* @__PURE__ */ markerFactory('Pattern', (regexp, options?) => {
    const [{ flags }, common] = readOptions(options, { flags: '' })
    const fact = patternFact(regexp, flags)
    const attributes = { regexp: fact.source, flags: (isRegExp(regexp) ? regexp.flags : '') + flags }
    return constraintMark('Pattern', attributes, common, { meaning: [fact] })
  })

export const FORMS = ['NFC', 'NFD', 'NFKC', 'NFKD'] as const

interface NormalizedAttributes {
  /** The Unicode normalisation form. `'NFC'` unless given. */
  form: (typeof FORMS)[number]
}

const WINDOW = 64

/**
 * Sorting a long run of combining marks takes quadratic time. Every part of a normalised text is normalised too, so a
 * look at short overlapping ones finds such a run first.
 */
function isNormalized(text: string, form: string): boolean {
  const isUnchanged = (part: string): boolean => part.normalize(form) === part
  for (let start = 0; start + WINDOW < text.length; start += WINDOW) {
    if (!isUnchanged(text.slice(start, start + 2 * WINDOW))) return false
  }
  return isUnchanged(text)
}

/**
 * Requires a string that is already in a Unicode normal form, so that texts which look the same are stored the same.
 * The form is NFC unless given. It does not change the value. Null and undefined pass.
 */
export const Normalized: BuiltIn<string, NormalizedAttributes> = /* @__PURE__ */ builtIn<string, NormalizedAttributes>(
  'Normalized',
  { form: 'NFC' },
  ({ form }) => {
    demandChoice(form, FORMS, 'form')
    return [textTest((text) => isNormalized(text, form))]
  },
)

/** A pattern that matches this text alone, also under the `u` flag. */
export const literalPattern = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
