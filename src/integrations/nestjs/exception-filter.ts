import { type ArgumentsHost, Catch, type ExceptionFilter, Inject, Logger, Optional } from '@nestjs/common'
import { HttpAdapterHost } from '@nestjs/core'
import { throwError } from 'rxjs'
import { ConstraintViolationException } from '../../engine/violation-exception.js'
import { toProblemDetails } from '../problem-details.js'
import { addExtensions } from './graphql.js'
import { type BeanValidationModuleOptions, OPTIONS } from './options.js'
import { isGraphQl } from './request-scope.js'

/** Answers a `ConstraintViolationException` with RFC 9457 problem details. */
@Catch(ConstraintViolationException)
export class ViolationFilter implements ExceptionFilter<ConstraintViolationException> {
  readonly #logger = new Logger('BeanValidation')
  readonly #adapterHost: HttpAdapterHost
  readonly #options: BeanValidationModuleOptions

  constructor(
    @Inject(HttpAdapterHost) adapterHost: HttpAdapterHost,
    @Optional() @Inject(OPTIONS) options: BeanValidationModuleOptions = {},
  ) {
    this.#adapterHost = adapterHost
    this.#options = options
  }

  catch(exception: ConstraintViolationException, host: ArgumentsHost): unknown {
    const problem = toProblemDetails(exception, this.#options.problemDetails)
    if (problem.status === 500) this.#logger.error(exception.message, exception.stack)
    if (isGraphQl(host)) {
      // GraphQL sends the message of whatever is thrown, and the details of the server's own fault must not reach the
      // caller.
      if (problem.status === 500) throw new Error(problem.title)
      addExtensions(exception, problem)
    }
    // A microservice takes its error from a stream. GraphQL formats what is thrown.
    if (host.getType() === 'rpc') return throwError(() => problem)
    if (host.getType() !== 'http') throw exception

    const { httpAdapter } = this.#adapterHost
    const response = host.switchToHttp().getResponse<unknown>()
    if (httpAdapter.isHeadersSent(response)) return void httpAdapter.end(response)
    httpAdapter.setHeader(response, 'Content-Type', 'application/problem+json; charset=utf-8')
    // As text: for an object, NestJS 11 on Express puts `application/json` in the type's place.
    return void httpAdapter.reply(response, JSON.stringify(problem), problem.status)
  }
}
