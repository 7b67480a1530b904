// Under `transform`, a request's value is converted into the form that its column has when it is loaded from a database
// server.
import { DECIMAL_TEXT, fractionDigits, toDecimal, toFixed, WHOLE_TEXT } from '../constraints/decimal.js'
import type { Conversion } from '../metadata/stored-as.js'
import { CONVERSIONS } from '../parsing/conversions.js'
import { isDate, lazily } from '../support.js'
import { type ColumnType, type Definition, fitsSpecOf, type Present } from './type.js'

interface Column {
  readonly type: ColumnType
  readonly definition: Definition
  readonly moment: 'day' | 'instant' | undefined
}

type Form = Omit<Conversion, 'refusalOf'>

const TOO_LARGE = fitsSpecOf({ message: '{Fits.message}' })

/**
 * How a request's value is converted for a column. It returns nothing if the column does not decide the form, as for
 * JSON.
 */
export function conversionOf(column: Column, wantsNumber: boolean): Conversion | undefined {
  const form = formOf(column, wantsNumber)
  const { takes, ofKind } = column.type
  const misfit = lazily(() => fitsSpecOf(ofKind?.takes ?? takes))
  // A whole number that cannot be converted is too large: it has lost digits in JSON, or would lose them in a `number`.
  // It would be wrong to tell the sender that it is not an integer.
  const isTooLarge = (value: Present): boolean =>
    ofKind !== undefined && (typeof value === 'string' ? WHOLE_TEXT.test(value) : Number.isInteger(value))
  return form && { ...form, refusalOf: (value) => (isTooLarge(value) ? TOO_LARGE : misfit()) }
}

function formOf({ type, definition: { column, name }, moment }: Column, wantsNumber: boolean): Form | undefined {
  if (column.enum) return oneOf(column.enum)
  if (column.type === 'uuid') return SPELT_TEXT
  switch (type.kind) {
    case 'text':
    case 'padded':
    case 'collection':
      return CONVERSIONS.string
    case 'enum':
      return SPELT_TEXT
    case 'boolean':
      return CONVERSIONS.boolean
    case 'integer':
      return /big|int8/.test(name) && !wantsNumber ? WHOLE_NUMBER_AS_TEXT : WHOLE_NUMBER
    case 'decimal':
      return wantsNumber ? CONVERSIONS.number : DECIMAL_AS_TEXT
    case 'float':
    case 'double':
      return CONVERSIONS.number
    case 'temporal':
      return moment === 'instant' ? CONVERSIONS.date : { ...SPELT_TEXT, convert: (value) => textOrDate(value, type) }
    case 'other':
      return undefined
  }
}

/**
 * For text that has a fixed format, such as a UUID. Empty text is never such a value, so it counts as a field left
 * blank.
 */
const SPELT_TEXT: Form = { ...CONVERSIONS.string, takesEmptyText: false }

/** A `Date`, as GraphQL gives one, is not turned into text, because which day it falls on depends on a time zone. */
const textOrDate = (value: Present, type: ColumnType): unknown =>
  (typeof value === 'string' || isDate(value)) && type.admits(value) ? value : undefined

function oneOf(members: readonly (string | number)[]): Form {
  const bySpelling = new Map<unknown, string | number>(members.map((member) => [String(member), member]))
  const numbers = members.filter((member) => typeof member === 'number')
  return {
    convert: (value) => (members.includes(value as string) ? value : bySpelling.get(value)),
    takesEmptyText: members.includes(''),
    gives: { type: [...new Set(members.map((member) => typeof member))] },
    spellings: numbers.length > 0 ? { enum: numbers.map(String) } : undefined,
  }
}

const WHOLE_NUMBER: Form = {
  convert(value) {
    const number = typeof value === 'string' && WHOLE_TEXT.test(value) ? Number(value) : value
    return Number.isSafeInteger(number) ? number : undefined
  },
  gives: { type: 'integer' },
  spellings: { type: 'string', pattern: WHOLE_TEXT.source },
}

const WHOLE_NUMBER_AS_TEXT: Form = {
  convert(value) {
    if (typeof value === 'string') return WHOLE_TEXT.test(value) ? value.replace(/^(-?)0+(?=\d)/, '$1') : undefined
    return typeof value === 'bigint' || Number.isSafeInteger(value) ? (value as number).toString() : undefined
  },
  gives: { type: 'string' },
  takes: { type: ['integer', 'string'] },
}

const DECIMAL_AS_TEXT: Form = {
  convert(value) {
    if (typeof value === 'string') return DECIMAL_TEXT.test(value) ? value : undefined
    if (typeof value !== 'bigint' && !(typeof value === 'number' && Number.isFinite(value))) return undefined
    const isPrintedWithExponent = typeof value === 'number' && !(Math.abs(value) >= 1e-6 && Math.abs(value) < 1e21)
    if (!isPrintedWithExponent) return `${value}`
    const decimal = toDecimal(value)!
    return toFixed(decimal, fractionDigits(decimal))
  },
  gives: { type: 'string' },
  takes: { type: ['number', 'string'] },
}
