import { ValidationException } from '../exceptions.js'

const refusals = new WeakSet<object>()

/**
 * Makes the exception that refuses a write whose effect on a rule cannot be known before it runs. `title` names the
 * rule, `form` says what about the write is in the way, and `advice` what to do instead.
 */
export function unjudgeable(title: string, form: string, advice: string): ValidationException {
  const refusal = new ValidationException(`${title} cannot be checked for ${form}. ${advice}.`)
  refusals.add(refusal)
  return refusal
}

/** Tells such a refusal from a real failure. It counts as a verdict, so `enforce: false` waives it like a violation. */
export const isUnjudgeable = (error: unknown): error is ValidationException => refusals.has(error as object)
