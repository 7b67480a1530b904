import type { DeclaredForm } from '../../parsing/declared-forms.js'
import { isList, isObject } from '../../support.js'
import type { JsonSchema } from '../standard-schema/keywords.js'

const JSON_TYPES_OF_FORM = new Map<DeclaredForm | undefined, string[]>([
  ['string', ['string']],
  ['date', ['string']],
  ['number', ['integer', 'number']],
  ['boolean', ['boolean']],
  ['array', ['array']],
])

const KEYWORDS_OF_TYPE: Readonly<Record<string, RegExp>> = {
  string: /Length$|^pattern$|^format$/,
  array: /[iI]tems$/,
  object: /[pP]roperties$/,
  number: /imum$|^multipleOf$/,
  integer: /imum$|^multipleOf$/,
}

/**
 * Cuts a property's JSON Schema down to what Swagger should show: one type, and the tightest of its bounds. The rules
 * often allow several types, as `@Min` allows a number or numeric text. The type that TypeScript has recorded is then
 * chosen, or else `preferred`.
 */
export function simplified(
  { anyOf, allOf, ...schema }: JsonSchema,
  recorded?: DeclaredForm,
  preferred?: unknown,
): JsonSchema {
  const choices = (isList(anyOf) ? anyOf : [schema]) as JsonSchema[]
  const allowed = choices.flatMap(({ type }) => (type as string | undefined) ?? [])
  const wanted = [...(JSON_TYPES_OF_FORM.get(recorded) ?? []), ...(typeof preferred === 'string' ? [preferred] : [])]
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
  const isDropped = (keyword: string): boolean =>
    // @nestjs/swagger 8 takes an enum of booleans for one of numbers.
    (keyword === 'enum' && type === 'boolean') ||
    keyword === 'not' ||
    keyword === 'required' ||
    (Object.values(KEYWORDS_OF_TYPE).some((form) => form.test(keyword)) && !KEYWORDS_OF_TYPE[type]?.test(keyword))
  return Object.fromEntries(Object.entries(merged).filter(([keyword]) => !isDropped(keyword)))
}
