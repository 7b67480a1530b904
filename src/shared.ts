/**
 * A process may load this package more than once: from a shared entity package, a bundle or the command line. Copies of
 * one minor version keep their declarations, and all else that must be one, in a single place.
 */
const VERSION = '0.3'

interface Registry {
  readonly version: string
  readonly values: Map<string, unknown>
}

const registry = ((globalThis as Record<symbol, unknown>)[Symbol.for('typeorm-bean-validation')] ??= {
  version: VERSION,
  values: new Map(),
}) as Registry

if (registry.version !== VERSION) throw new Error(cannotShareWith(registry.version))

export function cannotShareWith(version: string): string {
  return (
    `typeorm-bean-validation ${VERSION} and ${version} are both loaded, and cannot see each other's rules. ` +
    'Install one version: `npm ls typeorm-bean-validation` shows who asks for which.'
  )
}

/** The one value of this name among all copies. */
export function shared<T>(name: string, create: () => T): T {
  if (!registry.values.has(name)) registry.values.set(name, create())
  return registry.values.get(name) as T
}

/** Makes `instanceof` hold for the instances of this class in other copies. Subclasses keep the ordinary test. */
export function shareIdentity(type: { readonly prototype: object }, name: string): void {
  const mark = Symbol.for(`typeorm-bean-validation.${name}`)
  Object.defineProperty(type.prototype, mark, { value: true })
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: object, value: unknown): boolean {
      return this === type
        ? typeof value === 'object' && value !== null && mark in value
        : Function.prototype[Symbol.hasInstance].call(this, value)
    },
  })
}
