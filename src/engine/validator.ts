import { ValidationException } from '../exceptions.js'
import { declarations } from '../metadata/declarations.js'
import { type BeanDescriptor, describeBean } from '../metadata/descriptors.js'
import { resolveOrder } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { classOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { shareIdentity } from '../shared.js'
import { isObject, isPlainObject } from '../support.js'
import { isContainer } from './containers.js'
import { type ExecutableValidator, executableValidatorFor } from './executables.js'
import { Execution } from './execute.js'
import { locate } from './property-path.js'
import type { RunOptions } from './run.js'
import { type Host, resolveSettings, type Settings, type ValidatorOptions } from './settings.js'
import type { ConstraintViolation } from './violation.js'

/** Suggests the known properties, and still takes private ones, getters and paths. */
type PropertyName<T> = Extract<keyof T, string> | (string & NonNullable<unknown>)

/** Checks objects against their constraints. It returns violations for bad data, and throws only for bad code. */
export interface Validator {
  /** All violations, in declaration order. Throws if a validator returns a promise. */
  validate(bean: object, ...groups: Group[]): ConstraintViolation[]
  /** As `validate`, waiting for asynchronous validators one after another. */
  validateAsync(bean: object, ...groups: Group[]): Promise<ConstraintViolation[]>
  /** Validates a plain object against the constraints of a type. */
  validateAs(type: TypeReference, bean: object, ...groups: Group[]): ConstraintViolation[]
  /** As `validateAs`, waiting for asynchronous validators. */
  validateAsAsync(type: TypeReference, bean: object, ...groups: Group[]): Promise<ConstraintViolation[]>
  /** Checks one property, which may be a path through `@Valid` ones. It does not cascade. */
  validateProperty<T extends object>(bean: T, property: PropertyName<T>, ...groups: Group[]): ConstraintViolation[]
  /** Checks what would happen if a property had this value. */
  validateValue<T extends object>(
    type: TypeReference<T>,
    property: PropertyName<T>,
    value: unknown,
    ...groups: Group[]
  ): ConstraintViolation[]
  getConstraintsForClass(type: TypeReference): BeanDescriptor
  forExecutables(): ExecutableValidator
}

export interface ValidatorFactory {
  /** The factory's validator, or one with some options replaced. */
  getValidator(overrides?: ValidatorOptions): Validator
}

const ASYNC: RunOptions = { isAsync: true }

class ConfiguredValidator implements Validator {
  /** The way to the usual call, `validate(bean)`, with nothing left to look up but the class. */
  #byDefault = new WeakMap<object, Execution>()
  #last: Execution | undefined = undefined
  #revision = declarations.revision

  constructor(readonly settings: Settings) {}

  validate(bean: object, ...groups: Group[]): ConstraintViolation[] {
    // Data can have a `constructor` key, but no class in it, so that finds nothing here.
    const type = (bean as object | undefined)?.constructor
    let execution = this.#last
    if (execution?.model.type !== type) execution = this.#last = this.#byDefault.get(type!)
    if (execution === undefined || groups.length > 0 || this.#revision !== declarations.revision) {
      execution = this.#prepareFor(bean, ...groups)
    }
    return execution.run(bean) as ConstraintViolation[]
  }

  async validateAsync(bean: object, ...groups: Group[]): Promise<ConstraintViolation[]> {
    return this.#prepare(this.#modelOf(bean), groups).run(bean, ASYNC)
  }

  validateAs(type: TypeReference, bean: object, ...groups: Group[]): ConstraintViolation[] {
    return this.#prepare(this.#modelAs(type, bean), groups).run(bean) as ConstraintViolation[]
  }

  async validateAsAsync(type: TypeReference, bean: object, ...groups: Group[]): Promise<ConstraintViolation[]> {
    return this.#prepare(this.#modelAs(type, bean), groups).run(bean, ASYNC)
  }

  validateProperty(rootBean: object, property: string, ...groups: Group[]): ConstraintViolation[] {
    const root = { model: this.#modelOf(rootBean), bean: rootBean, place: undefined }
    const { model, bean, place } = locate(root, property, this.settings.models)
    return this.#runOnce(model, bean!, groups, { rootBean, place })
  }

  validateValue(type: TypeReference, property: string, value: unknown, ...groups: Group[]): ConstraintViolation[] {
    const root = { model: this.settings.models.of(toBeanType(type)), bean: undefined, place: undefined }
    const { model, place } = locate(root, property, this.settings.models)
    const members = model.members
      .filter(({ condition }) => !condition)
      .map((member) => ({ ...member, read: () => value }))
    return this.#runOnce({ ...model, members, beanOf: () => undefined, viewOf: () => undefined }, {}, groups, { place })
  }

  getConstraintsForClass(type: TypeReference): BeanDescriptor {
    return describeBean(toBeanType(type), this.settings.models)
  }

  forExecutables(): ExecutableValidator {
    return executableValidatorFor(this.settings)
  }

  #prepare(model: BeanModel, groups: readonly Group[]): Execution {
    return new Execution(model, resolveOrder(groups), this.settings)
  }

  #prepareFor(bean: object, ...groups: Group[]): Execution {
    const execution = this.#prepare(this.#modelOf(bean), groups)
    if (this.#revision !== declarations.revision) {
      this.#byDefault = new WeakMap()
      this.#last = undefined
      this.#revision = declarations.revision
    }
    if (groups.length === 0) this.#byDefault.set(execution.model.type as object, execution)
    return execution
  }

  /** For a model made for one call, which is not worth compiling. */
  #runOnce(model: BeanModel, bean: object, groups: Group[], options: RunOptions): ConstraintViolation[] {
    return new Execution(model, resolveOrder(groups), { ...this.settings, compiles: false }).run(
      bean,
      options,
    ) as ConstraintViolation[]
  }

  #modelOf(bean: object): BeanModel {
    requireBean(bean)
    if (isPlainObject(bean)) {
      throw new ValidationException(
        'A plain object has no class to take constraints from: use validateAs(Type, object)',
      )
    }
    return this.settings.models.of(classOf(bean))
  }

  #modelAs(type: TypeReference, bean: object): BeanModel {
    requireBean(bean)
    return this.settings.models.as(toBeanType(type), bean)
  }
}

shareIdentity(ConfiguredValidator, 'ConfiguredValidator')

function requireBean(bean: unknown): void {
  if (!isObject(bean))
    throw new TypeError(`Only an object can be validated, not ${bean === null ? 'null' : typeof bean}`)
  if (isContainer(bean))
    throw new TypeError('A collection has no constraints of its own: validate each of its elements')
}

export function createFactory(host: Host, options: ValidatorOptions): ValidatorFactory {
  const settings = resolveSettings(host, options)
  const plain = new ConfiguredValidator(settings)
  return {
    getValidator: (overrides) =>
      overrides ? new ConfiguredValidator(resolveSettings(host, overrides, settings)) : plain,
  }
}

/** For the parts of this package that drive the engine themselves. */
export function settingsOf(validator: Validator): Settings {
  if (validator instanceof ConfiguredValidator) return validator.settings
  throw new ValidationException('Expected a validator from buildValidatorFactory().getValidator()')
}

export function validatorFor(settings: Settings): Validator {
  return new ConfiguredValidator(settings)
}
