import type { Fact } from '../metadata/meaning.js'
import { isBytes, isList, isMap, isSet } from '../support.js'
import { type BuiltIn, builtIn, demand, demandCount } from './built-in.js'

/** The values that have a size, for `Size` and `NotEmpty`. A plain object is not one of them. */
export type Sized = string | readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown> | Uint8Array

export interface Bounds {
  /** The smallest size that passes. 0 unless given. */
  min: number
  /** The largest size that passes. There is no limit unless one is given. */
  max: number
}

/** The standard's default. It means "no upper bound". */
export const UNBOUNDED = 2147483647

export function sizeFact(of: 'text' | 'any', { min, max }: Bounds): Extract<Fact, { kind: 'size' }> {
  demandCount(min, 'min')
  if (max !== Infinity) demandCount(max, 'max')
  demand(min <= max, `min (${min}) is above max (${max})`)
  return { kind: 'size', of, min, max: max >= UNBOUNDED ? Infinity : max }
}

/** The one bound that a message should name, where the other was not stated. */
export function onlyBound({ min, max }: Partial<Bounds>): 'min' | 'max' | undefined {
  if (max === undefined || max === Infinity) return 'min'
  return min === undefined ? 'max' : undefined
}

/**
 * Requires a string, array, set, map or buffer whose size is from `min` to `max`: `@Size({ min: 2, max: 14 })`. A
 * string is measured in Unicode code points, so `😀` counts as one. Null and undefined pass.
 */
export const Size: BuiltIn<Sized, Bounds> = /* @__PURE__ */ builtIn<Sized, Bounds>(
  'Size',
  { min: 0, max: UNBOUNDED },
  (bounds) => [sizeFact('any', bounds)],
  onlyBound,
)

/**
 * Requires a string of `min` to `max` characters: `@Length({ max: 80 })`. It counts Unicode code points, so `😀` counts
 * as one. For a collection, use `Size`. Null and undefined pass.
 */
export const Length: BuiltIn<string, Bounds> = /* @__PURE__ */ builtIn<string, Bounds>(
  'Length',
  { min: 0, max: UNBOUNDED },
  (bounds) => [sizeFact('text', bounds)],
  onlyBound,
)

/**
 * Requires a string, array, set, map or buffer that is not empty. Null and undefined are violations, so on a column it
 * also becomes NOT NULL. A string of spaces passes: `NotBlank` refuses that.
 */
export const NotEmpty: BuiltIn<Sized> = /* @__PURE__ */ builtIn('NotEmpty', {}, () => [
  { kind: 'required' },
  { kind: 'size', of: 'any', min: 1, max: Infinity },
])

/**
 * Requires a string with at least one character that is not white space. Null and undefined are violations, so on a
 * column it also becomes NOT NULL.
 */
export const NotBlank: BuiltIn<string> = /* @__PURE__ */ builtIn('NotBlank', {}, () => [
  { kind: 'required' },
  { kind: 'notBlank' },
])

/** Refuses an empty string, array, set, map or buffer. Unlike `NotEmpty`, it lets null and undefined pass. */
export const NullOrNotEmpty: BuiltIn<Sized> = /* @__PURE__ */ builtIn('NullOrNotEmpty', {}, () => [
  { kind: 'size', of: 'any', min: 1, max: Infinity },
])

/** Refuses a string that is empty or all white space. Unlike `NotBlank`, it lets null and undefined pass. */
export const NullOrNotBlank: BuiltIn<string> = /* @__PURE__ */ builtIn('NullOrNotBlank', {}, () => [
  { kind: 'notBlank' },
])

export function countCodePoints(text: string): number {
  let count = text.length
  for (let i = 1; i < text.length; i++) {
    if ((text.charCodeAt(i) & 0xfc00) === 0xdc00 && (text.charCodeAt(i - 1) & 0xfc00) === 0xd800) count--
  }
  return count
}

/** NaN, which is within no bounds, for anything but a collection. */
export function sizeOfCollection(value: unknown): number {
  if (isList(value)) return value.length
  if (isMap(value) || isSet(value)) return value.size
  return isBytes(value) ? value.length : NaN
}
