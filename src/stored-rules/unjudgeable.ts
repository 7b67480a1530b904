import { ValidationException } from '../exceptions.js'

const refusals = new WeakSet<object>()

/** For a write whose effect on a rule cannot be told before it runs. `subject` names the rule, and `form` what is at fault. */
export function unjudgeable(subject: string, form: string, advice: string): ValidationException {
  const refusal = new ValidationException(`${subject} cannot be checked for ${form}. ${advice}.`)
  refusals.add(refusal)
  return refusal
}

/** Such an exception is a verdict, which `enforce: false` waives like any other. */
export const isUnjudgeable = (error: unknown): error is ValidationException => refusals.has(error as object)
