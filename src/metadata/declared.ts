import { type DeclarationSite, type DeclarationSource, decoratorsOf, type TypeDeclaration } from './declarations.js'
import { type BeanType, type Class, hierarchyOf } from './types.js'

/** The subclass that `@Validated` has put in a class's place, and by which mappings know it. */
export const validatedSubclasses = new WeakMap<Class, Class>()

/** What one source declares on one type of a hierarchy. */
export interface Declared {
  readonly host: BeanType
  readonly declaration: TypeDeclaration
  /** False where a mapping has silenced the decorators. */
  readonly counts: (site: DeclarationSite) => boolean
}

/** All declarations that bear on a type: superclasses first, and for each its decorators before its mappings. */
export function declaredFor(type: BeanType, sources: readonly DeclarationSource[]): Declared[] {
  return hierarchyOf(type).flatMap((host) => {
    // An entity's name is its class's, so a mapping by name reaches the class.
    const keys = typeof host === 'string' ? [host] : [host, host.name]
    const subclass = typeof host === 'string' ? undefined : validatedSubclasses.get(host)
    const decorators = decoratorsOf(host)
    const counts = (site: DeclarationSite): boolean =>
      !sources.some((source) => [...keys, subclass ?? host].some((key) => source.ignoresDecorators?.(key, site)))
    const mapped = sources.flatMap((source) => keys.flatMap((key) => source.declarationOf(key, type) ?? []))
    return [
      ...(decorators ? [{ host, declaration: decorators, counts }] : []),
      ...mapped.map((declaration) => ({ host, declaration, counts: () => true })),
    ]
  })
}
