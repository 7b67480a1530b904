import type { ExecutionContext } from '@nestjs/common'
import { type ConstraintViolationException, defineUnprinted } from '../../engine/violation-exception.js'
import type { ProblemDetails } from '../problem-details.js'

/** GraphQL sends the `extensions` of whatever is thrown, so the exception stays what it is for `formatError`. */
export function addExtensions(exception: ConstraintViolationException, { errors, truncated }: ProblemDetails): void {
  defineUnprinted(exception, 'extensions', { code: 'BAD_USER_INPUT', errors, ...(truncated && { truncated }) })
}

/** Nest's drivers put the HTTP request into the context of a resolver. */
export const requestOfResolver = (context: ExecutionContext): unknown =>
  context.getArgByIndex<{ req?: unknown } | undefined>(2)?.req
