import { ValidationException } from '../exceptions.js'
import { shared, shareIdentity } from '../shared.js'
import { cached, findDescriptor, isObject } from '../support.js'
import type { ValidatorClass, ValidatorFunction } from './constraint.js'
import {
  declarations,
  type DeclarationSite,
  type DeclarationSource,
  type ExecutableDeclaration,
  type Mark,
  type SequenceProvider,
  TypeDeclaration,
} from './declarations.js'
import { propertyOfGetter } from './decoration-site.js'
import type { Marker } from './decorator-types.js'
import { ConvertGroup, CrossParameter, Valid } from './decorators.js'
import type { Redefinition } from './definitions.js'
import { resolveDefaultSequence } from './group-order.js'
import type { Group } from './groups.js'
import { factories, markOf, mistakeAt, requireSound } from './markers.js'
import { sources, sourcesOf } from './sources.js'
import { type BeanType, nameOf, toBeanType, type TypeReference } from './types.js'

/** A change to one of these makes the cached models stale. */
const inUse = shared('mappingsInUse', () => new WeakSet<ConstraintMapping>())

/**
 * Declares constraints without decorators: for an `EntitySchema`, for a class that you cannot edit, or in plain
 * JavaScript. They are added to those of the decorators, and apply only in a factory that is given the mapping.
 *
 * ```ts
 * class Car {
 *   seatCount = 1
 * }
 *
 * const mapping = new ConstraintMapping()
 * mapping.type(Car).property('seatCount').constraint(NotNull(), Min(2))
 *
 * const validatorFactory = buildValidatorFactory({ mappings: [mapping] })
 * ```
 */
export class ConstraintMapping {
  readonly #types = new Map<BeanType, MappedType>()
  readonly #definitions = new Map<unknown, Redefinition>()

  constructor() {
    const own: DeclarationSource = {
      definitions: this.#definitions,
      declarationOf: (type) => {
        inUse.add(this)
        return this.#types.get(type)?.declaration
      },
      ignoresDecorators: (type, site) => {
        const ignored = this.#types.get(type)?.ignored
        return ignored?.get(keyOf(site)) ?? ignored?.get(WHOLE_TYPE) ?? false
      },
      singlesOut: (type, site) => this.#types.get(type)?.ignored.get(keyOf(site)) ?? false,
    }
    sources.set(this, [own])
  }

  /** Starts the declarations for a class, an `EntitySchema` or an entity's name. */
  type(reference: TypeReference): MappingStep {
    const type = toBeanType(reference)
    const mapped = cached(this.#types, type, () => ({ type, declaration: new TypeDeclaration(), ignored: new Map() }))
    return new MappingStep(this, mapped, undefined)
  }

  /**
   * Replaces the check behind a constraint, wherever a factory with this mapping meets it:
   * `mapping.constraintDefinition(Email).validatedBy(isCompanyAddress)`. The constraint keeps its attributes and its
   * message, and loses its SQL and JSON Schema.
   */
  constraintDefinition(constraint: (...args: never[]) => Marker): ConstraintDefinitionStep {
    if (!factories.has(constraint))
      throw new ValidationException(
        'constraintDefinition takes a constraint, without calling it: constraintDefinition(Email)',
      )
    const stepWith = (includesExisting: boolean): ConstraintDefinitionStep => ({
      includeExistingValidators: stepWith,
      validatedBy: (validator) => {
        if (typeof validator !== 'function')
          throw new ValidationException('validatedBy takes a function, or a class with isValid()')
        this.#definitions.set(constraint, { validatedBy: validator as Redefinition['validatedBy'], includesExisting })
        if (inUse.has(this)) declarations.revision++
        return this
      },
    })
    return stepWith(false)
  }
}

shareIdentity(ConstraintMapping, 'ConstraintMapping')

export interface ConstraintDefinitionStep {
  /** With true, a value that the constraint's own validator accepts still passes. */
  includeExistingValidators(include: boolean): ConstraintDefinitionStep
  /** Sets the new validator: a function, or a class with `isValid`. */
  validatedBy<T>(validator: ValidatorFunction<T> | ValidatorClass<T>): ConstraintMapping
}

interface MappedType {
  readonly type: BeanType
  readonly declaration: TypeDeclaration
  readonly ignored: Map<string, boolean>
}

interface MappedMember {
  readonly site: DeclarationSite
  readonly label: string
  readonly marks: Mark[]
}

const WHOLE_TYPE = '*'
const keyOf = (site: DeclarationSite): string => JSON.stringify(site, ['kind', 'name', 'executable', 'index'])

/**
 * One link in a chain of calls on a `ConstraintMapping`. It points at a type or at one of its members. Methods such as
 * `property` move on to another member, and methods such as `constraint` declare something for the current one. The end
 * of a chain can be passed in `mappings`, in place of the mapping itself.
 */
export class MappingStep {
  readonly #mapping: ConstraintMapping
  readonly #mapped: MappedType
  readonly #member: MappedMember | undefined

  /** @internal */
  constructor(mapping: ConstraintMapping, mapped: MappedType, member: MappedMember | undefined) {
    this.#mapping = mapping
    this.#mapped = mapped
    this.#member = member
    sources.set(this, sourcesOf(mapping))
  }

  /** Moves on to another class, `EntitySchema` or entity's name. */
  type(reference: TypeReference): MappingStep {
    return this.#mapping.type(reference)
  }

