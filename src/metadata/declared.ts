import { shared } from '../shared.js'
import { type DeclarationSite, type DeclarationSource, decoratorsOf, type TypeDeclaration } from './declarations.js'
import { type BeanType, type Class, hierarchyOf } from './types.js'

/** The subclass that `@Validated` has put in a class's place, and by which mappings know it. */
export const validatedSubclasses = shared('validatedSubclasses', () => new WeakMap<Class, Class>())

/** What one source declares on one type of a hierarchy. */
export interface Declared {
  readonly host: BeanType
  readonly declaration: TypeDeclaration
  /** False where a mapping has silenced the decorators. */
  readonly counts: (site: DeclarationSite) => boolean
}

/** All declarations that bear on a type: superclasses first, and for each its decorators before its mappings. */
export function declaredFor(type: BeanType, sources: readonly DeclarationSource[]): Declared[] {
  const hierarchy = hierarchyOf(type)
  return hierarchy.flatMap((host, level) => {
    const decorators = decoratorsOf(host)
    const counts = (site: DeclarationSite): boolean =>
      !sources.some((source) => aliasesOf(host).some((key) => source.ignoresDecorators?.(key, site)))
    // An application names its entity, and not the base class that has the decorator.
    const heirs = hierarchy.slice(level).flatMap(aliasesOf)
    const isNotSingledOut = (site: DeclarationSite): boolean =>
      site.kind !== 'property' || !sources.some((source) => heirs.some((key) => source.singlesOut?.(key, site)))
    const mapped = sources.flatMap((source) =>
      keysOf(host)
        .flatMap((key) => source.declarationOf(key, type) ?? [])
        .map((declaration) => ({ host, declaration, counts: source.readsDecorators ? isNotSingledOut : () => true })),
    )
    return [...(decorators ? [{ host, declaration: decorators, counts }] : []), ...mapped]
  })
}

/** An entity's name is its class's, so a mapping by name reaches the class. */
const keysOf = (host: BeanType): BeanType[] => (typeof host === 'string' ? [host] : [host, host.name])

const aliasesOf = (host: BeanType): BeanType[] => [
  ...keysOf(host),
  (typeof host !== 'string' && validatedSubclasses.get(host)) || host,
]
