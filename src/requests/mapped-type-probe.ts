// Finds out what a class from Nest's `PartialType`, `PickType`, `OmitType` or `IntersectionType` was made from. Nest keeps that
// in a closure, and offers no hook. This is the only file that replaces anything of the language's own.
import { type Class, classOf } from '../metadata/types.js'
import { ownValueOf } from '../metadata/unknown.js'
import { isObject, isPlainObject } from '../support.js'

export interface Origin {
  readonly type: Class
  /** Those of its properties that the mapped class has taken. */
  readonly names: readonly string[]
  /** Whether they were named one by one, as for `PickType`. */
  readonly isPicked: boolean
}

/** Nest's function, by its own name or by one that a minifier would give it. */
const INHERIT = String.raw`(?:inheritPropertyInitializers[\d$]*|[\w$]{1,3})`
/** `inherit(this, origin)` or `inherit(this, origin, filter)`, as it is or as a compiler calls an import. */
const INHERITING_CALL = String.raw`(?:${INHERIT}|[\w$]+\.inheritPropertyInitializers|\(0,[\w$]+\.${INHERIT}\))\(this,[\w$]+(?:,[\w$]+)?\)`
const FOR_EACH_ORIGIN = String.raw`[\w$]+\.forEach\(\(?\(?[\w$]+\)?=>\{?${INHERITING_CALL};?\}?\)?\)`
/** The static block is how esbuild keeps a class's name. */
const MAPPED_CLASS = new RegExp(
  String.raw`^class[\w$]*\{(?:static\{[^{}]*\})?constructor\(\)\{(?:(?:${INHERITING_CALL}|${FOR_EACH_ORIGIN})[;,]?)+\}\}$`,
)

/** webpack leaves an import's name in a comment. */
const sourceOf = (type: Class): string => Function.prototype.toString.call(type).replace(/\s|\/\*[\w .]{0,80}\*\//g, '')

/** Whether it has nothing but a constructor that hands `this` to Nest's function. Only such a class is ever probed. */
export function looksMapped(type: Class): boolean {
  if (type.length > 0 || Reflect.ownKeys(type.prototype as object).length > 1) return false
  const source = sourceOf(type)
  // A minifier moves a function that has one caller into that caller.
  const isInlined = ['constructor(){', 'try{', 'new', 'Object.getOwnPropertyNames('].every((part) =>
    source.includes(part),
  )
  return isInlined || MAPPED_CLASS.test(source)
}

/** Nest names it at run time. Older versions of @nestjs/swagger do not, and there it is the only one with one origin and no filter. */
export function isPartial(mapped: Class): boolean {
  const source = sourceOf(mapped)
  const hasOneOrigin = source.split('(this,').length === 2 && !source.includes('.forEach(')
  return mapped.name.startsWith('Partial') || (hasOneOrigin && /\(this,[\w$]+\)/.test(source))
}

/** No class has this property, so only a mapped type that takes whatever it is not told to leave will take it. */
const ANY_OTHER = ' any other property'

/**
 * The constructor of a mapped class makes an instance of each origin, lists its properties, and copies those that it was told
 * to keep. So for one synchronous call we answer that listing, put a marker in each property of interest, and see which arrive.
 * An origin that cannot be constructed without arguments is not found.
 */
export function originsOf(mapped: Class, namesOf: (origin: Class) => readonly string[]): Origin[] {
  const markers: { readonly type: Class; readonly names: string[] }[] = []
  const undoings: (() => void)[] = []
  const { getOwnPropertyNames } = Object
  let failure: { error: unknown } | undefined

  const mark = (instance: object): string[] => {
    const marker = { type: classOf(instance), names: [] }
    const names = [...namesOf(marker.type), ANY_OTHER]
    markers.push(marker)
    for (const name of names) undoings.push(replace(instance, name, marker))
    // What the origin of an origin has left here is not ours to pass on.
    const holdsMarker = (name: string): boolean => markers.some((other) => other === ownValueOf(instance, name))
    return getOwnPropertyNames(instance).filter((name) => names.includes(name) || !holdsMarker(name))
  }
  const marking = (value: unknown): string[] => {
    if (!isInstance(value)) return getOwnPropertyNames(value)
    Object.getOwnPropertyNames = getOwnPropertyNames
    try {
      return mark(value)
    } catch (error) {
      // Nest would swallow it.
      failure = { error }
      return []
    } finally {
      Object.getOwnPropertyNames = marking
    }
  }
  const receiver = function () {}
  receiver.prototype = new Proxy(
    {},
    {
      set(_, name, value) {
        markers.find((marker) => marker === value)?.names.push(String(name))
        return true
      },
    },
  )

  Object.getOwnPropertyNames = marking
  try {
    Reflect.construct(mapped, [], receiver)
  } finally {
    Object.getOwnPropertyNames = getOwnPropertyNames
    for (const undo of undoings.reverse()) undo()
  }
  if (failure) throw failure.error
  // Other objects are listed on the way, such as the origins of an origin. Nothing of those arrives, and they come first.
  return markers
    .filter((marker) => marker.names.length > 0 || marker === markers.at(-1))
    .map(({ type, names }) => ({
      type,
      names: names.filter((name) => name !== ANY_OTHER),
      isPicked: !names.includes(ANY_OTHER),
    }))
}

const isInstance = (value: unknown): value is object =>
  isObject(value) && !isPlainObject(value) && !Object.hasOwn(value, 'constructor')

/** Gives the function that puts things back, since an origin's constructor may list an object that outlives the probe. */
function replace(holder: object, name: string, value: unknown): () => void {
  const before = Object.getOwnPropertyDescriptor(holder, name)
  Reflect.defineProperty(holder, name, { value, configurable: true, writable: true })
  return () => void (before ? Reflect.defineProperty(holder, name, before) : Reflect.deleteProperty(holder, name))
}
