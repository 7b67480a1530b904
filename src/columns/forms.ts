import { parseDecimal } from '../constraints/decimal.js'
import { toMoment } from '../constraints/moment.js'
import type { Form } from '../metadata/meaning.js'
import { isDate, isList, isObject } from '../support.js'
import { truthOf } from './choices.js'
import { startOfDay } from './temporal.js'

/** The same value in another form, or `undefined` where it has none. */
type Conversion = (value: unknown) => unknown

export type Conversions = Partial<Record<Form, Conversion>>

function toDate(value: unknown): Date | undefined {
  if (typeof value !== 'string') return undefined
  const precision = toMoment(value)?.precision
  return precision === 'day' ? startOfDay(value, false) : precision === 'instant' ? new Date(value) : undefined
}

export const toNumber = (value: unknown): number | undefined =>
  typeof value === 'boolean' || (typeof value === 'string' && parseDecimal(value)) ? Number(value) : undefined

export const SCALAR_CONVERSIONS: Conversions = {
  number: toNumber,
  bigint: (value) =>
    (typeof value === 'string' || typeof value === 'number') && /^-?\d+$/.test(String(value))
      ? BigInt(value)
      : undefined,
  date: toDate,
  boolean: (value) =>
    /^(?:[01](?:\.0)?|true|false)$/.test(String(value)) ? truthOf(toNumber(value) ?? value) : undefined,
  text(value) {
    if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value.toISOString()
    return typeof value === 'number' || typeof value === 'boolean' ? String(value) : undefined
  },
}

/** A value comes back from a JSON column in the form that it had, except that a date comes back as text. */
export const JSON_CONVERSIONS: Conversions = {
  date: toDate,
  json: (value) => (isObject(value) ? JSON.stringify(value) : undefined),
}

/**
 * Converts a value into each of these forms, leaving out those that it does not have. An array is converted by its
 * elements.
 */
export function inForms(value: unknown, forms: readonly Form[], conversions: Conversions): unknown[] {
  return forms
    .map((form) => {
      const convert = conversions[form]
      return convert && isList(value) && form !== 'json'
        ? value.map((element) => convert(element) ?? element)
        : convert?.(value)
    })
    .filter((converted) => converted !== undefined)
}

/** Tells strings, numbers, booleans and dates apart. An array has the form of its elements. */
export function formOf(value: unknown): string {
  if (isList(value)) return formOf(value.find((element) => element !== null))
  return isDate(value) ? 'date' : typeof value
}
