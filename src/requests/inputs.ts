import type { EntitySchema } from 'typeorm'
import { ConstraintDeclarationException } from '../exceptions.js'
import { declareOn, decoratorsOf } from '../metadata/declarations.js'
import { type Class, hierarchyOf, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { cached, isList, requireKnownOptions } from '../support.js'
import { declaredPropertiesOf } from '../typeorm-internals/declared-properties.js'
import { inputModelOf, type InputPlan } from './input-model.js'

type Property<T> = Extract<
  { [K in keyof T]-?: T[K] extends (...args: never[]) => unknown ? never : K }[keyof T],
  string
>

export interface InputOptions<Picked, Omitted> {
  /** Only these. A relation or a generated column comes along only if it is picked. */
  readonly pick?: readonly Picked[]
  readonly omit?: readonly Omitted[]
}

type Entity<T extends object> = Class<T> | EntitySchema<T>

/** A class for the body that creates an entity: its rules, and what its columns state. A column with a default is optional. */
export function InsertInput<
  T extends object,
  Picked extends Property<T> = Property<T>,
  Omitted extends Property<T> = never,
>(entity: Entity<T>, options: InputOptions<Picked, Omitted> = {}): new () => Pick<T, Exclude<Picked, Omitted>> {
  return inputClass('Insert', entity, options) as never
}

/** As `InsertInput`, with every property optional. Null is still refused where it is not allowed. */
export function UpdateInput<
  T extends object,
  Picked extends Property<T> = Property<T>,
  Omitted extends Property<T> = never,
>(
  entity: Entity<T>,
  options: InputOptions<Picked, Omitted> = {},
): new () => Partial<Pick<T, Exclude<Picked, Omitted>>> {
  return inputClass('Update', entity, options) as never
}

const ofEmbeddeds = { Insert: new WeakMap<object, Class>(), Update: new WeakMap<object, Class>() }

function inputClass(kind: InputPlan['kind'], entity: TypeReference, options: InputOptions<string, string>): Class {
  const maker = `${kind}Input`
  const type = toBeanType(entity)
  requireKnownOptions(options, ['pick', 'omit'], maker, ConstraintDeclarationException)
  const { pick, omit = [] } = options
  const properties = declaredPropertiesOf(entity)
  if (![pick ?? [], omit].every(isList))
    throw new ConstraintDeclarationException(`${maker}: pick and omit must be arrays of property names`)
  // A misspelt name in `omit` would let the property through.
  const unknown = [...(pick ?? []), ...omit].find((name) => !properties.has(name) && !isDeclared(type, name))
  if (unknown !== undefined)
    throw new ConstraintDeclarationException(
      `${maker}: ${nameOf(type)} has no column, relation or rule for "${unknown}"`,
    )

  const inputOf = (embedded: TypeReference): Class =>
    cached(ofEmbeddeds[kind], embedded as object, () => inputClass(kind, embedded, {}))
  const input = Object.defineProperty(class {}, 'name', { value: `${nameOf(type)}${maker}` })
  declareOn(input).base = (models) => inputModelOf(models.of(type), { kind, properties, pick, omit, inputOf })
  return input
}

type PropertyTest = (type: Class, name: string) => boolean

const otherLibraries: PropertyTest[] = []

/** Lets `pick` and `omit` name a property that only another library's decorator declares. */
export function recogniseProperties(isDecorated: PropertyTest): void {
  otherLibraries.push(isDecorated)
}

function isDeclared(type: Class | string, name: string): boolean {
  if (typeof type === 'string') return false
  return (
    name in type.prototype ||
    hierarchyOf(type).some((owner) => decoratorsOf(owner)?.properties.some((property) => property.name === name)) ||
    otherLibraries.some((isDecorated) => isDecorated(type, name))
  )
}
