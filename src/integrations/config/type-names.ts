import { ValidationException } from '../../exceptions.js'
import { Default, type Group, isGroup } from '../../metadata/groups.js'
import { type BeanType, toBeanType, type TypeReference } from '../../metadata/types.js'
import { cached, isList, isObject } from '../../support.js'
import { fail, type Origin } from './mistakes.js'

/**
 * Says what the Java class names in a configuration file stand for, since nothing is loaded by name. A key is a full
 * name (`com.acme.Car`) or a simple one (`Car`). Its value is a class, an `EntitySchema`, an entity's name, a group, a
 * constraint of your own, a validator, a payload, or the value of an option such as `messageInterpolator`.
 */
export type TypeTable = Readonly<Record<string, object | string>>

const DEFAULT_GROUP = /^(?:(?:jakarta|javax)\.validation\.groups\.)?Default$/

export const simpleNameOf = (name: string): string =>
  name.slice(Math.max(name.lastIndexOf('.'), name.lastIndexOf('$')) + 1)

/** Resolves the class names of a file. Nothing is ever loaded by name. */
export class TypeNames {
  readonly #table: TypeTable
  readonly #defaultPackage: string
  readonly #claims: Map<string, string>

  constructor(
    table: TypeTable,
    defaultPackage: string,
    /** The full name that each simple name in the table has been taken for. */
    claims: Map<string, string>,
  ) {
    this.#table = table
    this.#defaultPackage = defaultPackage
    this.#claims = claims
  }

  static of(table: TypeTable = {}): TypeNames {
    if (!isObject(table) || isList(table)) throw new ValidationException('types must be an object: { Car, Driver }')
    return new TypeNames(table, '', new Map())
  }

  inPackage(defaultPackage: string): TypeNames {
    return new TypeNames(this.#table, defaultPackage, this.#claims)
  }

  qualify(name: string): string {
    return this.#defaultPackage === '' || name.includes('.') ? name : `${this.#defaultPackage}.${name}`
  }

  /** Goes by the full name alone. */
  findExactly(name: string): unknown {
    return Object.hasOwn(this.#table, name) ? this.#table[name] : undefined
  }

  find(name: string, origin: Origin): unknown {
    const [full, simple] = [this.qualify(name), simpleNameOf(name)]
    const exact = this.findExactly(full) ?? (name === simple ? undefined : this.findExactly(name))
    if (exact !== undefined || this.findExactly(simple) === undefined) return exact
    const claimant = cached(this.#claims, simple, () => full)
    if (claimant !== full)
      fail(origin, `types.${simple} could be ${claimant} or ${full}. List them by their full names`)
    return this.findExactly(simple)
  }

  require(name: string, origin: Origin): unknown {
    return this.find(name, origin) ?? fail(origin, `"${this.qualify(name)}" is not in the option "types"`)
  }

  group(name: string, origin: Origin): Group {
    const found = DEFAULT_GROUP.test(name) ? this.#defaultGroup(name) : this.require(name, origin)
    // An entity schema stands for its own Default constraints in a sequence.
    const group = isSchema(found) ? toBeanType(found) : found
    return isGroup(group) ? group : fail(origin, `"${name}" is used as a group, so types must give a class or a string`)
  }

  bean(name: string, origin: Origin): BeanType {
    const found = this.require(name, origin)
    const isBean = typeof found === 'function' ? isObject(found.prototype) : isGroup(found) || isSchema(found)
    if (!isBean) fail(origin, `"${name}" is used as a bean, so types must give a class, an EntitySchema or its name`)
    return toBeanType(found as TypeReference)
  }

  #defaultGroup(name: string): unknown {
    return this.findExactly(this.qualify(name)) ?? Default
  }
}

function isSchema(value: unknown): value is TypeReference {
  return isObject(value) && isObject(value.options) && typeof value.options.name === 'string'
}
