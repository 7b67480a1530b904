import { isContainer, SHAPES } from '../../engine/containers.js'
import { Execution } from '../../engine/execute.js'
import { failureOf, messageOf } from '../../engine/failure.js'
import { toJsonPath } from '../../engine/place.js'
import { ASYNC } from '../../engine/run.js'
import { settingsOf, type Validator } from '../../engine/validator.js'
import type { ConstraintViolation } from '../../engine/violation.js'
import { declarations } from '../../metadata/declarations.js'
import { groupsIn, resolveOrder } from '../../metadata/group-order.js'
import type { Group } from '../../metadata/groups.js'
import { toBeanType, type TypeReference } from '../../metadata/types.js'
import { isObject, requireKnownOptions } from '../../support.js'
import { toJsonSchema } from './json-schema.js'

type Result<T> =
  | { readonly value: T; readonly issues?: undefined }
  | { readonly issues: readonly { readonly message: string; readonly path: readonly (string | number)[] }[] }

type JsonSchemaWriter = (options: { readonly target: string }) => Record<string, unknown>

/** Both a Standard Schema and a Standard JSON Schema, version 1. */
export interface StandardSchema<T> {
  readonly '~standard': {
    readonly version: 1
    readonly vendor: string
    readonly validate: (value: unknown) => Result<T> | Promise<Result<T>>
    readonly jsonSchema: { readonly input: JsonSchemaWriter; readonly output: JsonSchemaWriter }
    readonly types?: { readonly input: T; readonly output: T } | undefined
  }
}

export interface StandardSchemaOptions {
  readonly groups?: readonly Group[]
  /** The default factory's unless given. A function is asked on every call. */
  readonly validator?: Validator | (() => Validator)
}

export type StandardSchemaFactory = <T extends object>(
  type: TypeReference<T>,
  options?: StandardSchemaOptions,
) => StandardSchema<T>

const resultOf = <T>(violations: readonly ConstraintViolation[], value: T): Result<T> =>
  violations.length === 0
    ? { value }
    : { issues: violations.map(({ message, path }) => ({ message, path: toJsonPath(path) })) }

const later = async <T>(violations: Promise<ConstraintViolation[]>, value: T): Promise<Result<T>> =>
  resultOf(await violations, value)

export function createStandardSchema(defaultValidator: () => Validator): StandardSchemaFactory {
  return <T extends object>(reference: TypeReference<T>, options: StandardSchemaOptions = {}): StandardSchema<T> => {
    requireKnownOptions(options, ['groups', 'validator'], 'standardSchema')
    const { groups = [], validator = defaultValidator } = options
    const type = toBeanType(reference)
    const order = resolveOrder(groups)
    const currentValidator = typeof validator === 'function' ? validator : () => validator
    const currentSettings = () => settingsOf(currentValidator())
    const executionFor = (value: object): Execution => {
      const settings = currentSettings()
      return new Execution(settings.models.as(type, value), order, settings)
    }
    let usual: { readonly validator: Validator; readonly revision: number; readonly execution: Execution } | undefined

    const validate = (value: unknown): Result<T> | Promise<Result<T>> => {
      let execution: Execution
      if (isObject(value) && value.constructor === Object) {
        const current = currentValidator()
        if (usual?.validator !== current || usual.revision !== declarations.revision)
          usual = { validator: current, revision: declarations.revision, execution: executionFor({}) }
        execution = usual.execution
      } else if (isObject(value) && !isContainer(value)) execution = executionFor(value)
      else return { issues: [{ message: messageOf(failureOf(SHAPES.bean), value, currentSettings()), path: [] }] }

      const outcome = execution.run(value, ASYNC)
      return Array.isArray(outcome) ? resultOf(outcome, value as T) : later(outcome, value as T)
    }
    const write: JsonSchemaWriter = ({ target }) =>
      toJsonSchema(type, groupsIn(order), target, currentSettings().models)
    return {
      '~standard': {
        version: 1,
        vendor: 'typeorm-bean-validation',
        validate,
        jsonSchema: { input: write, output: write },
      },
    }
  }
}
