import type { Shape } from '../entities/shape.js'
import { unwrappedMethods } from '../metadata/bean-model.js'
import { dataOf } from '../metadata/plain-objects.js'
import { prototypeOf } from '../metadata/types.js'
import { cached } from '../support.js'

type Method = (this: object, ...args: unknown[]) => unknown

const originals = new WeakMap<object, object>()
const prototypes = new WeakMap<object, object>()

/**
 * An instance of the shape's class with the data of `source` and some other values. `source` is not changed.
 * `onRead` hears of each property that is read from it, apart from methods and accessors.
 */
export function standInFor(
  source: object,
  { model: { type }, create }: Shape,
  differences: PropertyDescriptorMap,
  onRead?: (name: string) => void,
): object {
  const prototype = prototypeOf(type)
  const isInstance = typeof type !== 'string' && source instanceof type
  // A literal gets what the constructor sets up, as a loaded row would.
  const standIn = isInstance ? {} : create()
  if (isInstance || onRead)
    Object.setPrototypeOf(
      standIn,
      cached(prototypes, prototype, () => withPrivateFallback(prototype)),
    )
  Object.defineProperties(standIn, { ...dataOf(source, prototype), ...differences })
  const get = (target: object, name: string | symbol, receiver: object): unknown => {
    // `await` and `JSON.stringify` ask every object for these two.
    if (typeof name === 'string' && !(name in prototype) && name !== 'then' && name !== 'toJSON') onRead!(name)
    return Reflect.get(target, name, receiver)
  }
  const watched = onRead ? new Proxy(standIn, { get }) : standIn
  originals.set(watched, isInstance ? source : standIn)
  return watched
}

/**
 * A stand-in lacks the `#private` fields of the real instance. With this prototype, a method or getter that fails for
 * that reason is run again on the real instance.
 */
function withPrivateFallback(prototype: object): object {
  const layer = Object.create(prototype) as object
  for (let owner = prototype; Object.getPrototypeOf(owner) !== null; owner = Object.getPrototypeOf(owner) as object) {
    for (const [name, { get, value }] of Object.entries<{ get?: Method; value?: unknown }>(
      Object.getOwnPropertyDescriptors(owner),
    )) {
      if (name === 'constructor' || Object.hasOwn(layer, name)) continue
      if (get) Object.defineProperty(layer, name, { get: orOnOriginal(get) })
      else if (typeof value === 'function')
        Object.defineProperty(layer, name, { value: orOnOriginal(unwrappedMethods.get(value) ?? (value as Method)) })
    }
  }
  return layer
}

function orOnOriginal(method: Method): Method {
  return function (...args) {
    try {
      return method.apply(this, args)
    } catch (error) {
      const { name, message } = Object(error) as Error
      if (name !== 'TypeError' || !/private|^Receiver must be/.test(message)) throw error
      return method.apply(originals.get(this)!, args)
    }
  }
}
