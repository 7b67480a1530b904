import { predicateOf } from '../constraints/predicates.js'
import { ConstraintDeclarationException, ValidationException } from '../exceptions.js'
import { callsValidator, type Composition, type ConstraintSpec, type ValidatorClass } from '../metadata/constraint.js'
import type { BeanModel, ValueModel } from '../metadata/model.js'
import { nameOf } from '../metadata/types.js'
import { abandon, UNKNOWN } from '../metadata/unknown.js'
import { andThen, cached, isThenable, type MaybePromise } from '../support.js'
import { type Failure, failureOf } from './failure.js'
import type { CheckedValue, Run } from './run.js'
import { ValidatorContext } from './validator-context.js'
import { isValidatorClass, withInstance } from './validator-instances.js'

/** Empty when the check passed. A promise only in an asynchronous run. */
export type Outcome = MaybePromise<readonly Failure[]>

export const PASSED: readonly Failure[] = []

/** Checks one constraint. It passes if it turns out to need a value that is not known. */
export function evaluate(constraint: ConstraintSpec, checked: CheckedValue, run: Run): Outcome {
  try {
    const outcome = outcomeOf(constraint, checked, run)
    return outcome instanceof Promise ? outcome.catch(passIfUnknown) : outcome
  } catch (error) {
    return passIfUnknown(error)
  }
}

function passIfUnknown(error: unknown): readonly Failure[] {
  if (error === UNKNOWN) return PASSED
  throw error
}

const selfContained = new WeakMap<BeanModel, boolean>()

/** Whether validating by this model is sure never to call a user's validator, and so never to meet a promise. */
export function isSelfContained(model: BeanModel): boolean {
  return cached(selfContained, model, () => model.members.every(isClosed))
}

/**
 * As `isSelfContained`, for one value. A cascade counts against it unless its model is fixed, since any class may turn
 * up there.
 */
export function isClosed(value: ValueModel | undefined): boolean {
  if (!value) return true
  const { rules, elements, keys, cascade } = value
  if (cascade && !(cascade.model && isSelfContained(cascade.model))) return false
  return !rules.some((rule) => callsValidator(rule.constraint)) && isClosed(elements) && isClosed(keys)
}

function outcomeOf(constraint: ConstraintSpec, checked: CheckedValue, run: Run): Outcome {
  return constraint.review ? reviewedOutcomeOf(constraint, checked, run) : ownOutcomeOf(constraint, checked, run)
}

function reviewedOutcomeOf(constraint: ConstraintSpec, checked: CheckedValue, run: Run): Outcome {
  return constraint.review!(checked.value, checked.bean, (value) =>
    ownOutcomeOf(constraint, { ...checked, value }, run),
  )
}

function ownOutcomeOf(constraint: ConstraintSpec, checked: CheckedValue, run: Run): Outcome {
  const { meaning, composition } = constraint
  if (composition) return outcomeOfComposition(constraint, composition, checked, run)
  if (!meaning) return outcomeOfValidator(constraint, checked, run)
  if (predicateOf(meaning)(checked.value, run.settings.clock)) return PASSED
  return [failureOf(constraint, constraint.parametersOf?.(checked.value))]
}

function outcomeOfComposition(
  constraint: ConstraintSpec,
  composition: Composition,
  checked: CheckedValue,
  run: Run,
): Outcome {
  const { mode, parts, reportAsSingleViolation: isSingle } = composition
  const checks = parts.map((part) => () => outcomeOf(part, checked, run))
  if (constraint.validatedBy) checks.push(() => outcomeOfValidator(constraint, checked, run))
  const own = [failureOf(constraint)]

  const continueAt = (index: number, failures: readonly Failure[]): Outcome => {
    const check = checks[index]
    if (!check) return mode === 'all-false' ? PASSED : isSingle && failures.length > 0 ? own : failures
    return andThen(check(), (found) => {
      if (found.length === 0 && mode !== 'and') return mode === 'or' ? PASSED : own
      if (found.length > 0 && mode === 'and' && isSingle) return own
      return continueAt(index + 1, [...failures, ...found])
    })
  }
  return continueAt(0, PASSED)
}

function outcomeOfValidator(constraint: ConstraintSpec, checked: CheckedValue, run: Run): Outcome {
  const validator = constraint.validatedBy!
  const context = new ValidatorContext(constraint, checked.model, checked.bean, run)
  let verdict: unknown
  try {
    verdict = isValidatorClass(validator)
      ? askInstance(constraint, validator, checked.value, context, run)
      : validator(checked.value, context.attributes, context)
  } catch (cause) {
    rethrow(cause, constraint, checked)
  }
  return verdict === true ? PASSED : concluded(verdict, constraint, checked, context, run)
}

function askInstance(
  constraint: ConstraintSpec,
  type: ValidatorClass,
  value: unknown,
  context: ValidatorContext,
  run: Run,
): unknown {
  return withInstance(constraint, type, run.settings.options.constraintValidatorFactory, (instance) =>
    instance.isValid(value, context),
  )
}

function concluded(
  verdict: unknown,
  constraint: ConstraintSpec,
  checked: CheckedValue,
  context: ValidatorContext,
  run: Run,
): Outcome {
  if (typeof verdict === 'boolean') return verdict ? PASSED : ValidatorContext.failuresOf(context)
  if (!isThenable(verdict))
    throw new ValidationException(`${describe(constraint, checked)} must return a boolean, not ${typeof verdict}`)
  const awaited = Promise.resolve(verdict)
  if (run.options?.isAsync) {
    return awaited.then(
      (final) => concluded(final, constraint, checked, context, run),
      (cause: unknown) => rethrow(cause, constraint, checked),
    )
  }
  // Nobody will wait for it, so its rejection must not go unhandled.
  awaited.catch(() => undefined)
  throw new ValidationException(
    `${describe(constraint, checked)} returned a promise, and this call cannot wait: use validateAsync`,
  )
}

function rethrow(cause: unknown, constraint: ConstraintSpec, checked: CheckedValue): never {
  if (cause === UNKNOWN) abandon()
  if (cause instanceof ConstraintDeclarationException) throw cause
  throw new ValidationException(`${describe(constraint, checked)} threw an exception`, { cause })
}

function describe({ descriptor }: ConstraintSpec, { model, name }: CheckedValue): string {
  return `The validator of @${descriptor.name} on ${[nameOf(model.type), name].filter(Boolean).join('.')}`
}
