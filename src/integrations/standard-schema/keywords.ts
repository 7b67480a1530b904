import { exactDouble } from '../../constraints/decimal.js'
import type { Fact } from '../../metadata/meaning.js'

export type JsonSchema = Record<string, unknown>
export type JsonType = 'string' | 'number' | 'integer' | 'boolean' | 'array' | 'object'

/** What one fact says about a JSON value that is not null. It never refuses a value that the validator accepts. */
export interface Description {
  readonly types?: readonly JsonType[]
  readonly keywords?: JsonSchema
}

const NUMERIC: readonly JsonType[] = ['number', 'integer', 'string']
const BOUNDS = { '>=': 'minimum', '<=': 'maximum', '>': 'exclusiveMinimum', '<': 'exclusiveMaximum' }

export function describeFact(fact: Fact): Description {
  switch (fact.kind) {
    case 'required':
    case 'compare':
      return {}
    case 'absent':
      return { types: [] }
    case 'size':
      return {
        types: fact.of === 'text' ? ['string'] : ['string', 'array'],
        keywords: {
          ...(fact.min > 0 && { minLength: fact.min, minItems: fact.min }),
          ...(fact.max < Infinity && { maxLength: fact.max, maxItems: fact.max }),
        },
      }
    case 'notBlank':
      return { types: ['string'], keywords: { pattern: '\\S' } }
    case 'bound': {
      const limit = exactDouble(fact.limit)
      return { types: NUMERIC, keywords: limit === undefined ? {} : { [BOUNDS[fact.operator]]: limit } }
    }
    case 'integer':
      return { types: ['integer', 'string'] }
    case 'digits':
      return { types: NUMERIC }
    case 'oneOf': {
      const values = fact.values.filter(
        (value) => ['string', 'boolean'].includes(typeof value) || Number.isFinite(value),
      )
      return { types: values.flatMap((value) => typesNamed(typeof value)), keywords: { enum: values } }
    }
    case 'type':
      return typeof fact.type === 'string' && !['date', 'bigint'].includes(fact.type)
        ? { types: typesNamed(fact.type) }
        : {}
    case 'pattern':
      // JSON Schema has no flags, and reads patterns as `u` does.
      return { types: ['string'], keywords: fact.flags === 'u' ? { pattern: `^(?:${fact.source})$` } : {} }
    case 'test':
      return describeSchema(fact.jsonSchema ?? {})
  }
}

export function describeSchema({ type, ...keywords }: JsonSchema): Description {
  return { types: type === undefined ? undefined : [type as string].flat().flatMap(typesNamed), keywords }
}

const typesNamed = (name: string): JsonType[] => (name === 'number' ? ['number', 'integer'] : [name as JsonType])

const APPLIES_TO: Readonly<Record<string, readonly JsonType[]>> = {
  minLength: ['string'],
  maxLength: ['string'],
  pattern: ['string'],
  minItems: ['array'],
  maxItems: ['array'],
  items: ['array'],
  additionalProperties: ['object'],
  propertyNames: ['object'],
}

export function allowedTypes(descriptions: readonly Description[]): JsonType[] | undefined {
  const [first, ...others] = descriptions.flatMap(({ types }) => (types ? [types] : []))
  const common = first && [...new Set(first)].filter((type) => others.every((types) => types.includes(type)))
  return common?.filter((type) => type !== 'integer' || !common.includes('number'))
}

/** One schema that says all the descriptions do. OpenAPI 3.0 has its own way with null, unions and exclusive bounds. */
export function toSchema(descriptions: readonly Description[], isNullable: boolean, isOpenApi: boolean): JsonSchema {
  const types = allowedTypes(descriptions)
  if (types?.length === 0) return isNullable ? { enum: [null], ...(isOpenApi && { nullable: true }) } : { not: {} }

  const schema = isOpenApi ? openApiType(types, isNullable) : jsonSchemaType(types, isNullable)
  const repeated: JsonSchema[] = []
  for (const [keyword, value] of descriptions.flatMap(({ keywords = {} }) => Object.entries(keywords))) {
    if (types && APPLIES_TO[keyword]?.some((type) => types.includes(type)) === false) continue
    const clause = clauseOf(keyword, value, isNullable, isOpenApi)
    const isTaken = Object.keys(clause).some((key) => key in schema && key !== 'items')
    const isSaid = Object.entries(clause).every(([key, said]) => schema[key] === said)
    if (isTaken && !isSaid) repeated.push(clause)
    else Object.assign(schema, clause)
  }
  return repeated.length > 0 ? { ...schema, allOf: repeated } : schema
}

function clauseOf(keyword: string, value: unknown, isNullable: boolean, isOpenApi: boolean): JsonSchema {
  if (keyword === 'enum' && isNullable) return { enum: [...(value as unknown[]), null] }
  if (isOpenApi && keyword === 'exclusiveMinimum') return { minimum: value, exclusiveMinimum: true }
  if (isOpenApi && keyword === 'exclusiveMaximum') return { maximum: value, exclusiveMaximum: true }
  return isOpenApi && keyword === 'propertyNames' ? {} : { [keyword]: value }
}

function jsonSchemaType(types: readonly JsonType[] | undefined, isNullable: boolean): JsonSchema {
  if (!types) return isNullable ? {} : { not: { type: 'null' } }
  const all = isNullable ? [...types, 'null'] : types
  return { type: all.length === 1 ? all[0] : all }
}

function openApiType(types: readonly JsonType[] | undefined, isNullable: boolean): JsonSchema {
  const choices = types?.map((type) => ({
    type,
    ...(type === 'array' && { items: {} }),
    ...(isNullable && { nullable: true }),
  }))
  if (!choices) return isNullable ? {} : { not: { enum: [null] } }
  return choices.length === 1 ? choices[0]! : { anyOf: choices }
}
