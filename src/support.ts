import { ValidationException } from './exceptions.js'

export type MaybePromise<T> = T | Promise<T>

export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null
}

/** True for literals and parsed JSON, also from another realm, where `Object.prototype` is a different object. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function'
}

// `instanceof` alone misses values made in another realm, such as those a native driver hands to code under Jest.
export function hasTag(value: unknown, tag: string): boolean {
  return isObject(value) && Object.prototype.toString.call(value) === tag
}

export const isMissing = (value: unknown): value is null | undefined => value === null || value === undefined
export const isDate = (value: unknown): value is Date => value instanceof Date || hasTag(value, '[object Date]')
export const isRegExp = (value: unknown): value is RegExp => hasTag(value, '[object RegExp]')
export const isList = (value: unknown): value is readonly unknown[] => Array.isArray(value)
export const isBytes = (value: unknown): value is Uint8Array => ArrayBuffer.isView(value)
export const isMap = (value: unknown): value is ReadonlyMap<unknown, unknown> => hasTag(value, '[object Map]')
export const isSet = (value: unknown): value is ReadonlySet<unknown> => hasTag(value, '[object Set]')

/** Continues at once with a plain value, so that one piece of code serves synchronous and asynchronous callers. */
export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return value instanceof Promise ? value.then(next) : next(value)
}

/**
 * Makes a call and returns a promise, which rejects if the call throws. Unlike an async function, it does not wrap a
 * promise in another.
 */
export function promised<T>(call: () => MaybePromise<T>): Promise<T> {
  try {
    return Promise.resolve(call())
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- whatever was thrown
    return Promise.reject(error)
  }
}

interface Cache<K, V> {
  get(key: K): V | undefined
  set(key: K, value: V): unknown
}

/** As the built-in `NoInfer`, which TypeScript lacks before 5.4. */
type Given<T> = [T][T extends unknown ? 0 : never]

export function cached<K, V>(cache: Cache<K, V>, key: K, compute: () => Given<V>): V {
  let value = cache.get(key)
  if (value === undefined) cache.set(key, (value = compute()))
  return value
}

/** Computes a value when it is first asked for. */
export function lazily<T extends object>(compute: () => T): () => T {
  let value: T | undefined
  return () => (value ??= compute())
}

/** Wraps a logging function so that it is told each message only once. */
export function onceEach(tell: (message: string) => void): (message: string) => void {
  const told = new Set<string>()
  return (message) => {
    if (told.has(message)) return
    told.add(message)
    tell(message)
  }
}

export function groupedBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>()
  for (const item of items) cached(groups, keyOf(item), () => []).push(item)
  return groups
}

const MAX_REMEMBERED = 256

/** As `cached`, for keys that callers choose, which may come straight from a request. A full cache starts afresh. */
export function remembered<K, V>(cache: Map<K, V>, key: K, compute: () => Given<V>): V {
  if (cache.size >= MAX_REMEMBERED && !cache.has(key)) cache.clear()
  return cached(cache, key, compute)
}

const serials = { ofObjects: new WeakMap<object, number>(), ofSymbols: new Map<symbol, number>(), last: 0 }

/** The same text for lists with the same items. Any other object goes by its identity. */
export function fingerprintOf(value: unknown): string {
  if (isList(value)) return `[${value.map(fingerprintOf).join()}]`
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'symbol') return `#${cached(serials.ofSymbols, value, () => ++serials.last)}`
  if (Object(value) === value) return `#${cached(serials.ofObjects, value as object, () => ++serials.last)}`
  return `${typeof value} ${String(value)}`
}

type ExceptionType = new (message: string) => Error

/** A misspelt option would otherwise be ignored, and a rule silently not applied. */
export function requireKnownOptions(
  options: unknown,
  known: readonly string[],
  owner: string,
  Exception: ExceptionType = ValidationException,
): void {
  if (!isObject(options) || isList(options)) throw new Exception(`${owner} takes an object of options`)
  const unknown = Object.keys(options).find((key) => !known.includes(key))
  if (unknown !== undefined) throw new Exception(`${owner} has no option "${unknown}". Choices: ${known.join(', ')}`)
}

export function requireChoice<T>(
  value: T,
  choices: readonly T[],
  name: string,
  Exception: ExceptionType = ValidationException,
): T {
  if (choices.includes(value)) return value
  throw new Exception(`${name} cannot be "${String(value)}". Choices: ${choices.join(', ')}`)
}

/** An option given as `undefined` means "not given", and must not erase a default when spread over it. */
export function withoutUndefined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T
}

/** Looks a property up along the prototype chain without running its getter. */
export function findDescriptor(object: object | null, key: string): PropertyDescriptor | undefined {
  if (object === null) return undefined
  return Object.getOwnPropertyDescriptor(object, key) ?? findDescriptor(Object.getPrototypeOf(object) as object, key)
}
