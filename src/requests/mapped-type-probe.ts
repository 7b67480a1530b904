// Finds out what a class from Nest's `PartialType`, `PickType`, `OmitType` or `IntersectionType` was made from. Nest keeps that
// in a closure, and offers no hook. This is the only file that replaces anything of the language's own.
import { type Class, classOf } from '../metadata/types.js'
import { ownValueOf } from '../metadata/unknown.js'
import { isObject, isPlainObject } from '../support.js'

/** A class that a mapped class was made from. */
export interface Origin {
  readonly type: Class
  /** Those of its properties that the mapped class has taken. */
  readonly names: readonly string[]
  /** Whether they were named one by one, as for `PickType`. */
  readonly isPicked: boolean
}

/** The name of the function with which Nest copies an origin's initializers, or one that a minifier would give it. */
const INHERIT = String.raw`(?:inheritPropertyInitializers[\d$]*|[\w$]{1,3})`
/** `inherit(this, origin)` or `inherit(this, origin, filter)`, as it is or as a compiler calls an import. */
const INHERITING_CALL = String.raw`(?:${INHERIT}|[\w$]+\.inheritPropertyInitializers|\(0,[\w$]+\.${INHERIT}\))\(this,[\w$]+(?:,[\w$]+)?\)`
const FOR_EACH_ORIGIN = String.raw`[\w$]+\.forEach\(\(?\(?[\w$]+\)?=>\{?${INHERITING_CALL};?\}?\)?\)`
/** The source of a mapped class, without white space. The static block is how esbuild keeps a class's name. */
const MAPPED_CLASS = new RegExp(
  String.raw`^class[\w$]*\{(?:static\{[^{}]*\})?constructor\(\)\{(?:(?:${INHERITING_CALL}|${FOR_EACH_ORIGIN})[;,]?)+\}\}$`,
)

/** Comments are removed along with white space, because webpack leaves the name of an import in one. */
const sourceOf = (type: Class): string => Function.prototype.toString.call(type).replace(/\s|\/\*[\w .]{0,80}\*\//g, '')

/**
 * Whether a class has nothing but a constructor that hands `this` to Nest's function. Probing runs the constructor, so
 * no other class is ever probed.
 */
export function looksMapped(type: Class): boolean {
  if (type.length > 0 || Reflect.ownKeys(type.prototype as object).length > 1) return false
  const source = sourceOf(type)
  // A minifier moves a function that has one caller into that caller.
  const isInlined = ['constructor(){', 'try{', 'new', 'Object.getOwnPropertyNames('].every((part) =>
    source.includes(part),
  )
  return isInlined || MAPPED_CLASS.test(source)
}

/**
 * Whether a mapped class comes from `PartialType`. Usually its name says so. Older versions of `@nestjs/swagger` do not
 * name it, and there it is the only kind of mapped class that has one origin and no filter.
 */
export function isPartial(mapped: Class): boolean {
  const source = sourceOf(mapped)
  const hasOneOrigin = source.split('(this,').length === 2 && !source.includes('.forEach(')
  return mapped.name.startsWith('Partial') || (hasOneOrigin && /\(this,[\w$]+\)/.test(source))
}

/**
 * A name that no class has. `PickType` copies only the names that it was given, so it is the one that does not copy
 * this.
 */
const ANY_OTHER = ' any other property'

/**
 * Finds the origins of a mapped class, and which of their properties it has taken.
 *
 * The constructor of a mapped class makes an instance of each origin, lists its properties with
 * `Object.getOwnPropertyNames`, and copies those that it was told to keep. So we replace that function for one
 * synchronous call of the constructor. Ours puts a marker into each property that `namesOf` gives, and we then see
 * which markers are copied. An origin that cannot be constructed without arguments is not found.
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
    // An origin that is a mapped class itself has copied markers from its own origins. Those must not be copied
    // further.
    const holdsMarker = (name: string): boolean => markers.some((other) => other === ownValueOf(instance, name))
    return getOwnPropertyNames(instance).filter((name) => names.includes(name) || !holdsMarker(name))
  }
  const marking = (value: unknown): string[] => {
    if (!isInstance(value)) return getOwnPropertyNames(value)
    Object.getOwnPropertyNames = getOwnPropertyNames
    try {
      return mark(value)
    } catch (error) {
      // Nest catches and ignores any error here, so it is kept and thrown after the call.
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
  // Other objects are listed during the call too, such as the origins of an origin, and none of their markers is
  // copied. The last object is an origin even if nothing of it was taken, because those others are listed before it.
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

/**
 * Sets a property, and gives a function that undoes that. An origin's constructor may list an object that outlives the
 * probe, and no marker must stay in it.
 */
function replace(holder: object, name: string, value: unknown): () => void {
  const before = Object.getOwnPropertyDescriptor(holder, name)
  Reflect.defineProperty(holder, name, { value, configurable: true, writable: true })
  return () => void (before ? Reflect.defineProperty(holder, name, before) : Reflect.deleteProperty(holder, name))
}
