import { type BuiltIn, builtIn, demandChoice, textTest } from './built-in.js'
import { type Bounds, countCodePoints, onlyBound, sizeFact, UNBOUNDED } from './size.js'
import { FORMS } from './text.js'

interface CodePointLengthAttributes extends Bounds {
  /** The Unicode form that the text is brought into before it is counted. `'NONE'` unless given. */
  normalizationStrategy: 'NONE' | (typeof FORMS)[number]
}

/** No character is composed of more code points than this. */
const MOST_COMPOSED = 4

function hasNormalizedLength(text: string, form: string, { min, max }: Bounds): boolean {
  // Normalising a long run of combining marks takes quadratic time, and a text far beyond the bounds needs none.
  const atLeast = countCodePoints(text) / MOST_COMPOSED
  if (atLeast > max) return false
  if (atLeast >= min && max === Infinity) return true
  const length = countCodePoints(text.normalize(form))
  return length >= min && length <= max
}

/**
 * Requires a string of `min` to `max` Unicode code points. `Length` counts in the same way, but this can normalise the
 * text first, so that `é` has one length however it was typed. A rule that normalises gets no CHECK in the database.
 * Null and undefined pass.
 */
export const CodePointLength: BuiltIn<string, CodePointLengthAttributes> = /* @__PURE__ */ builtIn<
  string,
  CodePointLengthAttributes
>(
  'CodePointLength',
  { min: 0, max: UNBOUNDED, normalizationStrategy: 'NONE' },
  ({ normalizationStrategy: form, ...bounds }) => {
    demandChoice(form, ['NONE', ...FORMS], 'normalizationStrategy')
    const size = sizeFact('text', bounds)
    return [form === 'NONE' ? size : textTest((text) => hasNormalizedLength(text, form, size))]
  },
  onlyBound,
)
