import { GroupDefinitionException } from '../exceptions.js'
import { fingerprintOf, remembered } from '../support.js'
import { declaredSequenceOf } from './declarations.js'
import {
  Default,
  type Group,
  GroupSet,
  lineageOf,
  NO_GROUPS,
  problemWithGroups,
  type Sequence,
  standsFor,
} from './groups.js'
import { type BeanType, nameOf } from './types.js'

/**
 * The order in which some requested groups are checked: first all the plain groups together, then each sequence step by
 * step.
 */
export interface GroupOrder {
  readonly groups: GroupSet
  readonly sequences: readonly Sequence[]
}

const orders = new Map<string, GroupOrder>()

export function resolveOrder(requested: readonly Group[]): GroupOrder {
  return remembered(orders, fingerprintOf(requested), () => {
    const problem = problemWithGroups(requested)
    if (problem) throw new TypeError(`Cannot validate: ${problem}`)
    return expand(requested.length > 0 ? requested : [Default], [])
  })
}

/**
 * The order that applies beyond a cascade with `@ConvertGroup`. Each group is converted at most once, so conversions
 * never chain.
 */
export function convertGroups(groups: GroupSet, conversions: ReadonlyMap<Group, Group>): GroupOrder {
  const members = [...groups.members]
  const targetOf = (group: Group): Group | undefined => [...conversions].find(([from]) => standsFor(from, group))?.[1]
  return expand(
    members.flatMap((group) => targetOf(group) ?? []),
    members.filter((group) => targetOf(group) === undefined),
  )
}

/**
 * Every group in an order, those in its sequences included, for callers that need to know what may be checked but not
 * when.
 */
export function groupsIn({ groups, sequences }: GroupOrder): GroupSet {
  return GroupSet.of([...groups.members, ...sequences.flat().flatMap((step) => [...step.members])])
}

/** As `groupsIn`, for a configured list, where an empty one means nothing rather than Default. */
export function reachOf(groups: readonly Group[]): GroupSet {
  return groups.length === 0 ? NO_GROUPS : groupsIn(resolveOrder(groups))
}

export function isSequence(group: Group): boolean {
  return declaredSequenceOf(group) !== undefined
}

function expand(requested: readonly Group[], alreadyExpanded: readonly Group[]): GroupOrder {
  const distinct = [...new Set(requested)]
  return {
    groups: GroupSet.of([...alreadyExpanded, ...distinct.filter((group) => !isSequence(group)).flatMap(lineageOf)]),
    sequences: distinct.filter(isSequence).map((sequence) => toSteps(flatten(sequence, []), sequence)),
  }
}

/** The steps that replace Default for `type`, which stands in them for its own Default constraints. */
export function resolveDefaultSequence(type: BeanType, sequence: readonly Group[]): Sequence {
  const fail = (problem: string): never => {
    throw new GroupDefinitionException(`The default group sequence of ${nameOf(type)} is wrong: ${problem}`)
  }
  const problem = problemWithGroups(sequence)
  if (problem) fail(problem)
  if (!sequence.includes(type)) fail(`it must list ${nameOf(type)} itself`)
  const groups = sequence.flatMap((group) => (group === type ? [group] : flatten(group, [])))
  if (groups.includes(Default)) fail(`it must not list Default; ${nameOf(type)} stands for that`)
  return toSteps(groups, type)
}

function flatten(group: Group, enclosing: readonly Group[]): Group[] {
  const reentered = lineageOf(group).find((inherited) => enclosing.includes(inherited))
  if (reentered !== undefined) {
    const route = [...enclosing, group].map(nameOf).join(' → ')
    throw new GroupDefinitionException(`The group sequence ${nameOf(reentered)} is cyclic: ${route}`)
  }
  return declaredSequenceOf(group)?.flatMap((member) => flatten(member, [...enclosing, group])) ?? [group]
}

function toSteps(groups: readonly Group[], owner: BeanType): Sequence {
  const distinct = groups.filter((group, i) => group !== groups[i - 1])
  const seen = new Set<Group>()
  const repeated = distinct.find((group) => seen.size === seen.add(group).size)
  if (repeated !== undefined) {
    throw new GroupDefinitionException(
      `The group sequence of ${nameOf(owner)} needs ${nameOf(repeated)} both before and after another group`,
    )
  }
  return distinct.map((group) => GroupSet.of(lineageOf(group)))
}
