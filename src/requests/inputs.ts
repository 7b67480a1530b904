import type { EntitySchema } from 'typeorm'
import { ConstraintDeclarationException } from '../exceptions.js'
import { declareOn, decoratorsOf, elementTypeOf } from '../metadata/declarations.js'
import { type Class, hierarchyOf, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { isList, requireKnownOptions } from '../support.js'
import { declaredPropertiesOf, recordsDecorators } from '../typeorm-internals/declared-properties.js'
import { classValidatorPropertiesOf } from './class-validator-records.js'
import { inputClassOf, named } from './input-classes.js'

type Property<T> = Extract<
  { [K in keyof T]-?: T[K] extends (...args: never[]) => unknown ? never : K }[keyof T],
  string
>

export interface InputOptions<Picked, Omitted> {
  /** Only these. A relation, a generated column, and the key of an update come along only if they are picked. */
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
  return requestClass('Insert', entity, options) as never
}

/** As `InsertInput`, without the primary key, and with every property optional. Null is still refused where it is not allowed. */
export function UpdateInput<
  T extends object,
  Picked extends Property<T> = Property<T>,
  Omitted extends Property<T> = never,
>(
  entity: Entity<T>,
  options: InputOptions<Picked, Omitted> = {},
): new () => Partial<Pick<T, Exclude<Picked, Omitted>>> {
  return requestClass('Update', entity, options) as never
}

/**
 * A class for a body that is an array. TypeScript does not record the elements of `NewCar[]`, so a global pipe and Swagger
 * cannot see them. A rule on the class is about the array.
 *
 * @example
 * ```ts
 * @Size({ max: 100 })
 * class NewCars extends ArrayInput(NewCar) {}
 * ```
 */
export function ArrayInput<T extends object>(element: Entity<T>): new () => T[] {
  const type = toBeanType(element)
  if (elementTypeOf(type) !== undefined)
    throw new ConstraintDeclarationException(`ArrayInput: ${nameOf(type)} is an array itself`)
  const input = class extends Array<T> {
    // What `map` and `filter` return is no longer this body.
    static override get [Symbol.species](): ArrayConstructor {
      return Array
    }
  }
  declareOn(input).elementType = element
  return named(input, `${nameOf(type)}ArrayInput`)
}

function requestClass(kind: 'Insert' | 'Update', entity: TypeReference, options: InputOptions<string, string>): Class {
  const maker = `${kind}Input`
  const type = toBeanType(entity)
  const name = `${nameOf(type)}${maker}`
  requireKnownOptions(options, ['pick', 'omit'], maker, ConstraintDeclarationException)
  const { pick, omit = [] } = options
  if (![pick ?? [], omit].every(isList))
    throw new ConstraintDeclarationException(`${maker}: pick and omit must be arrays of property names`)
  if (typeof entity !== 'object' && !recordsDecorators())
    return unusableClass(entity, name, `${maker}(${nameOf(type)})`)

  const properties = declaredPropertiesOf(entity)
  // A misspelt name in `omit` would let the property through.
  const unknown = [...(pick ?? []), ...omit].find((name) => !properties.has(name) && !isDeclared(type, name))
  if (unknown !== undefined)
    throw new ConstraintDeclarationException(
      `${maker}: ${nameOf(type)} has no column, relation or rule for "${unknown}"`,
    )
  return inputClassOf(entity, { kind, name, pick, omit })
}

/** It fails only when it is used, so that a front end can still import the file for its entity. */
function unusableClass(entity: TypeReference, name: string, call: string): Class {
  const input = named(class {}, name)
  declareOn(input).madeFrom = entity
  declareOn(input).base = () => {
    throw new ConstraintDeclarationException(
      `${call} cannot see the entity's columns, because TypeORM's model shim records none. ` +
        "Bundle TypeORM's browser build in place of the shim, or write the class with rules of its own",
    )
  }
  return input
}

function isDeclared(type: Class | string, name: string): boolean {
  if (typeof type === 'string') return false
  return (
    name in type.prototype ||
    hierarchyOf(type).some((owner) => decoratorsOf(owner)?.properties.some((property) => property.name === name)) ||
    classValidatorPropertiesOf(type).includes(name)
  )
}
