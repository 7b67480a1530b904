import {
  type CallHandler,
  type ExecutionContext,
  Inject,
  Injectable,
  type NestInterceptor,
  Optional,
} from '@nestjs/common'
import type { Observable } from 'rxjs'
import { type CallScope, currentScope, withinScope } from '../../lifecycle/call-options.js'
import { defaultSettings } from '../../lifecycle/host.js'
import { withoutUndefined } from '../../support.js'
import { chooseLocale } from './accept-language.js'
import { ContainerFactory } from './container-factory.js'
import { DataSources } from './data-sources.js'
import { requestOfResolver } from './graphql.js'
import { type BeanValidationModuleOptions, OPTIONS } from './options.js'
import { isGraphQl, requestScope } from './request-scope.js'

interface Request {
  readonly headers?: Readonly<Record<string, unknown>>
}

function requestOf(context: ExecutionContext): Request | undefined {
  if (isGraphQl(context)) return requestOfResolver(context) as Request | undefined
  return context.getType() === 'http' ? context.switchToHttp().getRequest<Request>() : undefined
}

/**
 * Runs a handler and its pipes with the client's locale and the container's validators. Unlike middleware, an
 * interceptor is the same on every platform, and runs after the body parser, which can lose the asynchronous context.
 */
@Injectable()
export class ScopeInterceptor implements NestInterceptor {
  readonly #dataSources: DataSources
  readonly #factory: ContainerFactory
  readonly #options: BeanValidationModuleOptions

  constructor(
    @Inject(DataSources) dataSources: DataSources,
    @Inject(ContainerFactory) factory: ContainerFactory,
    @Optional() @Inject(OPTIONS) options: BeanValidationModuleOptions = {},
  ) {
    this.#dataSources = dataSources
    this.#factory = factory
    this.#options = options
  }

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    // Options that the application's own middleware has set with `withValidationOptions` take precedence over ours.
    const overrides = { ...this.#overridesFor(context), ...currentScope().overrides }
    const { settings, groups } = this.#dataSources
    return requestScope.run({ settings, groups, context }, () => withinScope({ overrides }, () => next.handle()))
  }

  #overridesFor(context: ExecutionContext): CallScope['overrides'] {
    const configured = this.#dataSources.plugins.map(({ settings }) => settings)
    const catalogs = [...configured, defaultSettings].map(({ catalog }) => catalog)
    const header = this.#options.acceptLanguage !== false && requestOf(context)?.headers?.['accept-language']
    return withoutUndefined({
      locale: chooseLocale(header, (locale) => catalogs.some((catalog) => catalog.speaks(locale))),
      constraintValidatorFactory: this.#factory,
    })
  }
}
