import { unwrappedMethods } from '../metadata/bean-model.js'
import { declareOn, type TypeDeclaration } from '../metadata/declarations.js'
import { validatedSubclasses } from '../metadata/declared.js'
import { isAsyncFunction, labelOf, propertyOfGetter, siteOf } from '../metadata/decoration-site.js'
import type { Call } from '../metadata/executable-model.js'
import { resolveOrder } from '../metadata/group-order.js'
import { type Group, problemWithGroups } from '../metadata/groups.js'
import { mistakeAt, rejectMissingParentheses } from '../metadata/markers.js'
import type { BeanModel } from '../metadata/model.js'
import { type Class, classOf, nameOf } from '../metadata/types.js'
import { andThen, isThenable, type MaybePromise, requireKnownOptions } from '../support.js'
import { Execution } from './execute.js'
import { headPlace } from './place.js'
import { settingsOf, type Validator } from './validator.js'
import { ConstraintViolationException } from './violation.js'

export interface ValidatedOptions {
  readonly groups?: readonly Group[]
  /** The default factory's unless given. A function is asked on every call. */
  readonly validator?: Validator | (() => Validator)
}

/** A decorator, legacy or standard, for a method or a class. */
export interface ValidatedDecorator {
  <T extends (...args: never[]) => unknown>(method: T, context: { readonly kind: 'method' }): T
  <T extends Class>(target: T, context?: ClassDecoratorContext): T
  (target: object, method: string | symbol, descriptor: PropertyDescriptor): void
}

type Method = (this: object, ...args: unknown[]) => unknown

interface Interception {
  readonly groups: readonly Group[]
  readonly validator: () => Validator
}

export function createValidated(defaultValidator: () => Validator): (options?: ValidatedOptions) => ValidatedDecorator {
  return (...args) => {
    rejectMissingParentheses('Validated', args)
    const [options = {}] = args
    if (typeof options === 'function') throw mistakeAt(nameOf(options), '@Validated must be called: write @Validated()')
    requireKnownOptions(options, ['groups', 'validator'], '@Validated')
    const { groups = [], validator = defaultValidator } = options
    const interception = { groups, validator: typeof validator === 'function' ? validator : () => validator }
    return (...decorated: unknown[]) => decorate(decorated, interception)
  }
}

function decorate(args: readonly unknown[], interception: Interception): unknown {
  const site = siteOf(args)
  const problem = problemWithGroups(interception.groups)
  if (problem) throw mistakeAt(labelOf(site), `@Validated: ${problem}`)
  if (site.kind === 'class') return interceptClass(args[0] as Class, declareOn(site.owner), interception)
  if (!site.method || site.isStatic || typeof site.name !== 'string') {
    throw mistakeAt(labelOf(site), '@Validated belongs on a class or on an instance method')
  }
  const [target, , descriptor] = args
  const isStandard = typeof target === 'function'
  const wrapper = interceptMethod(site.method, site.name, isStandard ? undefined : (site.owner as Class), interception)
  if (isStandard) return wrapper
  const replaced = { ...Object.getOwnPropertyDescriptor(target, site.name), ...(descriptor as object), value: wrapper }
  Object.defineProperty(target, site.name, replaced)
  return replaced
}

function interceptClass(type: Class, declared: TypeDeclaration, interception: Interception): Class {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(type.prototype))) {
    const method = descriptor.value as Method
    if (name === 'constructor' || typeof method !== 'function' || unwrappedMethods.has(method)) continue
    // As in the standard, getters are left alone unless marked themselves: they are properties first.
    if (propertyOfGetter(name, method) && !declared.constrainsArgumentsOf(name)) continue
    Object.defineProperty(type.prototype, name, {
      ...descriptor,
      value: interceptMethod(method, name, type, interception),
    })
  }
  // Only a subclass can stand before a constructor, and a class is not replaced by one without need.
  const takesArguments = type.length > 0 || declared.executables.has('constructor')
  return takesArguments ? interceptConstructor(type, interception) : type
}

function interceptConstructor(type: Class, interception: Interception): Class {
  const subclass: Class = class extends (type as new (...args: unknown[]) => object) {
    constructor(...args: unknown[]) {
      // Class decorators written above `@Validated` land on the subclass.
      for (const owner of [type, subclass]) {
        void enforce('parameters', owner, 'constructor', { target: undefined, args }, false, interception)
      }
      super(...args)
    }
  }
  validatedSubclasses.set(type, subclass)
  return Object.defineProperty(subclass, 'name', { value: type.name })
}

function interceptMethod(method: Method, name: string, owner: Class | undefined, interception: Interception): Method {
  // Only a method declared `async` is known to return a promise before it has run, and so can wait for its arguments' check.
  const isAsync = isAsyncFunction(method)
  const invoke: Method = function (...args) {
    if (!owner && !this) throw new TypeError(`The @Validated method ${name} was called without its object`)
    const type = owner && !(this instanceof owner) ? owner : classOf(this)
    const call = { target: this, args }
    const checked = (result: unknown, mayWait: boolean): unknown =>
      andThen(enforce('result', type, name, { ...call, result }, mayWait, interception), () => result)
    return andThen(enforce('parameters', type, name, call, isAsync, interception), () => {
      const result = method.apply(this, args)
      const isAwaited = isThenable(result) && modelOf('result', type, name, interception).members.length > 0
      return isAwaited ? result.then((value) => checked(value, true)) : checked(result, false)
    })
  }
  const wrapper: Method = isAsync
    ? async function (...args) {
        return await invoke.apply(this, args)
      }
    : invoke
  unwrappedMethods.set(wrapper, method)
  Object.defineProperties(wrapper, { name: { value: method.name }, length: { value: method.length } })
  // Other decorators keep metadata on the function (NestJS does, for routes), and look for it along the prototype chain.
  return Object.setPrototypeOf(wrapper, method) as Method
}

type Side = 'parameters' | 'result'

function modelOf(side: Side, type: Class, name: string, { validator }: Interception): BeanModel {
  return settingsOf(validator()).models.ofExecutable(type, name)[side]
}

function enforce(
  side: Side,
  type: Class,
  name: string,
  call: Call,
  isAsync: boolean,
  interception: Interception,
): MaybePromise<void> {
  const settings = settingsOf(interception.validator())
  const model = settings.models.ofExecutable(type, name)[side]
  if (model.members.length === 0) return
  const place = headPlace(name === 'constructor' ? nameOf(type) : name)
  return andThen(
    new Execution(model, resolveOrder(interception.groups), settings).run(call, { isAsync, place }),
    (violations) => {
      for (const violation of violations) Object.assign(violation, { call: side === 'result' ? 'result' : 'arguments' })
      if (violations.length > 0) throw new ConstraintViolationException(violations)
    },
  )
}
