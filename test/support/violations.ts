import { type ConstraintViolation, ConstraintViolationException } from 'typeorm-bean-validation/core'

/** The whole set of violations, in order, as `path: message`. */
export const lines = (violations: readonly ConstraintViolation[]) =>
  violations.map(({ propertyPath, message }) => `${propertyPath}: ${message}`)

/** The whole set of violations, in order, as `path: Constraint`. */
export const broken = (violations: readonly ConstraintViolation[]) =>
  violations.map(({ propertyPath, constraint }) => `${propertyPath}: ${constraint.name}`)

/** The exception of a call that must be refused. */
export async function refusalOf(call: Promise<unknown>): Promise<ConstraintViolationException> {
  const error = await call.then(
    () => new Error('Expected the call to be refused, but it succeeded'),
    (reason) => reason,
  )
  if (!(error instanceof ConstraintViolationException)) throw error
  return error
}

/** What a refused write broke, as `path: Constraint`. A violation that only the database caught says so. */
export async function refused(call: Promise<unknown>): Promise<string[]> {
  const { violations } = await refusalOf(call)
  return broken(violations).map((line, i) => (violations[i]!.source === 'database' ? `${line} (database)` : line))
}

/** As `refused`, for a call that may be accepted, and then broke nothing. */
export const outcomeOf = (call: Promise<unknown>): Promise<string[]> =>
  call.then(
    () => [],
    () => refused(call),
  )
