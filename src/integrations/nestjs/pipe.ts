import { type ArgumentMetadata, Injectable, Logger, Optional, type PipeTransform } from '@nestjs/common'
import { failureOf, violationWithoutBean } from '../../engine/failure.js'
import { headPlace } from '../../engine/place.js'
import type { Settings } from '../../engine/settings.js'
import { settingsChosen, type ValidatorChoice } from '../../engine/validator.js'
import { ConstraintViolationException, defineUnprinted } from '../../engine/violation-exception.js'
import type { ConstraintViolation } from '../../engine/violation.js'
import { ValidationException } from '../../exceptions.js'
import { defaultSettings, settingsInScope } from '../../lifecycle/host.js'
import { type Group, problemWithGroups } from '../../metadata/groups.js'
import type { Conversion } from '../../metadata/stored-as.js'
import { type Class, toBeanType, type TypeReference } from '../../metadata/types.js'
import { CONVERSIONS } from '../../parsing/conversions.js'
import { formOfType, isOwnClass } from '../../parsing/declared-forms.js'
import type { ParsingOptions } from '../../parsing/layout.js'
import {
  PARSING_OPTIONS,
  RequestParser,
  type RequestType,
  requireParsingOptions,
  rootOf,
} from '../../parsing/parser.js'
import { cached, isMissing, isObject, onceEach, requireKnownOptions } from '../../support.js'
import { toProblemDetails } from '../problem-details.js'
import { transformerHints } from './class-transformer.js'
import { addExtensions } from './graphql.js'
import { hasOurRules, warningsOfNestedRules } from './ownership.js'
import { isGraphQl, ownPipesOf, requestScope } from './request-scope.js'
import { warningOfUncheckedParameter } from './unchecked-parameters.js'

/**
 * The options of `new BeanValidationPipe()`. With none, the pipe checks a request, and neither strips nor converts its
 * properties.
 */
export interface BeanValidationPipeOptions extends ParsingOptions {
  /**
   * Another pipe, which gets every parameter whose class has none of this package's rules. In an application that has
   * class-validator's DTOs, give your `ValidationPipe` here in place of registering it. It keeps its own options and
   * errors.
   */
  readonly fallback?: PipeTransform
  /**
   * The groups to check. Unless given, that is `Default` and, with `BeanValidationModule`, the `beforeListeners` groups
   * of the application's data sources.
   */
  readonly groups?: readonly Group[]
  /**
   * The class to check the parameter as, or `[Class]` for an array of them. Give it on the pipe of one parameter, where
   * TypeScript records no class: for an array, or in a build without `emitDecoratorMetadata`, as under esbuild.
   */
  readonly type?: TypeReference | readonly [TypeReference]
  /**
   * The validator to check with, or a function that is asked for it on each request. Unless given, with
   * `BeanValidationModule` it is that of the application's first data source, so that the same mappings and messages
   * apply as to writes.
   */
  readonly validator?: ValidatorChoice
}

/**
 * Checks a body, a query, the route's parameters or a GraphQL argument by the rules of its class, and can strip and
 * convert it first. A request that breaks a rule gets a 422, or in GraphQL a `BAD_USER_INPUT` error.
 *
 * ```ts
 * app.useGlobalPipes(new BeanValidationPipe({ whitelist: true, transform: true }))
 * ```
 *
 * A parameter that is declared as an array, an interface or a union is not checked, because TypeScript records no class
 * for it. Use `ArrayInput` for an array, or give that parameter a pipe with `type`.
 */
@Injectable()
export class BeanValidationPipe implements PipeTransform {
  readonly #options: BeanValidationPipeOptions
  readonly #parsers = new Map<RequestType, RequestParser>()
  readonly #warn = onceEach((message) => new Logger('BeanValidation').warn(message))
  readonly #searchedForNestedRules = new Set<TypeReference>()

  constructor(@Optional() options: BeanValidationPipeOptions = {}) {
    requireKnownOptions(options, [...PARSING_OPTIONS, 'fallback', 'groups', 'type', 'validator'], 'BeanValidationPipe')
    requireParsingOptions(options, 'BeanValidationPipe')
    const problem = problemWithGroups(options.groups ?? [])
    if (problem) throw new ValidationException(`BeanValidationPipe: ${problem}`)
    if (options.fallback !== undefined && typeof options.fallback?.transform !== 'function')
      throw new ValidationException(
        'BeanValidationPipe: fallback must be an instance of a pipe, such as new ValidationPipe()',
      )
    this.#options = options
  }

  /** @internal Swagger shows initializers as defaults only if the global pipe will run them. */
  static isTransforming(pipe: object): boolean {
    return #options in pipe && !!pipe.#options.transform
  }

