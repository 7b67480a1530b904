import { ValidationException } from '../exceptions.js'
import { declarations } from '../metadata/declarations.js'
import { resolveOrder } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { type BeanType, classOf } from '../metadata/types.js'
import { cached, isObject, isPlainObject } from '../support.js'
import { isContainer } from './containers.js'
import { PreparedValidation } from './prepared-validation.js'
import type { Settings } from './settings.js'
import type { ConstraintViolation } from './violation.js'

/**
 * How many lists of groups are kept for each model. An application uses a few, and any beyond these are prepared on
 * every call.
 */
const MAX_LISTS = 16

/** The prepared validations of one model, one for each list of groups. */
class ValidationsOfModel {
  readonly type: unknown
  readonly revision = declarations.revision
  #plain: PreparedValidation | undefined = undefined
  readonly #lists: { readonly groups: readonly Group[]; readonly validation: PreparedValidation }[] = []
  readonly #model: BeanModel
  readonly #settings: Settings

  constructor(model: BeanModel, settings: Settings) {
    this.type = model.type
    this.#model = model
    this.#settings = settings
  }

  for(groups: readonly Group[]): PreparedValidation {
    return groups.length === 0 ? (this.#plain ??= this.#prepare(groups)) : this.#forList(groups)
  }

  #forList(groups: readonly Group[]): PreparedValidation {
    const lists = this.#lists
    for (let i = 0; i < lists.length; i++) if (areSame(lists[i]!.groups, groups)) return lists[i]!.validation
    const validation = this.#prepare(groups)
    if (lists.length < MAX_LISTS) lists.push({ groups: [...groups], validation })
    return validation
  }

  #prepare(groups: readonly Group[]): PreparedValidation {
    return new PreparedValidation(this.#model, resolveOrder(groups), this.#settings)
  }
}

function areSame(a: readonly Group[], b: readonly Group[]): boolean {
  if (a.length !== b.length) return false
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false
  return true
}

/**
 * Finds the prepared validations for an object. The class that came last is remembered, which saves a lookup in a loop.
 */
class ValidationCache {
  readonly #byClass = new WeakMap<object, ValidationsOfModel>()
  readonly #byModel = new WeakMap<BeanModel, ValidationsOfModel>()
  #last: ValidationsOfModel | undefined = undefined
  readonly #settings: Settings

  constructor(settings: Settings) {
    this.#settings = settings
  }

  of(bean: object): ValidationsOfModel {
    // Parsed data may have a `constructor` key of its own. That cannot hold a class, so it simply misses the cache.
    const type = (bean as object | undefined)?.constructor
    let prepared = this.#last
    if (prepared?.type !== type) prepared = this.#last = this.#byClass.get(type!)
    return prepared !== undefined && prepared.revision === declarations.revision ? prepared : this.#prepareClassOf(bean)
  }

  as(type: BeanType, bean: object): ValidationsOfModel {
    requireBean(bean)
    return this.ofModel(this.#settings.models.as(type, bean))
  }

  ofModel(model: BeanModel): ValidationsOfModel {
    return cached(this.#byModel, model, () => new ValidationsOfModel(model, this.#settings))
  }

  #prepareClassOf(bean: object): ValidationsOfModel {
    const model = modelOf(bean, this.#settings)
    this.#byClass.set(model.type as object, (this.#last = this.ofModel(model)))
    return this.#last
  }
}

export type { ValidationCache }

const bySettings = new WeakMap<Settings, ValidationCache>()

export function validationCacheOf(settings: Settings): ValidationCache {
  return cached(bySettings, settings, () => new ValidationCache(settings))
}

export function modelOf(bean: object, { models }: Settings): BeanModel {
  requireBean(bean)
  if (isPlainObject(bean))
    throw new ValidationException('A plain object has no class to take constraints from: use validateAs(Type, object)')
  return models.of(classOf(bean))
}

function requireBean(bean: unknown): void {
  if (!isObject(bean))
    throw new TypeError(`Only an object can be validated, not ${bean === null ? 'null' : typeof bean}`)
  if (isContainer(bean))
    throw new TypeError('A collection has no constraints of its own: validate each of its elements')
}

/** `validate` alone, so that a bundle which needs no more leaves the rest of a validator out. */
export function validateWith(settings: Settings): (bean: object, ...groups: Group[]) => ConstraintViolation[] {
  const cache = validationCacheOf(settings)
  return (bean, ...groups) => cache.of(bean).for(groups).run(bean) as ConstraintViolation[]
}
