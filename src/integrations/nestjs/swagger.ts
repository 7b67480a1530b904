import { Inject, Injectable, Optional } from '@nestjs/common'
import { ModulesContainer } from '@nestjs/core'
import { DEFAULT_GROUPS } from '../../metadata/groups.js'
import type { ModelRepository } from '../../metadata/model-repository.js'
import type { Class } from '../../metadata/types.js'
import { isList, isObject, withoutUndefined } from '../../support.js'
import { toJsonSchema } from '../standard-schema/json-schema.js'
import type { JsonSchema } from '../standard-schema/keywords.js'
import { DataSources } from './data-sources.js'
import { type BeanValidationModuleOptions, OPTIONS } from './options.js'
import { isOwnClass } from './pipe.js'

/** The static method through which Nest's compiler plugin tells @nestjs/swagger a class's properties. */
const FACTORY = '_OPENAPI_METADATA_FACTORY'

type Properties = Record<string, JsonSchema>

/** Gives the classes that controllers take such a method, so that @nestjs/swagger shows their rules. `@ApiProperty` still wins. */
@Injectable()
export class SwaggerRules {
  readonly #described = new WeakSet<Class>()
  readonly #dataSources: DataSources

  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(DataSources) dataSources: DataSources,
    @Optional() @Inject(OPTIONS) options: BeanValidationModuleOptions = {},
  ) {
    this.#dataSources = dataSources
    const controllers =
      options.swagger === false ? [] : [...modules.values()].flatMap((module) => [...module.controllers.values()])
    for (const { metatype } of controllers)
      for (const type of inputsOf(metatype?.prototype as object | undefined)) this.#describe(type)
  }

  #describe(type: unknown): void {
    if (!isOwnClass(type) || this.#described.has(type) || !Object.isExtensible(type)) return
    this.#described.add(type)
    const compiled = Object.getOwnPropertyDescriptor(type, FACTORY)?.value as (() => Properties) | undefined
    const value = (): Properties => {
      const theirs = compiled?.call(type) ?? {}
      const ours = Object.entries(this.#propertiesOf(type, this.#dataSources.settings.models))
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

  #propertiesOf(type: Class, models: ModelRepository): Properties {
    const { properties, required = [] } = toJsonSchema(type, DEFAULT_GROUPS, 'openapi-3.0', models) as {
      properties: Properties
      required?: string[]
    }
    const described = Object.entries(properties).map(([name, schema]): [string, JsonSchema] => {
      const recorded = Reflect.getMetadata('design:type', type.prototype as object, name) as Class | undefined
      const members = models.of(type).members.filter((member) => member.name === name)
      const nested = members.map(({ cascade, elements }) => (cascade ?? elements?.cascade)?.type?.()).find(isOwnClass)
      const simple = simplified(schema, recorded, nested ? 'object' : undefined)
      if (!nested) return [name, { ...simple, required: required.includes(name) }]
      this.#describe(nested)
      const { nullable, minItems, maxItems } = schema
      const isArray =
        simple.type === 'array' ||
        minItems !== undefined ||
        maxItems !== undefined ||
        members.some(({ elements }) => elements)
      return [
        name,
        withoutUndefined({
          type: () => nested,
          isArray: isArray || undefined,
          nullable,
          minItems,
          maxItems,
          required: required.includes(name),
        }),
      ]
    })
    return Object.fromEntries(described)
  }
}

/** The types of the handlers' parameters, and those that `@ApiBody` and `@ApiQuery` name. */
function inputsOf(prototype: object | null | undefined): unknown[] {
  if (!prototype || prototype === Object.prototype) return []
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype)).flatMap(([name, { value }]) => {
    if (name === 'constructor' || typeof value !== 'function') return []
    const named = (Reflect.getMetadata('swagger/apiParameters', value as object) ?? []) as { type?: unknown }[]
    return [
      ...((Reflect.getMetadata('design:paramtypes', prototype, name) ?? []) as unknown[]),
      ...named.map(({ type }) => type),
    ]
  })
  return [...own, ...inputsOf(Object.getPrototypeOf(prototype) as object | null)]
}

const RECORDED = new Map<unknown, string[]>([
  [String, ['string']],
  [Date, ['string']],
  [Number, ['integer', 'number']],
  [Boolean, ['boolean']],
  [Array, ['array']],
])

const KEYWORDS: Readonly<Record<string, RegExp>> = {
  string: /Length$|^pattern$|^format$/,
  array: /[iI]tems$/,
  object: /[pP]roperties$/,
  number: /imum$|^multipleOf$/,
  integer: /imum$|^multipleOf$/,
}

/** A document shows one type for a property, and the tightest of its bounds. The rules may allow numeric text as well. */
function simplified({ anyOf, allOf, ...schema }: JsonSchema, recorded: unknown, preferred?: string): JsonSchema {
  const choices = (isList(anyOf) ? anyOf : [schema]) as JsonSchema[]
  const allowed = choices.flatMap(({ type }) => (type as string | undefined) ?? [])
  const wanted = [...(RECORDED.get(recorded) ?? []), ...(preferred ? [preferred] : [])]
  const type = wanted.find((name) => allowed.includes(name)) ?? allowed[0] ?? wanted.at(-1) ?? 'object'
  const merged: JsonSchema = {
    ...(recorded === Date && { format: 'date-time' }),
    ...choices.find((choice) => choice.type === type),
    ...schema,
    type,
  }
  for (const clause of (allOf ?? []) as JsonSchema[]) {
    const [keyword, bound] = Object.entries(clause)[0]!
    const isTighter =
      typeof bound === 'number' &&
      (keyword.startsWith('min') ? bound > (merged[keyword] as number) : bound < (merged[keyword] as number))
    if (!isTighter) continue
    delete merged[keyword === 'minimum' ? 'exclusiveMinimum' : keyword === 'maximum' ? 'exclusiveMaximum' : keyword]
    Object.assign(merged, clause)
  }
  if (isObject(merged.items))
    merged.items = Object.keys(merged.items).length > 0 ? simplified(merged.items, undefined) : {}
  const isForeign = (keyword: string): boolean =>
    // @nestjs/swagger 8 takes an enum of booleans for one of numbers.
    (keyword === 'enum' && type === 'boolean') ||
    keyword === 'not' ||
    keyword === 'required' ||
    (Object.values(KEYWORDS).some((form) => form.test(keyword)) && !KEYWORDS[type]?.test(keyword))
  return Object.fromEntries(Object.entries(merged).filter(([keyword]) => !isForeign(keyword)))
}
