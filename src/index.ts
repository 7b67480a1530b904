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
    /** During a write, the manager of its transaction. Query through it, and not through a repository of your own. */
    readonly manager?: EntityManager
    /** During a write, what it does to the row. */
    readonly operation?: WriteOperation
    /** The entity as it is stored, where the write knows that. Its relations have their keys alone. */
    readonly previous?: object | undefined
  }
}

// These four take the place of the core's: they know every shipped locale, and leave unloaded lazy relations alone.

export function buildValidatorFactory(options: ValidatorOptions = {}): ValidatorFactory {
  return createFactory(typeOrmHost, options)
}

/** `validate` of a validator with no options. */
export const validate: Validator['validate'] = validateWith(defaultSettings)

/** Checks a method's arguments and result on every call; on a class, those of its constructor and all its methods. */
export const Validated: (options?: ValidatedOptions) => ValidatedDecorator = createValidated(settingsInScope)

/** A type's constraints as a Standard Schema, for pipes, form libraries and API documentation. */
export const standardSchema: StandardSchemaFactory = createStandardSchema(settingsInScope)
