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
import { type BeanValidationModuleOptions, OPTIONS } from './options.js'

interface Request {
  readonly headers: Readonly<Record<string, unknown>>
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
    // What the application's own middleware has set with `withValidationOptions` stands.
    const overrides = { ...this.#overridesFor(context), ...currentScope().overrides }
    return withinScope({ overrides, application: this.#dataSources.settings }, () => next.handle())
  }

  #overridesFor(context: ExecutionContext): CallScope['overrides'] {
    const configured = this.#dataSources.plugins.map(({ settings }) => settings)
    const catalogs = [...configured, defaultSettings].map(({ catalog }) => catalog)
    const negotiates = context.getType() === 'http' && this.#options.acceptLanguage !== false
    const header = negotiates && context.switchToHttp().getRequest<Request>().headers['accept-language']
    return withoutUndefined({
      locale: chooseLocale(header, (locale) => catalogs.some((catalog) => catalog.speaks(locale))),
      constraintValidatorFactory: this.#factory,
    })
  }
}
