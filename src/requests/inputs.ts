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

/**
 * Which properties of the entity a class from `InsertInput` or `UpdateInput` has. A name that the entity lacks throws.
 */
export interface InputOptions<Picked, Omitted> {
  /**
   * The only properties that the class has. Unless given, it has all but those that a client should not normally set:
   * relations, generated columns, columns with `insert: false` (for an update, `update: false`), and the primary key of
   * an update. Pick such a property to have it.
   */
  readonly pick?: readonly Picked[]
  /** Properties to leave out, even if they are picked. `whitelist` then strips them from a request. */
  readonly omit?: readonly Omitted[]
}

type Entity<T extends object> = Class<T> | EntitySchema<T>

/**
 * Makes a class for the body of a request that creates an entity, so that the entity's rules need not be written twice.
 * The class has those rules and what the columns state, such as NOT NULL and a length. It needs no data source.
 *
 * A column is required unless it is nullable or has a default. Relations and generated columns are left out unless they
 * are picked. The compiler cannot see which those are, so omit them too if the type should lack them.
 *
 * ```ts
 * // This stands for one of your entities.
 * class Car {
 *   declare seatCount: number
 *   declare ownerId: number
 * }
 *
 * class NewCar extends InsertInput(Car, { omit: ['ownerId'] }) {}
 * ```
 *
 * A primary key that is not generated is kept, and `save` would overwrite the row that has it. Use `insert` for such an
 * entity.
 */
export function InsertInput<
  T extends object,
  Picked extends Property<T> = Property<T>,
  Omitted extends Property<T> = never,
>(entity: Entity<T>, options: InputOptions<Picked, Omitted> = {}): new () => Pick<T, Exclude<Picked, Omitted>> {
  return requestClass('Insert', entity, options) as never
}

/**
 * Makes a class for the body of a request that changes an entity. It has the entity's rules and what the columns state,
 * as with `InsertInput`, but every property may be left out. Null is still refused where a rule or the column refuses
 * it.
 *
 * The primary key, relations and generated columns are left out unless they are picked. A rule about several properties
 * is skipped if it reads one that the body lacks.
 *
 * ```ts
 * // This stands for one of your entities.
 * class Car {
 *   declare seatCount: number
 *   declare ownerId: number
 * }
 *
 * class CarPatch extends UpdateInput(Car, { pick: ['seatCount'] }) {}
 * ```
 */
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
 * Makes a class for a request whose whole body is an array. TypeScript does not record the class of the elements of
 * `NewCar[]`, so a global pipe would not check such a parameter, and Swagger could not describe it.
 *
 * ```ts
 * class NewCar {}
 * class NewCars extends ArrayInput(NewCar) {}
 * ```
 *
 * A constraint on the new class, such as `@Size({ max: 100 })`, is about the array itself. For an array in a property,
 * write `@Valid(() => NewCar)` there instead.
 */
export function ArrayInput<T extends object>(element: Entity<T>): new () => T[] {
  const type = toBeanType(element)
  if (elementTypeOf(type) !== undefined)
    throw new ConstraintDeclarationException(`ArrayInput: ${nameOf(type)} is an array itself`)
  const input = class extends Array<T> {
    // `map` and `filter` give a plain array, since their result is not the body that this class's rules are about.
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

/**
 * The class for a front end that has TypeORM's model shim. It fails only when it is used, so that the front end can
 * still import the file for the entity in it.
 */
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
