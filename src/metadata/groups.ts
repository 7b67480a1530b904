import { shared } from '../shared.js'
import { fingerprintOf, remembered } from '../support.js'
import { type Class, hierarchyOf } from './types.js'

/**
 * Names a set of constraints that are checked together, such as those for publishing. A constraint joins groups with
 * its `groups` option, and a validation asks for some.
 *
 * A group is a string or a class. Asking for a class also asks for the groups that it extends.
 */
export type Group = Class | string

/**
 * The group of every constraint that names none, and the one that is checked when a call names none. Extend it for a
 * group that checks the ordinary constraints as well as its own.
 *
 * ```ts
 * class Publish extends Default {}
 * ```
 */
export const Default: new () => object = shared('Default', () => class Default {})
export type Default = object

export function isGroup(value: unknown): value is Group {
  return typeof value === 'function' || (typeof value === 'string' && value !== '')
}

/** Says what is wrong with a list of groups, or nothing. */
export function problemWithGroups(groups: unknown): string | undefined {
  if (!Array.isArray(groups)) return 'groups must be an array'
  if (groups.includes(undefined)) return 'a group is undefined, which usually comes from a circular import'
  return groups.every(isGroup) ? undefined : 'a group must be a class or a non-empty string'
}

/** The parents of the classes that `AllGroups` has made. */
export const otherParents = shared('otherParents', () => new WeakMap<Class, readonly Group[]>())

/** A group and all that it inherits. */
export function lineageOf(group: Group): Group[] {
  return hierarchyOf(group).flatMap((one) => [
    ...((typeof one !== 'string' && otherParents.get(one)?.flatMap(lineageOf)) || []),
    one,
  ])
}

const wildcards = shared('wildcards', () => new WeakMap<Class, ReadonlySet<Group>>())

/** A group that stands for every string group but the given ones, as class-validator's `always` needs. */
export function otherNamesThan(known: readonly Group[]): Group {
  class OtherNames {}
  wildcards.set(OtherNames, new Set(known))
  return OtherNames
}

/** The group to give a rule that must apply whichever groups are asked for. */
export const EVERY_GROUP: Group = shared('EveryGroup', () => class EveryGroup {})

/** Whether a rule that is declared for one group applies when another is asked for. Inheritance is not looked at. */
export function standsFor(declared: Group, requested: Group): boolean {
  if (declared === EVERY_GROUP) return true
  if (typeof declared === 'string' || typeof requested !== 'string') return declared === requested
  return wildcards.get(declared)?.has(requested) === false
}

/** Groups that are validated together. Equal sets are nearly always the same object, so they can key weak caches. */
export class GroupSet {
  static readonly #interned = new Map<string, GroupSet>()

  constructor(
    readonly members: ReadonlySet<Group>,
    /** The same for equal sets. */
    readonly key: string,
  ) {}

  static of(groups: Iterable<Group>): GroupSet {
    const members = new Set(groups)
    const key = [...members].map(fingerprintOf).sort().join()
    return remembered(GroupSet.#interned, key, () => new GroupSet(members, key))
  }

  get isEmpty(): boolean {
    return this.members.size === 0
  }

  has(group: Group): boolean {
    return this.members.has(group)
  }

  hasAny(groups: readonly Group[]): boolean {
    if (groups.length > 0 && this.members.has(groups[0]!)) return true
    for (const member of this.members) if (groups.some((group) => standsFor(group, member))) return true
    return false
  }

  without(other: GroupSet): GroupSet {
    return other === this ? NO_GROUPS : GroupSet.of([...this.members].filter((group) => !other.has(group)))
  }
}

export const NO_GROUPS = GroupSet.of([])
export const DEFAULT_GROUPS = GroupSet.of([Default])

/** Each step is one group with those it inherits. */
export type Sequence = readonly GroupSet[]
