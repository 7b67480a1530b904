// A write may not know a value of its row, and a request may carry only some properties of its entity, or a value that
// cannot be converted. A rule that reads such a value is abandoned: it neither passes nor fails.
import { shared } from '../shared.js'
import type { MaybePromise } from '../support.js'
import { callsValidator, type Review } from './constraint.js'
import type { Rule } from './model.js'

/**
 * Stands for a value that is not known. When a member's reader returns it, the engine skips that member's rules. Users'
 * code is never given it as a value. Instead, reading the property throws it, and the engine catches it.
 */
export const UNKNOWN = Symbol.for('typeorm-bean-validation.unknown')

export const orUnknown = (value: unknown): unknown => (value === undefined ? UNKNOWN : value)

export function abandon(): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- a signal to the engine, which never lets it out
  throw UNKNOWN
}

// An unknown property is recognised by its getter. An `import` of `/nestjs` loads a second copy of this file, so all
// copies must use the same function.
const unknownGetter = shared('unknownGetter', () => abandon)

/** Makes reading this property abandon the rule that does so. */
export function makeUnknown(holder: object, key: string | number): void {
  Object.defineProperty(holder, key, { get: unknownGetter, enumerable: true, configurable: true })
}

/** The value of an object's own property, or `UNKNOWN`. No getter is run. */
export function ownValueOf(holder: object, key: string | number): unknown {
  const descriptor: { get?: unknown; value?: unknown } | undefined = Object.getOwnPropertyDescriptor(holder, key)
  return descriptor?.get === unknownGetter ? UNKNOWN : descriptor?.value
}

/** What `read` gives, or `UNKNOWN` if it comes upon an unknown value. */
export function unlessAbandoned<T>(read: () => T): T | typeof UNKNOWN {
  try {
    return read()
  } catch (error) {
    if (error === UNKNOWN) return UNKNOWN
    throw error
  }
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

/**
 * Wraps the rules that call a user's validator, so that one passes if it has read an unknown value, whatever it then
 * returned or threw.
 */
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
