import { type Call, executableModelOf } from '../metadata/executable-model.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { type Class, classOf, nameOf } from '../metadata/types.js'
import { andThen, isList, isObject, type MaybePromise } from '../support.js'
import { callPlace } from './nodes.js'
import type { Settings } from './settings.js'
import { validationCacheOf } from './validation-cache.js'
import type { ConstraintViolation } from './violation.js'

type MethodReference = string | ((...args: never[]) => unknown)

/**
 * Checks the arguments or the result of a call, without making the call. Use it for an interceptor of your own, where
 * `Validated` does not fit. It comes from `validator.forExecutables()`.
 *
 * A method is given by its name, or as the function itself. The checks return their violations, and cannot wait for
 * asynchronous validators.
 */
export interface ExecutableValidator {
  /** Checks arguments against the constraints on a method's parameters, and against its `CrossParameter` rules. */
  validateParameters(
    object: object,
    method: MethodReference,
    args: readonly unknown[],
    ...groups: Group[]
  ): ConstraintViolation[]
  /** Checks a result against the constraints on the method itself. Await a promise before you pass it. */
  validateReturnValue(
    object: object,
    method: MethodReference,
    result: unknown,
    ...groups: Group[]
  ): ConstraintViolation[]
  /** Checks arguments against the constraints on a constructor's parameters, and the class's `CrossParameter` rules. */
  validateConstructorParameters(type: Class, args: readonly unknown[], ...groups: Group[]): ConstraintViolation[]
  /** Checks a new object against the `ConstructorResult` rules of its class. */
  validateConstructorReturnValue(type: Class, created: object, ...groups: Group[]): ConstraintViolation[]
}

export interface CallSite {
  readonly side: 'parameters' | 'result'
  readonly type: Class
  /** A method's, or `constructor`. */
  readonly name: string
}

export function modelOfCall({ side, type, name }: CallSite, { models, options }: Settings): BeanModel {
  return executableModelOf(type, name, models, options.parameterNames)[side]
}

export function violationsOfCall(
  site: CallSite,
  call: Call,
  groups: readonly Group[],
  settings: Settings,
  isAsync: boolean,
): MaybePromise<ConstraintViolation[]> {
  const { side, type, name } = site
  const model = modelOfCall(site, settings)
  const validation = validationCacheOf(settings).ofModel(model).for(groups)
  if (model.members.length === 0) return []
  const place =
    name === 'constructor'
      ? callPlace(nameOf(type), 'CONSTRUCTOR', model.members)
      : callPlace(name, 'METHOD', model.members)
  const origin = { call: side === 'result' ? 'result' : 'arguments' }
  return andThen(validation.run(call, { isAsync, place, call }), (violations) => {
    for (const violation of violations) Object.assign(violation, origin)
    return violations
  })
}

export function executableValidatorFor(settings: Settings): ExecutableValidator {
  const check = (site: CallSite, call: Call, groups: Group[]): ConstraintViolation[] => {
    if (site.side === 'parameters' && !isList(call.args)) throw new TypeError('The arguments must be an array')
    return violationsOfCall(site, call, groups, settings, false) as ConstraintViolation[]
  }
  const ofMethod = (side: CallSite['side'], object: object, method: MethodReference): CallSite => {
    if (!isObject(object)) throw new TypeError('A method is validated on an object')
    const name = typeof method === 'function' ? method.name : method
    if (name === 'constructor' || typeof object[name] !== 'function')
      throw new TypeError(`${nameOf(classOf(object))} has no method ${String(name)}`)
    return { side, type: classOf(object), name }
  }
  const ofConstructor = (side: CallSite['side'], type: Class): CallSite => {
    if (typeof type !== 'function') throw new TypeError('A constructor is given as its class')
    return { side, type, name: 'constructor' }
  }
  return {
    validateParameters: (target, method, args, ...groups) =>
      check(ofMethod('parameters', target, method), { target, args }, groups),
    validateReturnValue: (target, method, result, ...groups) =>
      check(ofMethod('result', target, method), { target, result }, groups),
    validateConstructorParameters: (type, args, ...groups) =>
      check(ofConstructor('parameters', type), { target: undefined, args }, groups),
    validateConstructorReturnValue(type, created, ...groups) {
      const site = ofConstructor('result', type)
      if (!(created instanceof type)) throw new TypeError(`The object is no ${nameOf(type)}`)
      return check(site, { target: created, result: created }, groups)
    },
  }
}
