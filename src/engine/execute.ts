import type { GroupOrder } from '../metadata/group-order.js'
import type { BeanModel, ValueModel } from '../metadata/model.js'
import { cached, type MaybePromise } from '../support.js'
import { type Check, compiledCheck } from './compiler.js'
import { callsValidator } from './evaluation.js'
import { Run, type RunOptions } from './run.js'
import type { Settings } from './settings.js'
import { drive } from './tasks.js'
import type { ConstraintViolation } from './violation.js'
import { walk } from './walker.js'

/** A model, some groups and settings, made ready once to validate any number of beans. */
export class Execution {
  readonly #check: Check | null
  readonly #neverWaits: boolean
  readonly #order: GroupOrder
  readonly #settings: Settings

  constructor(
    readonly model: BeanModel,
    order: GroupOrder,
    settings: Settings,
  ) {
    this.#order = order
    this.#settings = settings
    this.#check = settings.compiles ? compiledCheck(model, order) : null
    this.#neverWaits = isSelfContained(model)
  }

  /** The result is a promise only if a validator returned one, in an asynchronous run. */
  run(bean: object, options?: RunOptions): MaybePromise<ConstraintViolation[]> {
    const check = this.#check
    const run = new Run(this.#settings, this.model, bean, options)
    try {
      if (check === null || (options?.isAsync && !this.#neverWaits)) return this.#walk(bean, run)
      check(bean, run, options?.place)
      return run.violations
    } catch (error) {
      return run.settle(error)
    }
  }

  #walk(bean: object, run: Run): MaybePromise<ConstraintViolation[]> {
    const walked = drive(
      walk({ model: this.model, bean, place: run.options?.place, memo: undefined }, this.#order, run),
    )
    if (!(walked instanceof Promise)) return run.violations
    return walked.then(
      () => run.violations,
      (error: unknown) => run.settle(error),
    )
  }
}

const selfContained = new WeakMap<BeanModel, boolean>()

/** Generated code cannot wait, so an asynchronous run may use it only where no user's validator can be reached. */
export function isSelfContained(model: BeanModel): boolean {
  const isClosed = (value: ValueModel | undefined): boolean => {
    if (!value) return true
    const { rules, elements, keys, cascade } = value
    if (cascade && !(cascade.model && isSelfContained(cascade.model))) return false
    return !rules.some((rule) => callsValidator(rule.constraint)) && isClosed(elements) && isClosed(keys)
  }
  return cached(selfContained, model, () => model.members.every(isClosed))
}
