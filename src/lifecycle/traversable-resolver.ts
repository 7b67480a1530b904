import type { TraversableResolver, TraversalContext } from '../engine/extension-points.js'
import type { ReaderFinder } from '../metadata/bean-model.js'
import { classOf } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isPlainObject } from '../support.js'
import { relationOf } from '../typeorm-internals/started-relations.js'
import { loadedLazily } from '../typeorm-internals/writes/relations.js'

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
