import type { ExecutionContext } from '@nestjs/common'
import { type ConstraintViolationException, defineUnprinted } from '../../engine/violation-exception.js'
import type { ProblemDetails } from '../problem-details.js'

/**
 * GraphQL sends the `extensions` of whatever is thrown. They are added to the exception, in place of wrapping it, so
 * that the application's `formatError` still gets a `ConstraintViolationException`.
 */
export function addExtensions(exception: ConstraintViolationException, { errors, truncated }: ProblemDetails): void {
  defineUnprinted(exception, 'extensions', { code: 'BAD_USER_INPUT', errors, ...(truncated && { truncated }) })
}

/** Nest's drivers put the HTTP request into the context of a resolver. */
export const requestOfResolver = (context: ExecutionContext): unknown =>
  context.getArgByIndex<{ req?: unknown } | undefined>(2)?.req
