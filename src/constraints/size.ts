import type { Fact } from '../metadata/meaning.js'
import { isList, isMap, isSet } from '../support.js'
import { type BuiltIn, builtIn, demand, demandCount } from './built-in.js'

export type Sized = string | readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown> | Uint8Array

export interface Bounds {
  min: number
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

/** The size of a string (in code points), an array, a set, a map or a buffer is within bounds. */
export const Size: BuiltIn<Sized, Bounds> = /* @__PURE__ */ builtIn<Sized, Bounds>(
  'Size',
  { min: 0, max: UNBOUNDED },
  (bounds) => [sizeFact('any', bounds)],
  onlyBound,
)

/** As `Size`, for strings only. */
export const Length: BuiltIn<string, Bounds> = /* @__PURE__ */ builtIn<string, Bounds>(
  'Length',
  { min: 0, max: UNBOUNDED },
  (bounds) => [sizeFact('text', bounds)],
  onlyBound,
)

/** Not null, and of a size above zero. */
export const NotEmpty: BuiltIn<Sized> = /* @__PURE__ */ builtIn('NotEmpty', {}, () => [
  { kind: 'required' },
  { kind: 'size', of: 'any', min: 1, max: Infinity },
])

/** Not null, and a string that `trim()` does not empty. */
export const NotBlank: BuiltIn<string> = /* @__PURE__ */ builtIn('NotBlank', {}, () => [
  { kind: 'required' },
  { kind: 'notBlank' },
])

/** As `NotEmpty`, for a value that may be left out. */
export const NullOrNotEmpty: BuiltIn<Sized> = /* @__PURE__ */ builtIn('NullOrNotEmpty', {}, () => [
  { kind: 'size', of: 'any', min: 1, max: Infinity },
])

/** As `NotBlank`, for a value that may be left out. */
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
  return ArrayBuffer.isView(value) ? (value as Uint8Array).length : NaN
}
