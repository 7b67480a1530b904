import { ValidationException } from '../exceptions.js'
import type { ConstraintValidatorContext } from '../metadata/constraint.js'
import type { Call } from '../metadata/executable-model.js'
import type { GroupSet } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { nameOf } from '../metadata/types.js'
import { type Failure, messageOf } from './failure.js'
import { extendPlace, pathOf, type Place, renamed } from './place.js'
import { Revisits } from './revisits.js'
import type { Settings } from './settings.js'
import { ConstraintViolation, truncatedLists } from './violation.js'

/** The value under check, and where it comes from. */
export interface CheckedValue {
  readonly value: unknown
  readonly model: BeanModel
  readonly bean: object
  /** The member's name. */
  readonly name: string
}

/** What sets a run apart from a plain, synchronous `validate`. */
export interface RunOptions {
  /** Whether validators may return promises. */
  readonly isAsync?: boolean
  /** Further members for validators' contexts. */
  readonly context?: Partial<ConstraintValidatorContext>
  /** A list to continue, so that a batch shares one limit. */
  readonly violations?: ConstraintViolation[]
  /** Where the root bean is, when paths do not start at it. */
  readonly place?: Place | undefined
  readonly rootBean?: object
  readonly call?: Call
}

export const ASYNC: RunOptions = { isAsync: true }

/** Thrown to leave the walk from any depth, once nothing more is to be collected. */
const ENOUGH = new Error('Enough violations')

/** So few beans cannot make many paths, and most runs never pay for keeping track of them. */
const UNTRACKED_ARRIVALS = 32

/** Paths can be as long as the input, so their total is bounded too: at this many characters for each violation allowed. */
const PATH_ALLOWANCE = 500
const LEAST_PATH_BUDGET = 5_000_000

/** The state of one validation, shared by the walker and by generated code. */
export class Run {
  readonly violations: ConstraintViolation[]
  /** Counts failed checks, remembered ones too, so that a sequence can tell whether its step passed. */
  failures = 0
  #pathLength = 0
  #arrivals = 0
  #revisits: Revisits | undefined = undefined
  readonly #root: object

  constructor(
    readonly settings: Settings,
    readonly rootModel: BeanModel,
    root: object,
    readonly options: RunOptions | undefined,
  ) {
    this.#root = root
    this.violations = options?.violations ?? []
  }

  /** Records the failures of one check of `value`, which `bean` holds. A class-level check has no name. */
  report(failures: readonly Failure[], checked: CheckedValue, place: Place | undefined): void {
    this.failures++
    for (let i = 0; i < failures.length; i++) {
      const failure = failures[i]!
      if (this.#revisits?.isRepeat(checked.bean, failure, checked.value === checked.bean ? undefined : place?.key))
        continue
      if (failure.constraint.isFallback && isAtOrInside(this.violations.at(-1), pathOf(place))) continue
      const violation = this.#violationOf(failure, checked, place)
      this.violations.push(violation)
      this.#pathLength += violation.propertyPath.length
      if (this.#fullness() >= 1) {
        truncatedLists.add(this.violations)
        throw ENOUGH
      }
    }
    if (this.settings.options.failFast) throw ENOUGH
  }

  #violationOf(
    failure: Failure,
    { value, model, bean, name }: CheckedValue,
    place: Place | undefined,
  ): ConstraintViolation {
    const { constraint, path, payload } = failure
    const provider = this.settings.options.propertyNodeNameProvider
    const call = this.options?.call
    const at = path ? extendPlace(place, path, name === '' ? model.type : undefined) : place
    const isBean = name === '' && !path?.length
    return new ConstraintViolation(
      constraint.descriptor,
      messageOf(failure, value, this.settings),
      failure.template ?? constraint.descriptor.messageTemplate,
      provider ? renamed(at, provider) : at,
      value,
      this.options?.rootBean ?? publicBean(this.rootModel, this.#root),
      publicBean(model, bean),
      isBean || payload !== undefined || call || provider
        ? { isBean, payload, call, declaredPath: provider && pathOf(at) }
        : undefined,
    )
  }

  /** How much of the room for violations is used, from 0 to 1. */
  #fullness(): number {
    const { maxViolations } = this.settings.limits
    const pathBudget = Math.max(LEAST_PATH_BUDGET, maxViolations * PATH_ALLOWANCE)
    return Math.max(this.violations.length / maxViolations, this.#pathLength / pathBudget)
  }

  /** The groups for which a bean that has cascades of its own is still to be validated here. */
  admit(bean: object, groups: GroupSet, place: Place): GroupSet {
    if (this.#revisits === undefined && ++this.#arrivals > UNTRACKED_ARRIVALS) {
      this.#revisits = new Revisits(this.settings.limits.maxRevisits, () => this.#fullness(), place)
    }
    return this.#revisits ? this.#revisits.admit(bean, groups, place) : Revisits.outsideCycles(bean, groups, place)
  }

  requireDepth(place: Place): void {
    const { maxDepth } = this.settings.limits
    if (place.depth > maxDepth) {
      throw new ValidationException(
        `${nameOf(this.rootModel.type)} is nested deeper than limits.maxDepth (${maxDepth})`,
      )
    }
  }

  /** Ends a run that was left by `error`: with its violations if it had only collected enough. */
  settle(error: unknown): ConstraintViolation[] {
    if (error === ENOUGH) return this.violations
    if (error instanceof ValidationException) throw error
    throw new ValidationException(
      `Validating ${nameOf(this.rootModel.type)} ended in an exception, which is the cause of this one`,
      { cause: error },
    )
  }
}

const isAtOrInside = (violation: ConstraintViolation | undefined, outer: readonly unknown[]): boolean =>
  violation !== undefined && outer.every((key, i) => key === ConstraintViolation.declaredPathOf(violation)[i])

export function publicBean(model: BeanModel, bean: object): object | undefined {
  return model.beanOf ? model.beanOf(bean) : bean
}

export function viewOf(model: BeanModel, bean: object): object | undefined {
  return model.viewOf ? model.viewOf(bean) : bean
}