  /** Moves on to a field or an accessor of the current type. A misspelt name is not noticed, and reads as undefined. */
  property(name: string): MappingStep {
    if (typeof name !== 'string' || name === '') throw mistakeAt(nameOf(this.#mapped.type), 'a property needs a name')
    return this.#at({ kind: 'property', name }, name, this.#mapped.declaration.property(name).marks)
  }

  /** @internal */
  propertyWrittenAt(place: string, name: string): MappingStep {
    this.#mapped.declaration.property(name).writtenAt = place
    return this.property(name)
  }

  /** Moves on to a getter, given as the property (`rented`) or as the method (`isRented`). Throws if there is none. */
  getter(name: string): MappingStep {
    const { type, declaration } = this.#mapped
    const prototype = (typeof type === 'string' ? {} : type.prototype) as object
    const capitalised = name.charAt(0).toUpperCase() + name.slice(1)
    for (const method of [`get${capitalised}`, `is${capitalised}`, name]) {
      const found = findDescriptor(prototype, method)
      if (found?.get && method === name) return this.property(name)
      const property = propertyOfGetter(method, found?.value as () => unknown)
      if (property === undefined) continue
      return this.#at({ kind: 'property', name: property }, method, declaration.property(property, { method }).marks)
    }
    throw mistakeAt(`${nameOf(type)}.${name}`, `there is no get${capitalised}(), is${capitalised}() or accessor`)
  }

  /** Moves on to a parameter of a method, or of `'constructor'`. The first parameter has the index 0. */
  parameter(method: string, index: number): MappingStep {
    const marks = (this.#executable(method).parameters[index] ??= [])
    return this.#at({ kind: 'parameter', executable: method, index }, `${method}, parameter ${index}`, marks)
  }

  /** Moves on to the array of all arguments of a method, or of `'constructor'`, for a rule about several of them. */
  crossParameter(method: string): MappingStep {
    return this.#onExecutable('crossParameter', method)
  }

  /** Moves on to the result of a method, or to the object that `'constructor'` makes. */
  returnValue(method: string): MappingStep {
    return this.#onExecutable('returnValue', method)
  }

  /** Adds constraints, such as `NotNull()`, to the current member. Directly after `type`, it adds them to the class. */
  constraint(...markers: Marker[]): this {
    const { type, declaration } = this.#mapped
    const added = this.#member?.site.kind === 'crossParameter' ? [CrossParameter(...markers)] : markers
    for (const mark of added.map(markOf)) {
      requireSound(mark, this.#member?.label ?? nameOf(type))
      ;(this.#member ?? declaration).marks.push(mark)
    }
    return this.#changed()
  }

  /** Also validates the object that the current member holds, as `Valid` does. Name the type for a plain object. */
  valid(type?: () => TypeReference): this {
    return this.constraint(Valid(type))
  }

  /** Checks the nested object under another group, as `ConvertGroup` does. The member needs `valid` too. */
  convertGroup(conversion: { readonly from?: Group; readonly to: Group }): this {
    return this.constraint(ConvertGroup(conversion))
  }

  /**
   * Replaces `Default` for the current type with groups that are checked in order, and overrides its `GroupSequence`.
   * The list must have the type itself, which stands for its own `Default` constraints.
   */
  defaultGroupSequence(...groups: (TypeReference | readonly TypeReference[])[]): this {
    const sequence = groups.flat().map((group) => (isObject(group) ? toBeanType(group) : group) as Group)
    resolveDefaultSequence(this.#mapped.type, sequence)
    this.#mapped.declaration.sequence = sequence
    return this.#changed()
  }

  /** As `defaultGroupSequence`, with a function that chooses the groups for each object. */
  defaultGroupSequenceProvider<T extends object>(provider: (bean: T | undefined) => readonly Group[]): this {
    this.#mapped.declaration.sequence = provider as SequenceProvider
    return this.#changed()
  }

  /**
   * Turns off the constraint decorators of the current member. Directly after `type`, it turns off all those of the
   * type, and a member can then keep its own with `ignoreDecorators(false)`.
   */
  ignoreDecorators(ignore = true): this {
    this.#mapped.ignored.set(this.#member ? keyOf(this.#member.site) : WHOLE_TYPE, ignore)
    return this.#changed()
  }

  /** Turns off only the decorators on the class itself: its class-level constraints and its group sequence. */
  ignoreClassDecorators(ignore = true): this {
    this.#mapped.ignored.set(keyOf({ kind: 'class' }), ignore)
    return this.#changed()
  }

  #changed(): this {
    if (inUse.has(this.#mapping)) declarations.revision++
    return this
  }

  #executable(method: string): ExecutableDeclaration {
    const { type, declaration } = this.#mapped
    if (typeof type !== 'string' && !(method in type.prototype))
      throw mistakeAt(`${nameOf(type)}.${method}`, 'there is no such method')
    return declaration.executable(method)
  }

  #onExecutable(kind: 'crossParameter' | 'returnValue', method: string): MappingStep {
    return this.#at({ kind, executable: method }, method, this.#executable(method).marks)
  }

  #at(site: DeclarationSite, name: string, marks: Mark[]): MappingStep {
    return new MappingStep(this.#mapping, this.#mapped, { site, label: `${nameOf(this.#mapped.type)}.${name}`, marks })
  }
}

/** A mapping that also answers from `source`, for readers that find their declarations on demand. */
export function mappingFrom(source: DeclarationSource): ConstraintMapping {
  const mapping = new ConstraintMapping()
  sourcesOf(mapping).unshift(source)
  return mapping
}
