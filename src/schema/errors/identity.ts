import type { QueryFailedError } from 'typeorm'
import { ConstraintViolationException, defineUnprinted } from '../../engine/violation-exception.js'
import type { ConstraintViolation } from '../../engine/violation.js'
import { ValidationException } from '../../exceptions.js'
import { typeorm } from '../../typeorm-internals/exports.js'

/**
 * The exception for a statement that the database refused. It is TypeORM's `QueryFailedError` too, so that a handler
 * which the application had before it took this package still runs.
 */
export function exceptionFor(
  violations: readonly ConstraintViolation[],
  failure: QueryFailedError,
): ConstraintViolationException {
  const exception = new ConstraintViolationException(violations, { cause: failure })
  Object.setPrototypeOf(exception, (sharedPrototype ??= createPrototype()))
  // These are `query`, `parameters` and the driver's fields, such as `errno` or `detail`.
  for (const name of Object.keys(failure))
    if (!(name in exception)) defineUnprinted(exception, name, Reflect.get(failure, name))
  return exception
}

let sharedPrototype: object | undefined

/**
 * An object cannot inherit from both TypeORM's class and ours. So it inherits from TypeORM's, and gets copies of our
 * members. `instanceof` still works for our classes, because they recognise an instance by a mark among those members.
 */
function createPrototype(): object {
  return Object.create(typeorm.QueryFailedError.prototype, {
    ...Object.getOwnPropertyDescriptors(ValidationException.prototype),
    ...Object.getOwnPropertyDescriptors(ConstraintViolationException.prototype),
  }) as object
}
