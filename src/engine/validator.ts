import { ValidationException } from '../exceptions.js'
import { type BeanDescriptor, describeBean } from '../metadata/descriptors.js'
import { resolveOrder } from '../metadata/group-order.js'
import type { Group } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { toBeanType, type TypeReference } from '../metadata/types.js'
import { shareIdentity } from '../shared.js'
import { type ExecutableValidator, executableValidatorFor } from './method-validation.js'
import type { ValidatorOptions } from './options.js'
import { PreparedValidation } from './prepared-validation.js'
import { locate } from './property-path.js'
import { ASYNC, type RunOptions } from './run.js'
import { type Host, resolveSettings, type Settings } from './settings.js'
import { modelOf, type ValidationCache, validationCacheOf } from './validation-cache.js'
import type { ConstraintViolation } from './violation.js'

/** Suggests the known properties, and still takes private ones, getters and paths. */
type PropertyName<T> = Extract<keyof T, string> | (string & NonNullable<unknown>)

/**
 * Checks objects against their constraints. Get one from `buildValidatorFactory().getValidator()` and keep it, because
 * it remembers what it has worked out about each class.
 *
 * Invalid data gives a list of violations, which is empty for valid data. Each check takes the groups to validate as
 * its last arguments, and uses `Default` if there are none. The rules that need the database, such as `UniqueValue`,
 * are skipped: `validateSave` checks those too.
 */
export interface Validator {
  /**
   * Checks an instance of a class, and returns its violations in the order in which the constraints were declared,
   * with those on the class itself last. It throws for a plain object, which needs `validateAs`, and if a validator
   * returns a promise, which needs `validateAsync`.
   */
  validate(bean: object, ...groups: Group[]): ConstraintViolation[]
  /** As `validate`, but waits for asynchronous validators. They run one after another. */
  validateAsync(bean: object, ...groups: Group[]): Promise<ConstraintViolation[]>
  /**
   * Checks a plain object, such as parsed JSON, against the constraints of a class, an `EntitySchema` or an entity's
   * name. The class's getters and class-level rules work on it too. The object is not changed.
   */
  validateAs(type: TypeReference, bean: object, ...groups: Group[]): ConstraintViolation[]
  /** As `validateAs`, but waits for asynchronous validators. They run one after another. */
  validateAsAsync(type: TypeReference, bean: object, ...groups: Group[]): Promise<ConstraintViolation[]>
  /**
   * Checks the constraints of one property, and not those of an object that it holds. The name may be a path through
   * `Valid` properties, such as `lines[0].qty`. A name that has no constraints gives no violations, even if it is
   * misspelt.
   */
  validateProperty<T extends object>(bean: T, property: PropertyName<T>, ...groups: Group[]): ConstraintViolation[]
  /**
   * Checks a value against the constraints of a property, without needing an object, as for one field of a form.
   * Constraints under `When` are skipped, because there is no object to read their condition from.
   */
  validateValue<T extends object>(
    type: TypeReference<T>,
    property: PropertyName<T>,
    value: unknown,
    ...groups: Group[]
  ): ConstraintViolation[]
  /**
   * Describes the constraints that a class has, from its decorators, its superclasses and this validator's mappings.
   */
  getConstraintsForClass(type: TypeReference): BeanDescriptor
  /** Gives the checks for the arguments and results of methods and constructors. */
  forExecutables(): ExecutableValidator
}

/** Holds a set of options, and gives out validators that use them. It comes from `buildValidatorFactory`. */
export interface ValidatorFactory {
  /**
   * Returns the factory's validator, which is the same one every time. With `overrides`, such as `{ locale: 'de' }`, it
   * makes a new validator in which those options replace the factory's.
   */
  getValidator(overrides?: ValidatorOptions): Validator
}

class ConfiguredValidator implements Validator {
  readonly #cache: ValidationCache

  constructor(readonly settings: Settings) {
    this.#cache = validationCacheOf(settings)
  }

  validate(bean: object, ...groups: Group[]): ConstraintViolation[] {
    return this.#cache.of(bean).for(groups).run(bean) as ConstraintViolation[]
  }

  async validateAsync(bean: object, ...groups: Group[]): Promise<ConstraintViolation[]> {
    return this.#cache.of(bean).for(groups).run(bean, ASYNC)
  }

  validateAs(type: TypeReference, bean: object, ...groups: Group[]): ConstraintViolation[] {
    return this.#cache.as(toBeanType(type), bean).for(groups).run(bean) as ConstraintViolation[]
  }

  async validateAsAsync(type: TypeReference, bean: object, ...groups: Group[]): Promise<ConstraintViolation[]> {
    return this.#cache.as(toBeanType(type), bean).for(groups).run(bean, ASYNC)
  }

  validateProperty(rootBean: object, property: string, ...groups: Group[]): ConstraintViolation[] {
    const root = { model: modelOf(rootBean, this.settings), bean: rootBean, place: undefined }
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
    return describeBean(toBeanType(type), this.settings.models, this.settings.options.parameterNames)
  }

  forExecutables(): ExecutableValidator {
    return executableValidatorFor(this.settings)
  }

  /** For a model made for one call, which is not worth compiling. */
  #runOnce(model: BeanModel, bean: object, groups: Group[], options: RunOptions): ConstraintViolation[] {
    return new PreparedValidation(model, resolveOrder(groups), { ...this.settings, compiles: false }).run(
      bean,
      options,
    ) as ConstraintViolation[]
  }
}

shareIdentity(ConfiguredValidator, 'ConfiguredValidator')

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

/**
 * The `validator` option of `@Validated`, `standardSchema` and the like. A function is asked for the validator on every
 * call.
 */
export type ValidatorChoice = Validator | (() => Validator)

export function settingsChosen(choice: ValidatorChoice | undefined, byDefault: () => Settings): () => Settings {
  if (choice === undefined) return byDefault
  return () => settingsOf(typeof choice === 'function' ? choice() : choice)
}
