import { type DynamicModule, Module } from '@nestjs/common'
import { APP_FILTER, APP_INTERCEPTOR } from '@nestjs/core'
import { ContainerFactory } from './container-factory.js'
import { DataSources } from './data-sources.js'
import { ViolationFilter } from './exception-filter.js'
import { type BeanValidationModuleOptions, OPTIONS, requireModuleOptions } from './options.js'
import { ScopeInterceptor } from './scope-interceptor.js'
import { SwaggerRules } from './swagger.js'

/**
 * Answers violations with problem details, takes validator classes from the container, writes messages in the
 * language of `Accept-Language`, and shows the rules in Swagger. Import it once, as it is or through `forRoot`.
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
  static forRoot(options: BeanValidationModuleOptions = {}): DynamicModule {
    requireModuleOptions(options)
    return { module: BeanValidationModule, providers: [{ provide: OPTIONS, useValue: options }] }
  }
}
