// A write may not know a value of its row, and a request may carry only some properties of its entity. A rule that
// reads such a value is abandoned: it neither passes nor fails, and is left to whoever has the whole row.
import type { MaybePromise } from '../support.js'
import { callsValidator, type Review } from './constraint.js'
import type { Rule } from './model.js'

/**
 * Stands for a value that cannot be had. A member's reader returns it, and the engine skips that member's rules. Users'
 * code never gets it as a value: the property throws it.
 */
export const UNKNOWN = Symbol.for('typeorm-bean-validation.unknown')

export const orUnknown = (value: unknown): unknown => (value === undefined ? UNKNOWN : value)

export function abandon(): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- a signal to the engine, which never lets it out
  throw UNKNOWN
}

/**
 * Notices when users' code reads an unknown value of one object. Throwing at that code is not enough, because it may
 * catch the exception and go on to a verdict that means nothing.
 */
export class UnknownReads {
  #count = 0

  /** The getter of a property whose value is not known. */
  readonly read = (): never => {
    this.#count++
    abandon()
  }

  /** What `run` gives, or `instead` if it has read an unknown value, whether it went on to return or to throw. */
  unlessRead<T>(run: () => T, instead: T): T {
    const before = this.#count
    try {
      const result = run()
      return this.#count === before ? result : instead
    } catch (error) {
      if (this.#count === before) throw error
      return instead
    }
  }

  /** As `unlessRead`, for a validator, which may read the value after it has waited for something. */
  passIfRead<Failure>(check: () => MaybePromise<readonly Failure[]>): MaybePromise<readonly Failure[]> {
    const before = this.#count
    const settled = (failures: readonly Failure[]): readonly Failure[] => (this.#count === before ? failures : [])
    const rethrown = (error: unknown): never[] => {
      if (this.#count === before) throw error
      return []
    }
    try {
      const failures = check()
      return failures instanceof Promise ? failures.then(settled, rethrown) : settled(failures)
    } catch (error) {
      return rethrown(error)
    }
  }
}

/** The rules, with each validator of the user's made to pass once it has read an unknown value. */
export function abandonable(
  rules: readonly Rule[],
  readsOf: (value: unknown, bean: object) => UnknownReads | undefined,
): Rule[] {
  const review: Review = (value, bean, check) => readsOf(value, bean)?.passIfRead(() => check(value)) ?? check(value)
  return rules.map((rule) => {
    const { constraint } = rule
    return callsValidator(constraint) && !constraint.review ? { ...rule, constraint: { ...constraint, review } } : rule
  })
}
