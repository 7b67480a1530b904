import { unwrappedMethods } from '../metadata/bean-model.js'
import { declareOn, type TypeDeclaration } from '../metadata/declarations.js'
import { validatedSubclasses } from '../metadata/declared.js'
import { isAsyncFunction, labelOf, propertyOfGetter, siteOf } from '../metadata/decoration-site.js'
import type { Call } from '../metadata/executable-model.js'
import { type Group, problemWithGroups } from '../metadata/groups.js'
import { mistakeAt, rejectMissingParentheses } from '../metadata/markers.js'
import { type Class, classOf, nameOf } from '../metadata/types.js'
import { andThen, isThenable, type MaybePromise, requireKnownOptions } from '../support.js'
import { type CallSite, modelOfCall, violationsOfCall } from './method-validation.js'
import type { ExecutableType } from './options.js'
import type { Settings } from './settings.js'
import { settingsChosen, type ValidatorChoice } from './validator.js'
import { ConstraintViolationException } from './violation-exception.js'

export interface ValidatedOptions {
  /** The groups to check. `[Default]` unless given. */
  readonly groups?: readonly Group[]
  /**
   * The validator to check with, or a function that is asked for it on every call. One with no options unless given.
   */
  readonly validator?: ValidatorChoice
}

/** What `Validated()` returns: a decorator for a method or a class. It works as a legacy and as a standard one. */
export interface ValidatedDecorator {
  <T extends (...args: never[]) => unknown>(method: T, context: { readonly kind: 'method' }): T
  <T extends Class>(target: T, context?: ClassDecoratorContext): T
  (target: object, method: string | symbol, descriptor: PropertyDescriptor): void
}

type Method = (this: object, ...args: unknown[]) => unknown

interface Interception {
  readonly groups: readonly Group[]
  readonly settings: () => Settings
  /** None where the method itself is marked. */
  readonly kind?: ExecutableType
}

export function createValidated(defaultSettings: () => Settings): (options?: ValidatedOptions) => ValidatedDecorator {
  return (...args) => {
    rejectMissingParentheses('Validated', args)
    const [options = {}] = args
    if (typeof options === 'function') throw mistakeAt(nameOf(options), '@Validated must be called: write @Validated()')
    requireKnownOptions(options, ['groups', 'validator'], '@Validated')
    const interception = { groups: options.groups ?? [], settings: settingsChosen(options.validator, defaultSettings) }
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
    const isGetter = propertyOfGetter(name, method) && !declared.constrainsArgumentsOf(name)
    const value = interceptMethod(method, name, type, {
      ...interception,
      kind: isGetter ? 'GETTER_METHODS' : 'NON_GETTER_METHODS',
    })
    Object.defineProperty(type.prototype, name, { ...descriptor, value })
  }
  // Only a subclass can stand before a constructor, and a class is not replaced by one without need.
  const isNeeded =
    type.length > 0 ||
    declared.executables.has('constructor') ||
    declared.marks.some(({ kind }) => kind === 'returnValue')
  return isNeeded ? interceptConstructor(type, { ...interception, kind: 'CONSTRUCTORS' }) : type
}

function interceptConstructor(type: Class, interception: Interception): Class {
  // Class decorators written above `@Validated` land on the subclass, whose constructor has the rules of both.
  const check = (side: CallSite['side'], call: Call): void =>
    void enforce({ side, type: subclass, name: 'constructor' }, call, false, interception)
  const subclass: Class = class extends (type as new (...args: unknown[]) => object) {
    constructor(...args: unknown[]) {
      check('parameters', { target: undefined, args })
      super(...args)
      // A subclass has yet to set its own fields.
      if (new.target === subclass) check('result', { target: this, result: this })
    }
  }
  validatedSubclasses.set(type, subclass)
  return Object.defineProperty(subclass, 'name', { value: type.name })
}

function interceptMethod(method: Method, name: string, owner: Class | undefined, interception: Interception): Method {
  // Only a method declared `async` is known to return a promise before it has run, and so can wait for its arguments' check.
  const isAsync = isAsyncFunction(method)
  const invoke: Method = function (...args) {
    if (!isOn(interception)) return method.apply(this, args)
    if (!owner && !this) throw new TypeError(`The @Validated method ${name} was called without its object`)
    const type = owner && !(this instanceof owner) ? owner : classOf(this)
    const checked = (result: unknown, mayWait: boolean): unknown =>
      andThen(enforce({ side: 'result', type, name }, { target: this, result }, mayWait, interception), () => result)
    return andThen(enforce({ side: 'parameters', type, name }, { target: this, args }, isAsync, interception), () => {
      const result = method.apply(this, args)
      const isAwaited =
        isThenable(result) && modelOfCall({ side: 'result', type, name }, interception.settings()).members.length > 0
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

/** As in the standard, getters are left alone unless marked themselves: they are properties first. */
function isOn({ settings, kind }: Interception): boolean {
  const { enabled = true, types } = settings().options.executableValidation ?? {}
  return enabled && (kind === undefined || (types?.includes(kind) ?? kind !== 'GETTER_METHODS'))
}

function enforce(site: CallSite, call: Call, isAsync: boolean, interception: Interception): MaybePromise<void> {
  if (!isOn(interception)) return
  return andThen(violationsOfCall(site, call, interception.groups, interception.settings(), isAsync), (violations) => {
    if (violations.length > 0) throw new ConstraintViolationException(violations)
  })
}