  /**
   * Nest calls this for each parameter of a handler. It gives the value that the handler is to get, or rejects with a
   * `ConstraintViolationException`.
   */
  async transform(value: unknown, metadata: ArgumentMetadata): Promise<unknown> {
    const { type: named, fallback } = this.#options
    const type = named ?? (isOwnClass(metadata.metatype) ? metadata.metatype : undefined)
    if (type === undefined) return this.#withoutClass(value, metadata)
    // In `@Param('id', CarByIdPipe) car: Car`, the class describes what a later pipe makes of the text, and not the
    // text itself.
    const isRouteText = metadata.type === 'param' && metadata.data !== undefined && typeof value === 'string'
    if (isRouteText && named === undefined) return value

    const settings = this.#settings()
    const isOurs = (): boolean => hasOurRules(toBeanType(rootOf(type).element), settings.models)
    // The value of a custom decorator, such as `@CurrentUser()`, comes from the application, so it is not ours to
    // check.
    if (metadata.type === 'custom' && named === undefined)
      return fallback && !isOurs() ? fallback.transform(value, metadata) : value
    if (fallback && !isOurs()) return this.#handOver(value, metadata, type, settings)
    // A named part of a request, as in `@Query('filter')`, may be left out. It may also be text that a later pipe turns
    // into an instance of a class without rules.
    if (metadata.data !== undefined && (isLeftOut(value) || (!isObject(value) && !hasAnyRules(type, settings))))
      return value
    return this.#parse(value, metadata, type, settings)
  }

  async #parse(
    value: unknown,
    { data }: ArgumentMetadata,
    type: RequestType,
    settings: Settings,
    { leavesElements = false } = {},
  ): Promise<unknown> {
    const create = (): RequestParser =>
      new RequestParser(type, { ...this.#options, hints: transformerHints, warn: this.#warn })
    const scope = requestScope.get()
    const groups = this.#options.groups ?? scope?.groups ?? []
    const warnsOfStripped = scope !== undefined && isGraphQl(scope.context)
    const place = data === undefined ? undefined : headPlace(data)
    const parsed = await cached(this.#parsers, type, create).parse(value, {
      settings,
      groups,
      place,
      leavesElements,
      warnsOfStripped,
    })
    if (parsed.violations.length > 0) throw refusalOf(parsed.violations)
    return parsed.value
  }

  /**
   * Gives a parameter to the fallback pipe. That pipe would not know the class of an array's elements, so it gets them
   * one by one.
   */
  async #handOver(value: unknown, metadata: ArgumentMetadata, type: RequestType, settings: Settings): Promise<unknown> {
    const { element, isList: isOfList } = rootOf(type)
    const metatype = toBeanType(element) as ArgumentMetadata['metatype']
    if (!this.#searchedForNestedRules.has(element))
      warningsOfNestedRules(metatype as Class, settings.models).forEach(this.#warn)
    this.#searchedForNestedRules.add(element)
    const handOver = (one: unknown): unknown => this.#options.fallback!.transform(one, { ...metadata, metatype })
    if (!isOfList) return handOver(value)
    if (metadata.data !== undefined && isLeftOut(value)) return value

    // We still check that the value is an array, and any rules about the array itself.
    const list = await this.#parse(value, metadata, type, settings, { leavesElements: true })
    for (const [i, one] of (list as unknown[]).entries()) (list as unknown[])[i] = await handOver(one)
    return list
  }

  /**
   * For a parameter that is declared as text, a number, an array, an interface or the like. At most, a single value is
   * converted.
   */
  #withoutClass(value: unknown, metadata: ArgumentMetadata): unknown {
    const { fallback, transform } = this.#options
    const warning = warningOfUncheckedParameter(value, metadata, this.#options, this.#settings().models)
    if (warning) this.#warn(warning)
    if (fallback) return fallback.transform(value, metadata)
    const form = formOfType(metadata.metatype)
    const isScalar = typeof form === 'string' && form !== 'array' && form !== 'object'
    const isOnePart = metadata.type !== 'custom' && metadata.data !== undefined
    if (!transform || !isScalar || !isOnePart || isMissing(value) || ownPipesOf(metadata).length > 0) return value

    const conversion: Conversion = CONVERSIONS[form]
    if (value === '' && !conversion.takesEmptyText) return undefined
    const converted = conversion.convert(value)
    if (converted !== undefined) return converted
    const failure = failureOf(conversion.refusalOf(value))
    throw refusalOf([violationWithoutBean(failure, value, headPlace(metadata.data), this.#settings())])
  }

  #settings(): Settings {
    const ofApplication = (): Settings => requestScope.get()?.settings ?? defaultSettings
    return settingsInScope(settingsChosen(this.#options.validator, ofApplication)())
  }
}

/**
 * Whether a named part of a request is absent. In GraphQL null counts as absent, because the schema has already refused
 * it for an argument that is not nullable. Nothing has done so for a property of an HTTP body. Without the module's
 * context, we cannot tell which this is, and allow null.
 */
function isLeftOut(value: unknown): boolean {
  const context = requestScope.get()?.context
  return value === undefined || (value === null && (!context || isGraphQl(context)))
}

const hasAnyRules = (type: RequestType, { models }: Settings): boolean =>
  models.of(toBeanType(rootOf(type).element)).members.length > 0

/**
 * The exception for a bad request. Outside the module's scope, its filter will not see the exception. It then gets the
 * properties by which Nest and GraphQL recognise a client's error, so that the caller does not get a 500.
 */
function refusalOf(violations: readonly ConstraintViolation[]): ConstraintViolationException {
  const exception = new ConstraintViolationException(violations)
  if (requestScope.get()) return exception
  const problem = toProblemDetails(exception)
  addExtensions(exception, problem)
  for (const [name, value] of Object.entries({ status: problem.status, statusCode: problem.status, expose: true }))
    defineUnprinted(exception, name, value)
  return exception
}
