import type { ColumnOptions } from 'typeorm'
import { display } from '../messages/display.js'
import type { Attributes } from '../metadata/constraint.js'
import type { Fact } from '../metadata/meaning.js'
import { isDate, isList, isMissing } from '../support.js'
import { membersOf } from '../typeorm-internals/declared-properties.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { typeOf } from './catalog.js'
import { isJson, isPortableJson } from './json.js'
import { isWellFormed } from './text.js'
import type { ColumnType, Present, Takes } from './type.js'

/** What a column takes from a request, whichever database it will be in. */
export interface RequestType {
  readonly facts: readonly Fact[]
  readonly takes: Takes
  /** The value as a decimal column rounds it. */
  readonly rounded?: ((value: Present) => unknown) | undefined
  readonly isDay: boolean
}

/** What the drivers make of these names, where they agree. */
const ALIASES = new Map<unknown, string>([
  [String, 'varchar'],
  [Number, 'integer'],
  [Date, 'timestamp'],
  [Boolean, 'boolean'],
  ['timestamptz', 'timestamp'],
  ['float4', 'real'],
  ['float8', 'double'],
  ['dec', 'decimal'],
  ['fixed', 'decimal'],
  ['simple-array', 'text'],
])

const WHOLE = '^-?\\d+$'
const DECIMAL = '^-?\\d+(?:\\.\\d+)?$'
const DAY = '^\\d{4}-\\d\\d-\\d\\d$'

export function requestTypeOf(options: ColumnOptions): RequestType {
  const column = { ...options, enum: membersOf(options), isArray: false } as ColumnMetadata
  const name = ALIASES.get(options.type) ?? String(options.type)
  const definition = {
    column,
    name,
    length: Number(options.length) || undefined,
    dialect: undefined,
    serverVersion: undefined,
  }
  const type = typeOf(definition)
  const element = shapeOf(type, column, name)
  const accepts = (value: unknown): boolean =>
    !isMissing(value) && element.test(value) && type.admits(value) && !type.alters?.(value)
  const { takes } = options.array
    ? typeOf({ ...definition, column: { ...column, isArray: true } as ColumnMetadata })
    : type
  const fact: Fact = options.array
    ? {
        kind: 'test',
        test: (value) => isList(value) && value.every(accepts),
        jsonSchema: { type: 'array', items: element.jsonSchema },
      }
    : { kind: 'test', test: accepts, jsonSchema: element.jsonSchema }
  const rounds = type.kind === 'decimal' && type.capacity && !options.array
  return {
    facts: [fact],
    takes,
    isDay: name === 'date',
    rounded: rounds ? (value) => type.store(display(value)) : undefined,
  }
}

/** Only the forms that every database reads alike. A query's numbers are text. */
function shapeOf(
  type: ColumnType,
  column: ColumnMetadata,
  name: string,
): { test: (value: unknown) => boolean; jsonSchema: Attributes } {
  const typed = (jsonType: string, keywords: Attributes = {}, test: (value: never) => boolean = () => true) => ({
    test: (value: unknown) => typeof value === jsonType && test(value as never),
    jsonSchema: { type: jsonType, ...keywords },
  })
  const numeric = (jsonType: string, pattern: string, keywords: Attributes) => {
    const form = new RegExp(pattern)
    return {
      test: (value: unknown) =>
        typeof value === 'string' ? form.test(value) : typeof value === 'bigint' || Number.isFinite(value),
      jsonSchema: { type: [jsonType, 'string'], pattern, ...keywords },
    }
  }
  const { enum: members, unsigned } = column
  const { capacity, takes } = type

  if (type.kind === 'collection')
    return {
      test: (value) => isList(value) && value.every((item) => typeof item === 'string' && isWellFormed(item)),
      jsonSchema: { type: 'array', items: { type: 'string', ...(members && { enum: members }) } },
    }
  if (members) {
    const types = [...new Set(members.map((member) => typeof member))]
    return {
      test: (value) => members.includes(value as string),
      jsonSchema: { type: types.length === 1 ? types[0] : types, enum: members },
    }
  }
  if (column.type === 'uuid') return typed('string', { format: 'uuid' })
  if (isJson(column)) return { test: (value) => isPortableJson(JSON.stringify(value)), jsonSchema: {} }
  switch (type.kind) {
    case 'text':
    case 'padded':
      return typed('string', capacity && 'length' in capacity ? { maxLength: capacity.length } : {}, isWellFormed)
    case 'boolean':
      return typed('boolean')
    case 'integer': {
      const bounds = [
        ['minimum', takes.attributes?.min],
        ['maximum', takes.attributes?.max],
      ].map(([keyword, bound]) => [keyword, Number(bound)] as const)
      return numeric(
        'integer',
        WHOLE,
        Object.fromEntries(bounds.filter(([, bound]) => Number.isSafeInteger(bound))) as Attributes,
      )
    }
    case 'decimal':
    case 'float':
    case 'double': {
      const limit = capacity && 'scale' in capacity ? 10 ** (capacity.precision - capacity.scale) : undefined
      return numeric('number', DECIMAL, {
        ...(unsigned ? { minimum: 0 } : limit && { exclusiveMinimum: -limit }),
        ...(limit && { exclusiveMaximum: limit }),
      })
    }
    case 'temporal': {
      const day = new RegExp(DAY)
      const format = name === 'date' ? 'date' : /stamp|date/.test(name) ? 'date-time' : undefined
      const isReadable = (text: string): boolean =>
        format === 'date' ? day.test(text) : !format || !Number.isNaN(Date.parse(text))
      return {
        test: (value) => isDate(value) || (typeof value === 'string' && isReadable(value)),
        jsonSchema: { type: 'string', ...(format && { format }) },
      }
    }
    default:
      return { test: () => true, jsonSchema: {} }
  }
}
