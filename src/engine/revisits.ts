import { type GroupSet, NO_GROUPS } from '../metadata/groups.js'
import { cached } from '../support.js'
import type { Failure } from './failure.js'
import { type Place, stepsTo } from './place.js'

/**
 * The standard reports an object under every path that leads to it, and a tangled graph has exponentially many. This
 * lets objects be visited again until a budget is spent, and from then on only for the first time.
 */
export class Revisits {
  readonly #visited = new Map<GroupSet, Set<object>>()
  readonly #reported = new Map<object, Map<object, Set<unknown>>>()
  #count = 0
  readonly #maxRevisits: number
  readonly #fullness: () => number

  constructor(maxRevisits: number, fullness: () => number, start: Place) {
    this.#maxRevisits = maxRevisits
    this.#fullness = fullness
    for (const { owner, groups } of stepsTo(start)) if (owner && groups) this.#visitedFor(groups).add(owner)
  }

  /** Leaves out the groups for which `bean` is its own ancestor. */
  static outsideCycles(bean: object, groups: GroupSet, place: Place): GroupSet {
    let remaining = groups
    for (let step: Place | undefined = place; step !== undefined; step = step.parent) {
      if (step.owner === bean && step.groups) remaining = remaining.without(step.groups)
    }
    return remaining
  }

  admit(bean: object, groups: GroupSet, place: Place): GroupSet {
    const visited = this.#visitedFor(groups)
    if (visited.size < visited.add(bean).size) {
      // Only a bean that has been met before can be its own ancestor.
      if (this.#visited.size === 1 || !this.#isVisitedOtherwise(bean, visited)) return groups
    } else if (++this.#count > this.#maxRevisits || this.#isCrowded()) return NO_GROUPS
    return Revisits.outsideCycles(bean, groups, place)
  }

  #visitedFor(groups: GroupSet): Set<object> {
    return cached(this.#visited, groups, () => new Set())
  }

  #isVisitedOtherwise(bean: object, visited: Set<object>): boolean {
    return [...this.#visited.values()].some((others) => others !== visited && others.has(bean))
  }

  /** Whether to leave out a failure, at a property or element of `bean`, that has been reported under another path. */
  isRepeat(bean: object, { constraint, template }: Failure, key: unknown): boolean {
    if (!this.#isCrowded() || template !== undefined) return false
    const keys = cached(
      cached(this.#reported, bean, () => new Map()),
      constraint,
      () => new Set(),
    )
    return keys.size === keys.add(key).size
  }

  // Repeats may fill only half of the list, which keeps room for the objects not yet reached.
  #isCrowded(): boolean {
    return this.#fullness() >= 0.5
  }
}
