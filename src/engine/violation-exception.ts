import { ValidationException } from '../exceptions.js'
import { shareIdentity } from '../shared.js'
import { type ConstraintViolation, truncatedLists } from './violation.js'

/** What the developer can do about a violation. It goes into the exception's message, and not to the end user. */
export const advice = new WeakMap<ConstraintViolation, string>()

const MAX_LISTED = 10
// A path holds map keys, and a user's template may hold a value: either can be megabytes long.
const MAX_LINE_LENGTH = 500

/**
 * Thrown when invalid data is refused, by a write or by a `Validated` method. Its message lists the paths and messages
 * of the first ten violations. It holds no field values, unless a message of your own quotes them.
 *
 * If it was the database that refused, the exception is also an instance of TypeORM's `QueryFailedError`, and has that
 * error's fields.
 *
 * ```ts
 * try {
 *   await manager.save('Car', { seatCount: 1 })
 * } catch (error) {
 *   if (!(error instanceof ConstraintViolationException)) throw error
 *   for (const { propertyPath, message } of error.violations) console.log(propertyPath, message)
 * }
 * ```
 */
export class ConstraintViolationException extends ValidationException {
  override name = 'ConstraintViolationException'
  /** What was wrong. For a write of several rows, each violation's `index` tells which row it is about. */
  readonly violations: readonly ConstraintViolation[]
  /** Whether collecting stopped at `limits.maxViolations`, so that there may be more. */
  readonly truncated: boolean
  /** For a violation from the database, TypeORM's `QueryFailedError`. */
  declare readonly cause?: unknown
  /** For a violation from the database, the driver's code for it, such as `23502`. */
  declare readonly code?: string
  /** For a violation from the database, the driver's own error. */
  declare readonly driverError?: Error

  /** Makes the exception from a list such as `validate` returns, for code that wants to throw it itself. */
  constructor(violations: readonly ConstraintViolation[], options?: { readonly cause?: unknown }) {
    super(summarise(violations))
    this.violations = violations
    this.truncated = truncatedLists.has(violations)
    const cause = options?.cause
    if (cause === undefined) return
    const { code, driverError } = Object(cause) as { code?: unknown; driverError?: unknown }
    for (const [name, value] of Object.entries({ cause, code, driverError })) defineUnprinted(this, name, value)
  }

  /**
   * What `JSON.stringify` writes: the name, message, violations and `truncated`. It leaves out `cause` and the driver's
   * error, which may hold a row's values.
   */
  toJSON(): object {
    return { name: this.name, message: this.message, violations: this.violations, truncated: this.truncated }
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.stack ?? this.message
  }
}

shareIdentity(ConstraintViolationException, 'ConstraintViolationException')

/**
 * Gives an error a property that is left out when the error is logged, for things that may hold a row's values. It has
 * to be a getter, because Node prints a `cause` even if it is not enumerable, but does not call an own getter.
 */
export function defineUnprinted(error: Error, name: string, value: unknown): void {
  const set = (other: unknown): unknown => Object.defineProperty(error, name, { value: other, writable: true })
  Object.defineProperty(error, name, { get: () => value, set, configurable: true })
}

function summarise(violations: readonly ConstraintViolation[]): string {
  const isBatch = violations.some(({ index }) => index)
  const lines = violations.slice(0, MAX_LISTED).map(({ entityName = '', index, propertyPath, message }) => {
    const row = isBatch && index !== undefined ? `${entityName}[${index}]` : entityName
    const subject = [row, propertyPath].filter(Boolean).join('.')
    const line = subject === '' ? message : `${subject}: ${message}`
    // A line break in a map key must not pass for a line of the log.
    return line.slice(0, MAX_LINE_LENGTH).replace(/\p{Cc}/gu, ' ')
  })
  if (violations.length > MAX_LISTED) lines.push(`and ${violations.length - MAX_LISTED} more`)
  if (truncatedLists.has(violations))
    lines.push(`collecting stopped after ${violations.length}, at the limit (maxViolations)`)
  lines.push(...new Set(violations.flatMap((violation) => advice.get(violation) ?? [])))
  return ['Validation failed:', ...lines].join('\n  ')
}
