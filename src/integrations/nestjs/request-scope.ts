import type { ArgumentMetadata, ExecutionContext } from '@nestjs/common'
import { AsyncVariable } from '../../async-variable.js'
import type { Settings } from '../../engine/settings.js'
import type { Group } from '../../metadata/groups.js'
import { shared } from '../../shared.js'

/**
 * What a pipe needs to know of the current request, and Nest does not tell it. The module's interceptor provides it.
 */
interface RequestScope {
  /** The mappings and messages of the application's first data source. */
  readonly settings: Settings
  /** What a pipe checks unless it is given groups. */
  readonly groups: readonly Group[]
  readonly context: ExecutionContext
}

/** It has no value without `BeanValidationModule`, nor in a GraphQL field resolver that runs no interceptors. */
export const requestScope = shared('nestRequestScope', () => new AsyncVariable<RequestScope>())

export const isGraphQl = (context: Pick<ExecutionContext, 'getType'>): boolean =>
  context.getType<string>() === 'graphql'

/** The numbers under which Nest records the parts of a request. A GraphQL argument has the same number as a body. */
const SOURCES: Readonly<Record<string, number>> = { body: 3, query: 4, param: 5 }

interface RouteParameter {
  readonly index: number
  readonly data?: unknown
  readonly pipes?: readonly unknown[]
}

/** What `@Body()`, `@Query()` and their kin have recorded for a handler. */
export function parametersOf(controller: object, handler: string, source: ArgumentMetadata['type']): RouteParameter[] {
  const recorded = (Reflect.getMetadata('__routeArguments__', controller, handler) ?? {}) as Record<
    string,
    RouteParameter
  >
  return Object.entries(recorded).flatMap(([key, parameter]) =>
    key.startsWith(`${SOURCES[source]}:`) ? parameter : [],
  )
}

/** The pipes that a parameter of the current handler has for itself, which run after a global one. */
export function ownPipesOf({ type, data }: ArgumentMetadata): readonly unknown[] {
  const context = requestScope.get()?.context
  const parameters = context ? parametersOf(context.getClass(), context.getHandler().name, type) : []
  return parameters.flatMap((parameter) => (parameter.data === data ? (parameter.pipes ?? []) : []))
}
