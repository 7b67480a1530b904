import type { TraversableResolver, TraversalContext } from '../engine/extension-points.js'
import type { ReaderFinder } from '../metadata/bean-model.js'
import { classOf } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isPlainObject } from '../support.js'
import { relationOf } from '../typeorm-internals/started-relations.js'
import { loadedLazily } from '../typeorm-internals/writes/relations.js'

/** Reads a lazy relation without starting its query. One that is not loaded is `UNKNOWN`, so its rules are skipped. */
export const findLazyReader: ReaderFinder = (type, property) => {
  if (!relationOf(type, property)?.isLazy) return undefined
  return (bean) => {
    const value = loadedLazily(bean, property)
    return value === undefined ? UNKNOWN : value
  }
}

/**
 * Makes `validate` treat relations as a write does: the rules on a relation that is not loaded are skipped, and
 * `@Valid` does not lead into related entities. Writes behave in this way without it.
 *
 * ```ts
 * const traversableResolver = new TypeOrmTraversableResolver()
 * const validator = buildValidatorFactory({ traversableResolver }).getValidator()
 * ```
 */
export class TypeOrmTraversableResolver implements TraversableResolver {
  /** False for a relation that is not loaded, and true for any other property. It never starts a query. */
  isReachable(bean: object | undefined, property: string, context?: TraversalContext): boolean {
    const relation = relationIn(bean, property, context)
    if (!bean || !relation) return true
    return (relation.isLazy ? loadedLazily(bean, property) : Reflect.get(bean, property)) !== undefined
  }

  /** False for a relation, so that `@Valid` stops there, and true for any other property. */
  isCascadable(bean: object | undefined, property: string, context?: TraversalContext): boolean {
    return !relationIn(bean, property, context)
  }
}

function relationIn(bean: object | undefined, property: string, context: TraversalContext | undefined) {
  const type = bean && !isPlainObject(bean) ? classOf(bean) : context?.path.length === 0 ? context.rootType : undefined
  return type === undefined ? undefined : relationOf(type, property)
}
