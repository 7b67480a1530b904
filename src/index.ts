import type { EntityManager } from 'typeorm'
import type { ValidatorOptions } from './engine/options.js'
import { createValidated, type ValidatedDecorator, type ValidatedOptions } from './engine/validated.js'
import { validateWith } from './engine/validation-cache.js'
import { createFactory, type Validator, type ValidatorFactory } from './engine/validator.js'
import type { WriteOperation } from './engine/violation.js'
import { createStandardSchema, type StandardSchemaFactory } from './integrations/standard-schema/standard-schema.js'
import { defaultSettings, settingsInScope, typeOrmHost } from './lifecycle/host.js'

export * from './core.js'
export { type ValidationOptions, withValidationOptions } from './lifecycle/call-options.js'
export type { BeanValidationOptions } from './lifecycle/options.js'
export { beanValidation, BeanValidationEventListener } from './lifecycle/subscriber.js'
export { TypeOrmTraversableResolver } from './lifecycle/traversable-resolver.js'
export { validateSave } from './lifecycle/validate-save.js'
export { ArrayInput, type InputOptions, InsertInput, UpdateInput } from './requests/inputs.js'
export { audit, type AuditOptions, type AuditReport } from './tools/audit.js'
export { explain, type ExplainOptions } from './tools/explain.js'
export type { Explanation } from './tools/explanation.js'
export { type MigrationOptions, type MigrationPlan, planMigration } from './tools/plan-migration.js'

declare module './metadata/constraint.js' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- an augmentation must repeat the type parameter
  interface ConstraintValidatorContext<A> {
    /**
     * Only during a write: its `EntityManager`. Query through this one, and not through a repository of your own, so
     * that the query runs in the write's transaction and needs no second connection.
     */
    readonly manager?: EntityManager
    /** Only during a write: what it does to the row, such as `'insert'` or `'update'`. */
    readonly operation?: WriteOperation
    /**
     * Only during a write that has loaded the row, as `save` does for a stored one: the entity as it was before the
     * write. Its relations hold nothing but their keys.
     */
    readonly previous?: object | undefined
  }
}

// These four take the place of the core's: they know every shipped locale, and leave unloaded lazy relations alone.

/**
 * Makes a factory of validators that have options, such as a locale, messages of your own or mappings. Build it once
 * and keep it. To have writes use the same options, pass it to `beanValidation` as `validatorFactory`.
 *
 * ```ts
 * const validator = buildValidatorFactory({ locale: 'de' }).getValidator()
 * ```
 */
export function buildValidatorFactory(options: ValidatorOptions = {}): ValidatorFactory {
  return createFactory(typeOrmHost, options)
}

/**
 * Checks an instance of a class against its constraints, and returns the violations. The list is empty if the object is
 * valid. Any further arguments are the groups to check, in place of `Default`.
 *
 * It uses the default options, so its messages are in English. It skips the rules that need the database, such as
 * `UniqueValue`. It throws for a plain object, and if a validator returns a promise. For those, use `validateAs` or
 * `validateAsync` of a validator from `buildValidatorFactory`.
 */
export const validate: Validator['validate'] = validateWith(defaultSettings)

/**
 * Checks a method's arguments and result on every call, and throws a `ConstraintViolationException` if they are
 * invalid. Constraints on the parameters apply to the arguments, and those on the method to its result, which is
 * awaited if it is a promise. So with `@Validated()` on it, `find(@Min(1) id: number)` refuses an id of 0.
 *
 * On a class, it covers the constructor and the instance methods that the class itself declares, apart from getters
 * such as `getX()` and `isX()`. To check a constructor it replaces the class with a subclass of the same name, so write
 * decorators that register the class, such as `@Entity()`, above it.
 *
 * Arguments can have asynchronous validators only if the method is declared `async`.
 */
export const Validated: (options?: ValidatedOptions) => ValidatedDecorator = createValidated(settingsInScope)

/**
 * Turns the constraints of a class into a Standard Schema, which many routers and form libraries accept. The schema can
 * also describe itself as JSON Schema.
 *
 * It checks a plain object and gives it back unchanged, unless you set `whitelist` to strip unknown properties, or
 * `transform` to get an instance with converted values. It returns a promise only if a validator does. It does not
 * check that values fit an entity's columns. For that, give it a class from `InsertInput` or `UpdateInput`.
 *
 * ```ts
 * async function check(type: new () => object, body: unknown) {
 *   const result = await standardSchema(type, { whitelist: true })['~standard'].validate(body)
 *   return result.issues ?? []
 * }
 * ```
 */
export const standardSchema: StandardSchemaFactory = createStandardSchema(settingsInScope)
