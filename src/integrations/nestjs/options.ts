import { requireChoice, requireKnownOptions } from '../../support.js'
import { type ProblemDetailsOptions, toProblemDetails } from '../problem-details.js'

export interface BeanValidationModuleOptions {
  /** Passed to `toProblemDetails` for each response. */
  readonly problemDetails?: ProblemDetailsOptions
  /** False keeps the configured locale, whatever a request's `Accept-Language` says. */
  readonly acceptLanguage?: boolean
  /** False keeps the rules out of the documents that @nestjs/swagger makes. */
  readonly swagger?: boolean
}

export const OPTIONS = Symbol('BeanValidationModuleOptions')

export function requireModuleOptions(options: BeanValidationModuleOptions): void {
  requireKnownOptions(options, ['problemDetails', 'acceptLanguage', 'swagger'], 'BeanValidationModule')
  for (const flag of ['acceptLanguage', 'swagger'] as const) requireChoice(options[flag] ?? true, [true, false], flag)
  // A wrong option should fail the start, and not the first refusal.
  toProblemDetails([], options.problemDetails)
}
