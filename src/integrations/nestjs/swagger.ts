import { Inject, Injectable, Optional } from '@nestjs/common'
import { ApplicationConfig, ModulesContainer } from '@nestjs/core'
import { ValidationException } from '../../exceptions.js'
import { elementTypeOf } from '../../metadata/declarations.js'
import { groupsIn, resolveOrder } from '../../metadata/group-order.js'
import { type Class, toBeanType } from '../../metadata/types.js'
import { isOwnClass } from '../../parsing/declared-forms.js'
import { type Content, type Field, innermostOf, type ParsingOptions } from '../../parsing/layout.js'
import { layoutsFor } from '../../parsing/layouts.js'
import { withoutUndefined } from '../../support.js'
import { toJsonSchema } from '../standard-schema/json-schema.js'
import type { JsonSchema } from '../standard-schema/keywords.js'
import { transformerHints } from './class-transformer.js'
import { DataSources } from './data-sources.js'
import { type BeanValidationModuleOptions, OPTIONS } from './options.js'
import { hasOurRules } from './ownership.js'
import { BeanValidationPipe } from './pipe.js'
import { parametersOf } from './request-scope.js'
import { simplified } from './swagger-schemas.js'

/** The static method through which Nest's compiler plugin tells @nestjs/swagger a class's properties. */
const FACTORY = '_OPENAPI_METADATA_FACTORY'

/** Where `@ApiBody` and `@ApiQuery` put what they say of a handler. */
const API_PARAMETERS = 'swagger/apiParameters'

interface ApiParameter {
  readonly in?: string
  readonly type?: unknown
}

type Properties = Record<string, JsonSchema>

/**
 * Makes `@nestjs/swagger` show the rules of the classes that handlers take, by giving each class the static method that
 * Nest's compiler plugin would. What `@ApiProperty` says still takes precedence.
 */
@Injectable()
export class SwaggerRules {
  readonly #described = new WeakSet<Class>()
  readonly #dataSources: DataSources
  readonly #config: ApplicationConfig

  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(DataSources) dataSources: DataSources,
    @Inject(ApplicationConfig) config: ApplicationConfig,
    @Optional() @Inject(OPTIONS) options: BeanValidationModuleOptions = {},
  ) {
    this.#dataSources = dataSources
    this.#config = config
    const controllers =
      options.swagger === false ? [] : [...modules.values()].flatMap((module) => [...module.controllers.values()])
    for (const { metatype } of controllers) this.#describeHandlers(metatype?.prototype as object | undefined)
  }

  #describeHandlers(prototype: object | null | undefined): void {
    if (!prototype || prototype === Object.prototype) return
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (name === 'constructor' || typeof value !== 'function') continue
      const handler = value as object
      const recorded = (Reflect.getMetadata('design:paramtypes', prototype, name) ?? []) as unknown[]
      const body = parametersOf(prototype.constructor, name, 'body').find(({ data }) => data === undefined)
      if (body) declareArrayBody(handler, recorded[body.index])
      for (const type of [...recorded, ...apiParametersOf(handler).map(({ type }) => type)]) this.#describe(type)
    }
    this.#describeHandlers(Object.getPrototypeOf(prototype) as object | null)
  }

  #describe(type: unknown): void {
    if (!isOwnClass(type) || this.#described.has(type) || !Object.isExtensible(type)) return
    this.#described.add(type)
    const compiled = Object.getOwnPropertyDescriptor(type, FACTORY)?.value as (() => Properties) | undefined
    const value = (): Properties => {
      const theirs = compiled?.call(type) ?? {}
      const ours = Object.entries(this.#propertiesOf(type))
      return {
        ...theirs,
        ...Object.fromEntries(
          ours.map(([name, schema]) => [
            name,
            { ...schema, ...theirs[name], ...(schema.required === true && { required: true }) },
          ]),
        ),
      }
    }
    Object.defineProperty(type, FACTORY, { value, configurable: true, writable: true })
  }

  /**
   * A relation is always shown in the form that `whitelist` takes, because a pipe without `whitelist` takes that form
   * too. Initializers are shown as defaults only if the global pipe runs them.
   */
  #propertiesOf(type: Class): Properties {
    const isTransforming = this.#config.getGlobalPipes().some((pipe) => BeanValidationPipe.isTransforming(pipe))
    const transform = isTransforming && hasOurRules(type, this.#dataSources.settings.models)
    try {
      return this.#propertiesUnder(type, { whitelist: true, transform })
    } catch (error) {
      // The parser cannot use this class under these options. That must not fail the whole document, because no pipe
      // may ever be asked to parse it.
      if (!(error instanceof ValidationException)) throw error
      return this.#propertiesUnder(type, {})
    }
  }

  #propertiesUnder(type: Class, options: ParsingOptions): Properties {
    const { settings, groups } = this.#dataSources
    const layouts = layoutsFor(settings, options, transformerHints)
    const parsing = { layouts, side: 'usualInput', forbidsUnknown: false } as const
    const document = toJsonSchema(type, groupsIn(resolveOrder(groups)), 'openapi-3.0', settings.models, parsing)
    const { properties = {}, required = [] } = document as { properties?: Properties; required?: string[] }
    const ruled = settings.models.of(type).members.filter(({ when }) => !when)
    const described = Object.entries(properties)
      .filter(([name]) => ruled.some((member) => member.name === name))
      .map(([name, schema]): [string, JsonSchema] => [
        name,
        { ...this.#propertyOf(schema, layouts.of(type).fields.get(name)!), required: required.includes(name) },
      ])
    return Object.fromEntries(described)
  }

  #propertyOf(schema: JsonSchema, { content, recorded }: Field): JsonSchema {
    const classes = classesIn(content)
    if (classes.length === 0)
      return simplified(schema, recorded, content.kind === 'scalar' ? content.conversion.gives.type : undefined)
    // @nestjs/swagger can refer to only one class for a property. A relation that takes both references and new rows
    // has two, so their schemas are written out.
    if (classes.length > 1) return schema
    this.#describe(classes[0])
    const { nullable, minItems, maxItems } = schema
    const isArray =
      content.kind === 'collection' ||
      simplified(schema, recorded, 'object').type === 'array' ||
      (minItems ?? maxItems) !== undefined
    return withoutUndefined({ type: () => classes[0], isArray: isArray || undefined, nullable, minItems, maxItems })
  }
}

function classesIn(content: Content): Class[] {
  const inner = innermostOf(content)
  if (inner.kind === 'object') return [inner.layout?.().type].filter(isOwnClass)
  return inner.kind === 'related'
    ? [inner.resolve().reference?.type, inner.resolve().newRow?.type].filter(isOwnClass)
    : []
}

const apiParametersOf = (handler: object): ApiParameter[] =>
  (Reflect.getMetadata(API_PARAMETERS, handler) ?? []) as ApiParameter[]

/**
 * If the body is a class from `ArrayInput`, records what `@ApiBody({ type: [Element] })` would, unless the handler has
 * an `@ApiBody` already.
 */
function declareArrayBody(handler: object, type: unknown): void {
  const element = isOwnClass(type) ? elementTypeOf(type) : undefined
  const declared = apiParametersOf(handler)
  if (element === undefined || declared.some((parameter) => parameter.in === 'body')) return
  const elementClass = [toBeanType(element)].find(isOwnClass) ?? Object
  const body = { in: 'body', type: elementClass, isArray: true, required: true }
  Reflect.defineMetadata(API_PARAMETERS, [...declared, body], handler)
}
