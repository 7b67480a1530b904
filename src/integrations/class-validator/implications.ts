import { maxLength } from 'class-validator'
import { isMySqlFamily } from '../../columns/type.js'
import { textTest } from '../../constraints/built-in.js'
import type { ConstraintSpec, Implication, SqlContext } from '../../metadata/constraint.js'
import type { Fact, Form, TypeName, ValueKind } from '../../metadata/meaning.js'
import { isList, isObject, isRegExp } from '../../support.js'
import { isBuiltIn } from './built-ins.js'
import { argumentsFor } from './messages.js'
import { factOfSearch } from './patterns.js'
import type { Decoration, Implementation } from './storage.js'

type Equivalent = Implication & Pick<ConstraintSpec, 'sql' | 'forms'>

const NONE: Equivalent = { facts: [], gap: 'SQL cannot express this rule' }

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0
const typed = (type: TypeName, ...facts: Fact[]): Equivalent => ({ facts: [{ kind: 'type', type }, ...facts] })

/** What the built-in decorators say of a value that is not null, by their validators' names. */
const EQUIVALENTS = new Map<string, (...constraints: unknown[]) => Equivalent>(
  Object.entries({
    isDefined: () => ({ facts: [] }),
    isNotEmpty: () => ({ facts: [], ofText: [{ kind: 'size', of: 'text', min: 1, max: Infinity }] }),
    isEmpty: () => oneOf(['']),
    equals: (value) => oneOf([value]),
    isIn: oneOf,
    // With a numeric enum, class-validator accepts the names too.
    isEnum: (type) => oneOf(isObject(type) && Object.values(type)),
    isString: () => typed('string'),
    isBoolean: () => typed('boolean'),
    isNumber: () => ({ ...typed('number'), gap: NONE.gap }),
    isInt: () => typed('number', { kind: 'integer' }),
    min: (limit) => bound('>=', limit),
    max: (limit) => bound('<=', limit),
    isPositive: () => bound('>', 0),
    isNegative: () => bound('<', 0),
    isLength: length,
    minLength: (min) => length(min, undefined),
    maxLength: (max) => length(0, max),
    matches,
    isArray: () => typed('array'),
    arrayNotEmpty: () => count(1, Infinity),
    arrayMinSize: (min) => count(min, Infinity),
    arrayMaxSize: (max) => count(0, max),
  } satisfies Record<string, (...constraints: unknown[]) => Equivalent>),
)

/** The forms that the built-ins ask for, by their validators' names. All the others ask for text. */
const FORMS: readonly (readonly [RegExp, readonly Form[]])[] = [
  [/^(?:isNumber|isInt|min|max|isPositive|isNegative|isDivisibleBy)$/, ['number']],
  [/^isBoolean$/, ['boolean']],
  [/^(?:is|min|max)Date$/, ['date']],
  [/^isJson$/, ['json']],
  [/^(?:equals|isIn|isEnum|arrayContains)$/, ['number', 'boolean', 'text']],
  // These get no other form, because a value could pass a rule such as `@NotEquals` merely by being converted.
  [/^(?:notEquals|isNot|isDefined|isEmpty|isArray|isObject|isInstance|array)/, []],
]

/** For the built-ins that accept only one sort of value, that sort, by their validators' names. */
const KINDS: readonly (readonly [RegExp, ValueKind])[] = [
  [/^is(?:NotEmpty)?Object$/, 'object'],
  [/^(?:isArray$|array)/, 'array'],
  [/^(?:isNumber|isInt|min|max|isPositive|isNegative|isDivisibleBy)$/, 'number'],
  [/^isBoolean$/, 'boolean'],
  [/^(?:is|min|max)Date$/, 'date'],
  [/^is(?:Email|Url|Uuid|Ip|Fqdn|Jwt|DataURI|MimeType)$/i, 'words'],
  [/^(?:isString|isLength|minLength|maxLength|matches)$/, 'text'],
]

/** What the schema may take from a decorator: whether it refuses a missing value, and what it says of the others. */
export function equivalentOf(
  decoration: Decoration,
  implementation: Implementation,
): (Equivalent & { readonly refusesMissing: boolean; readonly accepts: ValueKind | undefined }) | undefined {
  if (!isBuiltIn(decoration, implementation)) return undefined
  const { each, constraints = [] } = decoration
  const { name } = implementation
  const refuses = (value: unknown): boolean => {
    try {
      return !implementation.instance.validate(value, argumentsFor(decoration, undefined, value))
    } catch {
      // Its arguments are wrong, which the first validation will report.
      return false
    }
  }
  const equivalent = each ? undefined : EQUIVALENTS.get(name)?.(...(constraints as unknown[]))
  return {
    ...(equivalent ?? NONE),
    forms: FORMS.find(([names]) => names.test(name))?.[1] ?? ['text'],
    accepts: each ? undefined : KINDS.find(([names]) => names.test(name))?.[1],
    refusesMissing: refuses(null) && refuses(undefined),
  }
}

function oneOf(values: unknown): Equivalent {
  // An empty list is most likely one that the application fills later.
  return isList(values) && values.length > 0 ? { facts: [{ kind: 'oneOf', values: [...values] }] } : NONE
}

function bound(operator: '<' | '<=' | '>' | '>=', limit: unknown): Equivalent {
  return Number.isFinite(limit) ? typed('number', { kind: 'bound', operator, limit: String(limit) }) : NONE
}

function count(min: unknown, max: unknown): Equivalent {
  if (!isCount(min) || !(isCount(max) || max === Infinity)) return NONE
  return typed('array', { kind: 'size', of: 'collection', min, max })
}

function matches(pattern: unknown, modifiers: unknown): Equivalent {
  const fact = factOfSearch(isRegExp(pattern) ? pattern : new RegExp(pattern as string, modifiers as string))
  return fact ? typed('string', fact) : { ...typed('string'), gap: 'the pattern does not translate exactly' }
}

/**
 * validator.js counts code points, but not the variation selectors that follow many emoji. So a text has at least the
 * minimum in code points, and may have more than the maximum.
 */
function length(min: unknown, max: unknown): Equivalent {
  if (!isCount(min) || !(isCount(max) || max === undefined)) return NONE
  const atLeast = {
    ...typed('string', { kind: 'size', of: 'text', min, max: Infinity }),
    gap: 'a text with variation selectors is measured more leniently',
  }
  if (max === undefined) return atLeast
  return {
    ...atLeast,
    ofText: [textTest((text) => maxLength(text, max))],
    sql: (context) => `${lengthWithoutSelectors(context)} <= ${max}`,
  }
}

// Releases of validator.js differ on a selector that follows another. Counting none is lenient enough for them all.
function lengthWithoutSelectors({ column, dialect, literal }: SqlContext): string {
  const text = isMySqlFamily(dialect)
    ? `CONVERT(${column} USING utf8mb4)`
    : dialect === 'postgres'
      ? `${column}::text`
      : column
  const stripped = ['\uFE0E', '\uFE0F'].reduce((sql, selector) => `replace(${sql}, ${literal(selector)}, '')`, text)
  return `${dialect === 'sqlite' ? 'length' : 'char_length'}(${stripped})`
}
