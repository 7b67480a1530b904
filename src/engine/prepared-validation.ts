import type { Clock } from '../metadata/clock.js'
import type { GroupOrder } from '../metadata/group-order.js'
import type { BeanModel } from '../metadata/model.js'
import type { MaybePromise } from '../support.js'
import type { CompiledCheck } from './compiler.js'
import { isSelfContained } from './evaluation.js'
import { compiledCheck, precheckOf } from './generators.js'
import type { Precheck } from './precheck.js'
import { Run, type RunOptions } from './run.js'
import type { Settings } from './settings.js'
import { drive } from './tasks.js'
import type { ConstraintViolation } from './violation.js'
import { walk } from './walker.js'

/** A model, some groups and settings, made ready once to validate any number of beans. */
export class PreparedValidation {
  readonly precheck: Precheck
  /**
   * The generated checks: at 0 for synchronous runs, and at 1 for asynchronous ones. Each is made when first needed.
   */
  readonly #checks: (CompiledCheck | null | undefined)[] = [undefined, undefined]
  readonly #order: GroupOrder
  readonly #settings: Settings
  readonly #clock: Clock

  constructor(
    readonly model: BeanModel,
    order: GroupOrder,
    settings: Settings,
  ) {
    this.#order = order
    this.#settings = settings
    this.#clock = settings.clock
    this.precheck = (settings.compiles && precheckOf(model, order, settings.models)) || isUnsure
  }

  /** The result is a promise only if a validator returned one, in an asynchronous run. */
  run(bean: object, options?: RunOptions): MaybePromise<ConstraintViolation[]> {
    return this.precheck(bean, this.#clock) ? (options?.violations ?? []) : this.runFully(bean, options)
  }

  runFully(bean: object, options: RunOptions | undefined): MaybePromise<ConstraintViolation[]> {
    const run = new Run(this.#settings, this.model, bean, options)
    const place = options?.place
    try {
      const check = this.#checkFor(options?.isAsync === true)
      const pending = check
        ? check(bean, run, place)
        : drive(walk({ model: this.model, bean, place, memo: undefined }, this.#order, run))
      return pending === undefined ? run.violations : settled(pending, run)
    } catch (error) {
      return run.settle(error)
    }
  }

  /** The same validation without generated code, which cannot cope with a bean whose properties throw `UNKNOWN`. */
  interpreted(): PreparedValidation {
    return new PreparedValidation(this.model, this.#order, { ...this.#settings, compiles: false })
  }

  #checkFor(isAsync: boolean): CompiledCheck | null {
    const { compiles, models } = this.#settings
    const known = this.#checks[Number(isAsync)]
    if (known !== undefined) return known
    return (this.#checks[Number(isAsync)] = compiles
      ? compiledCheck(this.model, this.#order, models, isAsync && !isSelfContained(this.model))
      : null)
  }
}

const isUnsure: Precheck = () => false

const settled = (pending: Promise<void>, run: Run): Promise<ConstraintViolation[]> =>
  pending.then(
    () => run.violations,
    (error: unknown) => run.settle(error),
  )
