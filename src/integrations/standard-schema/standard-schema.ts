import { SHAPES } from '../../engine/containers.js'
import { failureOf, messageOf } from '../../engine/failure.js'
import { toJsonPath } from '../../engine/place.js'
import type { PreparedValidation } from '../../engine/prepared-validation.js'
import { ASYNC } from '../../engine/run.js'
import type { Settings } from '../../engine/settings.js'
import { validationCacheOf } from '../../engine/validation-cache.js'
import { settingsChosen, type ValidatorChoice } from '../../engine/validator.js'
import type { ConstraintViolation } from '../../engine/violation.js'
import { declarations, elementTypeOf } from '../../metadata/declarations.js'
import { groupsIn, resolveOrder } from '../../metadata/group-order.js'
import type { Group } from '../../metadata/groups.js'
import { type BeanType, toBeanType, type TypeReference } from '../../metadata/types.js'
import type { ParsingOptions } from '../../parsing/layout.js'
import { layoutsFor } from '../../parsing/layouts.js'
import { PARSING_OPTIONS, RequestParser, requireParsingOptions } from '../../parsing/parser.js'
import { isObjectOfProperties } from '../../parsing/request-objects.js'
import { andThen, isObject, type MaybePromise, onceEach, requireKnownOptions } from '../../support.js'
import { toJsonSchema } from './json-schema.js'

type Result<T> =
  | { readonly value: T; readonly issues?: undefined }
  | { readonly issues: readonly { readonly message: string; readonly path: readonly (string | number)[] }[] }

type JsonSchemaWriter = (options: { readonly target: string }) => Record<string, unknown>

/**
 * What `standardSchema` returns: both a Standard Schema and a Standard JSON Schema, version 1. Hand it to any router,
 * pipe or form library that takes those.
 */
export interface StandardSchema<T> {
  /** The one property that the standard defines. Libraries read it, and you can call its functions yourself. */
  readonly '~standard': {
    /** The version of the standard. */
    readonly version: 1
    /** The name of this package. */
    readonly vendor: string
    /**
     * Gives `{ value }` for a valid value, and otherwise `{ issues }`. It returns a promise only if a validator does.
     */
    readonly validate: (value: unknown) => Result<T> | Promise<Result<T>>
    /**
     * Writes the JSON Schema of what `validate` takes (`input`) or gives (`output`). The two differ only under
     * `whitelist` or `transform`. The `target` is `draft-2020-12`, `draft-07` or `openapi-3.0`.
     */
    readonly jsonSchema: { readonly input: JsonSchemaWriter; readonly output: JsonSchemaWriter }
    /** For type inference alone. It has no value at run time. */
    readonly types?: { readonly input: T; readonly output: T } | undefined
  }
}

/** The options of `standardSchema`. With none, a value is checked and returned as it is. */
export interface StandardSchemaOptions extends ParsingOptions {
  /** The groups to check, and to describe in the JSON Schema. `Default` unless given. */
  readonly groups?: readonly Group[]
  /**
   * The validator to check with, or a function that is asked for it on every call. Unless given, one with no options.
   */
  readonly validator?: ValidatorChoice
}

/** The type of `standardSchema`. */
export type StandardSchemaFactory = <T extends object>(
  type: TypeReference<T>,
  options?: StandardSchemaOptions,
) => StandardSchema<T>

const resultOf = <T>(violations: readonly ConstraintViolation[], value: T): Result<T> =>
  violations.length === 0
    ? { value }
    : { issues: violations.map(({ message, path }) => ({ message, path: toJsonPath(path) })) }

const resultOnceSettled = async <T>(violations: Promise<ConstraintViolation[]>, value: T): Promise<Result<T>> =>
  resultOf(await violations, value)

type Validate<T> = (value: unknown) => MaybePromise<Result<T>>

const warn = /* @__PURE__ */ onceEach((message) => console.warn(message))

export function createStandardSchema(defaultSettings: () => Settings): StandardSchemaFactory {
  return <T extends object>(reference: TypeReference<T>, options: StandardSchemaOptions = {}): StandardSchema<T> => {
    requireKnownOptions(options, ['groups', 'validator', ...PARSING_OPTIONS], 'standardSchema')
    requireParsingOptions(options, 'standardSchema')
    const { whitelist, forbidNonWhitelisted, transform } = options
    const type = toBeanType(reference)
    const order = resolveOrder(options.groups ?? [])
    const groups = [...(options.groups ?? [])]
    const currentSettings = settingsChosen(options.validator, defaultSettings)
    const changesValue = whitelist || transform

    const parser = new RequestParser(reference, { whitelist, forbidNonWhitelisted, transform, warn })
    const parse: Validate<T> = (given) =>
      andThen(parser.parse(given, { settings: currentSettings(), groups }), ({ violations, value }) =>
        resultOf(violations, value as T),
      )
    const validate = changesValue || elementTypeOf(type) ? parse : checkerOf<T>(type, groups, currentSettings)

    const writerOf =
      (side: 'input' | 'output'): JsonSchemaWriter =>
      ({ target }) => {
        const settings = currentSettings()
        const layouts = changesValue ? layoutsFor(settings, { whitelist, transform }) : undefined
        const parsing = layouts && { layouts, side, forbidsUnknown: !!forbidNonWhitelisted }
        return toJsonSchema(reference, groupsIn(order), target, settings.models, parsing)
      }
    const jsonSchema = { input: writerOf('input'), output: writerOf('output') }
    return { '~standard': { version: 1, vendor: 'typeorm-bean-validation', validate, jsonSchema } }
  }
}

/** With nothing to strip or convert, the value is checked as it is. */
function checkerOf<T>(type: BeanType, groups: readonly Group[], currentSettings: () => Settings): Validate<T> {
  const validationFor = (value: object, settings: Settings): PreparedValidation =>
    validationCacheOf(settings).as(type, value).for(groups)
  /**
   * Most values are plain objects, and all of those get the same validation, so it is kept and not looked up on each
   * call.
   */
  let ofPlainObjects:
    { readonly settings: Settings; readonly revision: number; readonly validation: PreparedValidation } | undefined

  return (value) => {
    const settings = currentSettings()
    let validation: PreparedValidation
    if (isObject(value) && value.constructor === Object) {
      if (ofPlainObjects?.settings !== settings || ofPlainObjects.revision !== declarations.revision)
        ofPlainObjects = { settings, revision: declarations.revision, validation: validationFor({}, settings) }
      validation = ofPlainObjects.validation
    } else if (isObjectOfProperties(value, type)) validation = validationFor(value, settings)
    else return { issues: [{ message: messageOf(failureOf(SHAPES.bean), value, settings), path: [] }] }

    if (validation.precheck(value, settings.clock)) return { value: value as T }
    const outcome = validation.runFully(value, ASYNC)
    return Array.isArray(outcome) ? resultOf(outcome, value as T) : resultOnceSettled(outcome, value as T)
  }
}
