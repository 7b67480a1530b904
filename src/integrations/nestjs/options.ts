import { requireChoice, requireKnownOptions } from '../../support.js'
import { type ProblemDetailsOptions, toProblemDetails } from '../problem-details.js'

/** The options of `BeanValidationModule.forRoot`. */
export interface BeanValidationModuleOptions {
  /**
   * How the response to a violation is written: its `type`, its `title`, and labels for properties. See
   * `toProblemDetails`.
   */
  readonly problemDetails?: ProblemDetailsOptions
  /**
   * Whether messages are in the language that a request's `Accept-Language` header asks for. True by default. With
   * false, every request gets the configured locale.
   */
  readonly acceptLanguage?: boolean
  /**
   * Whether the documents that `@nestjs/swagger` makes show the rules of the classes that handlers take. True by
   * default.
   */
  readonly swagger?: boolean
}

export const OPTIONS = Symbol('BeanValidationModuleOptions')

export function requireModuleOptions(options: BeanValidationModuleOptions): void {
  requireKnownOptions(options, ['problemDetails', 'acceptLanguage', 'swagger'], 'BeanValidationModule')
  for (const flag of ['acceptLanguage', 'swagger'] as const) requireChoice(options[flag] ?? true, [true, false], flag)
  // A wrong option should fail the start, and not the first refusal.
  toProblemDetails([], options.problemDetails)
}
