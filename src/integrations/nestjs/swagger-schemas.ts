import type { DeclaredForm } from '../../parsing/declared-forms.js'
import { isList, isObject } from '../../support.js'
import type { JsonSchema } from '../standard-schema/keywords.js'

const RECORDED = new Map<DeclaredForm | undefined, string[]>([
  ['string', ['string']],
  ['date', ['string']],
  ['number', ['integer', 'number']],
  ['boolean', ['boolean']],
  ['array', ['array']],
])

const KEYWORDS: Readonly<Record<string, RegExp>> = {
  string: /Length$|^pattern$|^format$/,
  array: /[iI]tems$/,
  object: /[pP]roperties$/,
  number: /imum$|^multipleOf$/,
  integer: /imum$|^multipleOf$/,
}

/** A document shows one type for a property, and the tightest of its bounds. The rules may allow numeric text as well. */
export function simplified(
  { anyOf, allOf, ...schema }: JsonSchema,
  recorded?: DeclaredForm,
  preferred?: unknown,
): JsonSchema {
  const choices = (isList(anyOf) ? anyOf : [schema]) as JsonSchema[]
  const allowed = choices.flatMap(({ type }) => (type as string | undefined) ?? [])
  const wanted = [...(RECORDED.get(recorded) ?? []), ...(typeof preferred === 'string' ? [preferred] : [])]
  const type = wanted.find((name) => allowed.includes(name)) ?? allowed[0] ?? wanted.at(-1) ?? 'object'
  const merged: JsonSchema = {
    ...(recorded === 'date' && type === 'string' && !schema.format && { format: 'date-time' }),
    ...choices.find((choice) => choice.type === type),
    ...schema,
    type,
  }
  for (const clause of (allOf ?? []) as JsonSchema[]) {
    const [keyword, bound] = Object.entries(clause)[0]!
    const isTighter =
      typeof bound === 'number' &&
      (keyword.startsWith('min') ? bound > (merged[keyword] as number) : bound < (merged[keyword] as number))
    if (!isTighter) continue
    delete merged[keyword === 'minimum' ? 'exclusiveMinimum' : keyword === 'maximum' ? 'exclusiveMaximum' : keyword]
    Object.assign(merged, clause)
  }
  if (isObject(merged.items)) merged.items = Object.keys(merged.items).length > 0 ? simplified(merged.items) : {}
  const isForeign = (keyword: string): boolean =>
    // @nestjs/swagger 8 takes an enum of booleans for one of numbers.
    (keyword === 'enum' && type === 'boolean') ||
    keyword === 'not' ||
    keyword === 'required' ||
    (Object.values(KEYWORDS).some((form) => form.test(keyword)) && !KEYWORDS[type]?.test(keyword))
  return Object.fromEntries(Object.entries(merged).filter(([keyword]) => !isForeign(keyword)))
}
