import type { EntityMetadata } from 'typeorm'
import type { TraversableResolver, TraversalContext } from '../engine/extension-points.js'
import type { ReaderFinder } from '../metadata/bean-model.js'
import { noteChangeTo } from '../metadata/declarations.js'
import { type BeanType, classOf, hierarchyOf } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { shared } from '../shared.js'
import { cached, isPlainObject } from '../support.js'
import { typeorm } from '../typeorm-internals/exports.js'
import { loadedLazily } from '../typeorm-internals/writes/relations.js'

type Relations = Map<string, { readonly isLazy: boolean }>

/** An `EntitySchema` shows its relations only to a data source, so they are noted as each one starts. */
const noted = shared('relations', () => ({
  byClass: new WeakMap<object, Relations>(),
  byName: new Map<string, Relations>(),
}))

export function noteRelations(metadatas: readonly EntityMetadata[]): void {
  for (const { relations } of metadatas) {
    for (const { embeddedMetadata, entityMetadata, propertyName, isLazy } of relations) {
      const owner = embeddedMetadata?.type ?? entityMetadata.target
      if (isLazy && typeof owner !== 'string' && !relationOf(owner, propertyName)?.isLazy) noteChangeTo(owner)
      const known =
        typeof owner === 'string'
          ? cached(noted.byName, owner, () => new Map())
          : cached(noted.byClass, owner, () => new Map())
      known.set(propertyName, { isLazy })
    }
  }
}

function relationOf(type: BeanType, property: string): { readonly isLazy: boolean } | undefined {
  const owners: unknown[] = hierarchyOf(type)
  const known = (owner: BeanType) =>
    (typeof owner === 'string' ? noted.byName.get(owner) : noted.byClass.get(owner))?.get(property)
  return (
    hierarchyOf(type).map(known).findLast(Boolean) ??
    typeorm
      .getMetadataArgsStorage?.()
      .relations.find((relation) => relation.propertyName === property && owners.includes(relation.target))
  )
}

/** Reads a lazy relation without loading it: as its value where it has one, and otherwise not at all. */
export const findLazyReader: ReaderFinder = (type, property) => {
  if (!relationOf(type, property)?.isLazy) return undefined
  return (bean) => {
    const value = loadedLazily(bean, property)
    return value === undefined ? UNKNOWN : value
  }
}

/**
 * Keeps validation away from what is not loaded, and `@Valid` away from other entities. Writes always follow these
 * rules. Pass it as `traversableResolver` to have plain `validate` follow them too.
 */
export class TypeOrmTraversableResolver implements TraversableResolver {
  isReachable(bean: object | undefined, property: string, context?: TraversalContext): boolean {
    const relation = relationIn(bean, property, context)
    if (!bean || !relation) return true
    return (relation.isLazy ? loadedLazily(bean, property) : Reflect.get(bean, property)) !== undefined
  }

  isCascadable(bean: object | undefined, property: string, context?: TraversalContext): boolean {
    return !relationIn(bean, property, context)
  }
}

function relationIn(bean: object | undefined, property: string, context: TraversalContext | undefined) {
  const type = bean && !isPlainObject(bean) ? classOf(bean) : context?.path.length === 0 ? context.rootType : undefined
  return type === undefined ? undefined : relationOf(type, property)
}
