import { ConstraintDeclarationException } from '../exceptions.js'
import { convertGroups, type GroupOrder } from '../metadata/group-order.js'
import type { GroupSet } from '../metadata/groups.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { type BeanModel, type Cascade, hasCascade } from '../metadata/model.js'
import { classOf, nameOf } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { cached, isPlainObject } from '../support.js'
import type { CheckedValue } from './run.js'

const orders = new WeakMap<Cascade, WeakMap<GroupSet, GroupOrder>>()
const leaves = new WeakMap<BeanModel, boolean>()

/** The groups that the objects behind a cascade are validated for, once `@ConvertGroup` has been applied. */
export function orderAcross(cascade: Cascade, groups: GroupSet): GroupOrder {
  const known = cached(orders, cascade, () => new WeakMap())
  return cached(known, groups, () => convertGroups(groups, cascade.conversions))
}

/** The model for an object that a cascade has reached from `from`. */
export function modelAcross(
  cascade: Cascade,
  bean: object,
  from: Omit<CheckedValue, 'value' | 'bean'>,
  models: ModelRepository,
): BeanModel {
  if (cascade.model) return cascade.model
  const model = cascade.type
    ? models.as(cascade.type(), bean)
    : isPlainObject(bean)
      ? undefined
      : models.of(classOf(bean))
  if (model) return cascade.refine?.(model) ?? model
  throw new ConstraintDeclarationException(
    `${nameOf(from.model.type)}.${from.name} holds a plain object, which has no class to take constraints from. ` +
      'Name its type: @Valid(() => Type)',
  )
}

/**
 * Caches `findFor` by the class of the bean. Most cascades only ever meet one class, so the last result is exposed as
 * `last`, where generated code can test it without a call.
 */
export function remembering<Found>(findFor: (bean: object) => Found): {
  last: { type: unknown; found: Found | undefined }
  find: (bean: object) => Found
} {
  const last = { type: UNKNOWN as unknown, found: undefined as Found | undefined }
  const byClass = new WeakMap<object, Found>()
  const find = (bean: object): Found => {
    const type = bean.constructor
    let found = byClass.get(type)
    if (!found) {
      found = findFor(bean)
      // Data can hold a `constructor` key, and then it says nothing about the class.
      if (!found || typeof type !== 'function' || Object.hasOwn(bean, 'constructor')) return found
      byClass.set(type, found)
    }
    last.type = type
    return (last.found = found)
  }
  return { last, find }
}

/** Whether a model has no cascades. Its beans cannot be part of a cycle, so a run need not keep track of them. */
export function isLeaf(model: BeanModel): boolean {
  return cached(leaves, model, () => !model.members.some(hasCascade))
}
