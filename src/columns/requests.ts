import type { ColumnOptions } from 'typeorm'
import { DECIMAL_TEXT, WHOLE_TEXT } from '../constraints/decimal.js'
import { display } from '../messages/display.js'
import type { Attributes, SqlDialect } from '../metadata/constraint.js'
import type { Fact } from '../metadata/meaning.js'
import type { Conversion } from '../metadata/stored-as.js'
import { isDate, isList, isMissing } from '../support.js'
import { membersOf } from '../typeorm-internals/declared-properties.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { typeOf } from './catalog.js'
import { conversionOf } from './conversions.js'
import { isJson, isPortableJson } from './json.js'
import { listOf } from './lists.js'
import { isWellFormed } from './text.js'
import type { ColumnType, Present, Takes } from './type.js'

type Test = (value: Present) => boolean

/**
 * What a column accepts from a request. Requests are checked without a connection, so this must hold on any database.
 */
export interface RequestType {
  /** The checks in order. Only the first one that a value fails is reported. */
  readonly checks: readonly { readonly fact: Fact; readonly takes: Takes }[]
  readonly isList: boolean
  /**
   * How to convert the value, or each element of a list. A decimal or a bigint becomes a number only with
   * `wantsNumber`.
   */
  readonly conversionOf: (wantsNumber: boolean) => Conversion | undefined
  /** For a decimal column that has a scale. `keeps` is a shortcut: true only for a value that needs no rounding. */
  readonly rounding: { readonly keeps: Test; readonly round: (value: Present) => unknown } | undefined
  /** Whether it holds a day, which is loaded as text, or an instant, which is loaded as a `Date`. */
  readonly moment: 'day' | 'instant' | undefined
}

/** Without a driver to normalise the name of a type, this table does so, for the names on which the drivers agree. */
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

const DAY = /^\d{4}-\d\d-\d\d$/

export function requestTypeOf(options: ColumnOptions, dialect?: SqlDialect): RequestType {
  const column = { ...options, enum: membersOf(options), isArray: false } as ColumnMetadata
  const name = ALIASES.get(options.type) ?? String(options.type)
  const definition = {
    column,
    name,
    length: Number(options.length) || undefined,
    dialect,
    serverVersion: undefined,
  }
  const type = typeOf(definition)
  const element = shapeOf(type, column, name)
  const rounding = options.array ? undefined : roundingOf(type)
  const isUsual = rounding && !column.unsigned && !column.enum ? rounding.keeps : usualValuesOf(type)
  const accepts: Test = (value) =>
    isUsual(value) || (element.test(value) && type.admits(value) && !type.alters?.(value))
  const checkOf = (test: Test, takes: Takes, jsonSchema?: Attributes) => {
    if (!options.array) return { fact: { kind: 'test', test, jsonSchema } as const, takes }
    const testEach = (value: Present): boolean => isList(value) && value.every((item) => !isMissing(item) && test(item))
    return {
      fact: { kind: 'test', test: testEach, jsonSchema: jsonSchema && { type: 'array', items: jsonSchema } } as const,
      takes: listOf(takes),
    }
  }
  const { ofKind } = type
  const moment = momentOf(type, name)
  return {
    checks: [
      ...(ofKind
        ? [checkOf((value) => Number.isInteger(value) || (element.test(value) && ofKind.admits(value)), ofKind.takes)]
        : []),
      checkOf(accepts, type.takes, element.jsonSchema),
    ],
    isList: !!options.array || type.kind === 'collection',
    // The driver loads the decimals of an array as numbers.
    conversionOf: (wantsNumber) =>
      conversionOf({ type, definition, moment }, wantsNumber || (!!options.array && type.kind === 'decimal')),
    rounding,
    moment,
  }
}

/**
 * A quick test that spares most values the full check. It serves only for these kinds of column, where any value that
 * the column keeps unchanged is also in a form that a request may have.
 */
function usualValuesOf(type: ColumnType): Test {
  return type.keeps && ['text', 'integer', 'double', 'boolean'].includes(type.kind)
    ? type.keeps.bind(type)
    : () => false
}

function roundingOf(type: ColumnType): RequestType['rounding'] {
  const { kind, capacity } = type
  if (kind !== 'decimal' || !capacity || !('scale' in capacity)) return undefined
  const { precision, scale } = capacity
  const round = (value: Present): unknown => type.store(display(value))
  if (scale < 0 || precision <= scale) return { keeps: () => false, round }
  const fraction = scale > 0 ? `(?:\\.\\d{1,${scale}})?` : ''
  const fitting = new RegExp(`^-?\\d{1,${precision - scale}}${fraction}$`)
  return {
    keeps: (value) => (typeof value === 'string' || typeof value === 'number') && fitting.test(String(value)),
    round,
  }
}

function momentOf({ kind }: ColumnType, name: string): RequestType['moment'] {
  if (kind !== 'temporal') return undefined
  return name === 'date' ? 'day' : /stamp|date/.test(name) ? 'instant' : undefined
}

/**
 * The forms that a request may give a column's value in, as a test and as JSON Schema. Only those that every database
 * reads alike are allowed. A number may also be text, because a query string has nothing else.
 */
function shapeOf(
  type: ColumnType,
  column: ColumnMetadata,
  name: string,
): { test: (value: unknown) => boolean; jsonSchema: Attributes } {
  const typed = (jsonType: string, keywords: Attributes = {}, test: (value: never) => boolean = () => true) => ({
    test: (value: unknown) => typeof value === jsonType && test(value as never),
    jsonSchema: { type: jsonType, ...keywords },
  })
  const numeric = (jsonType: string, form: RegExp, keywords: Attributes) => {
    return {
      test: (value: unknown) =>
        typeof value === 'string' ? form.test(value) : typeof value === 'bigint' || Number.isFinite(value),
      jsonSchema: { type: [jsonType, 'string'], pattern: form.source, ...keywords },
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
  if (isJson(column)) return { test: isPortableJson, jsonSchema: {} }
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
        WHOLE_TEXT,
        Object.fromEntries(bounds.filter(([, bound]) => Number.isSafeInteger(bound))) as Attributes,
      )
    }
    case 'decimal':
    case 'float':
    case 'double': {
      const limit = capacity && 'scale' in capacity ? 10 ** (capacity.precision - capacity.scale) : undefined
      return numeric('number', DECIMAL_TEXT, {
        ...(unsigned ? { minimum: 0 } : limit && { exclusiveMinimum: -limit }),
        ...(limit && { exclusiveMaximum: limit }),
      })
    }
    case 'temporal': {
      const moment = momentOf(type, name)
      const format = moment && (moment === 'day' ? 'date' : 'date-time')
      const isReadable = (text: string): boolean =>
        format === 'date' ? DAY.test(text) : !format || !Number.isNaN(Date.parse(text))
      return {
        test: (value) => isDate(value) || (typeof value === 'string' && isReadable(value)),
        jsonSchema: { type: 'string', ...(format && { format }) },
      }
    }
    default:
      return { test: () => true, jsonSchema: {} }
  }
}
