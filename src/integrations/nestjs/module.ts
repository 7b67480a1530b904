import { type DynamicModule, Module } from '@nestjs/common'
import { APP_FILTER, APP_INTERCEPTOR } from '@nestjs/core'
import { ContainerFactory } from './container-factory.js'
import { DataSources } from './data-sources.js'
import { ViolationFilter } from './exception-filter.js'
import { type BeanValidationModuleOptions, OPTIONS, requireModuleOptions } from './options.js'
import { ScopeInterceptor } from './scope-interceptor.js'
import { SwaggerRules } from './swagger.js'

/**
 * Connects validation to a NestJS application. It answers a violation with a 422 and problem details, takes validator
 * classes from Nest's container, writes messages in the language of `Accept-Language`, and shows the rules in Swagger.
 *
 * Import it once, as it is or through `forRoot`. It checks nothing itself: add `BeanValidationPipe` for requests, and
 * `beanValidation()` to the data source's `subscribers` for writes.
 */
@Module({
  providers: [
    ContainerFactory,
    DataSources,
    SwaggerRules,
    { provide: APP_FILTER, useClass: ViolationFilter },
    { provide: APP_INTERCEPTOR, useClass: ScopeInterceptor },
  ],
})
export class BeanValidationModule {
  /**
   * The module with options, to be listed in the `imports` of your root module. A wrong option throws at once.
   *
   * ```ts
   * const imports = [BeanValidationModule.forRoot({ acceptLanguage: false })]
   * ```
   */
  static forRoot(options: BeanValidationModuleOptions = {}): DynamicModule {
    requireModuleOptions(options)
    return { module: BeanValidationModule, providers: [{ provide: OPTIONS, useValue: options }] }
  }
}
