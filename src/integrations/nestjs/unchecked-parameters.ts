import type { ArgumentMetadata } from '@nestjs/common'
import type { ModelRepository } from '../../metadata/model-repository.js'
import { isOwnClass } from '../../parsing/declared-forms.js'
import type { ParsingOptions } from '../../parsing/layout.js'
import { isList, isObject, isPlainObject } from '../../support.js'
import { hasOurRules } from './ownership.js'
import { ownPipesOf, requestScope } from './request-scope.js'

/**
 * The warning for a parameter that the application probably expects to be checked, but for which TypeScript has
 * recorded no class.
 */
export function warningOfUncheckedParameter(
  value: unknown,
  metadata: ArgumentMetadata,
  { whitelist }: ParsingOptions,
  models: ModelRepository,
): string | undefined {
  const problem = problemWith(value, metadata, !!whitelist)
  return problem === undefined || isCheckedLater(metadata, models) ? undefined : problem
}

function problemWith(
  value: unknown,
  { type: source, metatype, data }: ArgumentMetadata,
  whitelist: boolean,
): string | undefined {
  if (source === 'custom') return undefined
  if (metatype === undefined && source === 'body')
    return 'A body has no recorded type, so a pipe that has none either cannot check it. Compile with emitDecoratorMetadata, or give the pipe its type'

  const context = requestScope.get()?.context
  const handler = (): string => (context ? `${context.getClass().name}.${context.getHandler().name}` : 'A handler')
  // No request holds a function. TypeScript records that type for a class which it has seen only as a type.
  if (metatype === Function) {
    return (
      `${handler()} takes a parameter that the pipe passes on unchecked, because its class is imported with \`import type\`. ` +
      'Import the class as a value'
    )
  }
  const holdsObjects = (source === 'body' && data === undefined) || (isList(value) && value.some(isObject))
  if (metatype === Array && holdsObjects) {
    return (
      `${handler()} takes an array, which the pipe passes on unchecked, because TypeScript does not record the class of its ` +
      'elements. Declare it with ArrayInput(Type), or give it a pipe with type: [Type]'
    )
  }
  // This warning is only given under `whitelist`, where the application counts on unknown properties being stripped. It
  // also needs the context, because it would be of no use without the handler's name.
  if (metatype === Object && source === 'body' && whitelist && context && isPlainObject(value)) {
    return (
      `${handler()} takes an object that the pipe passes on unchecked, because TypeScript records no class for a union, ` +
      'an interface or Partial<Type>. Declare it with a class alone, as in `car?: NewCar`, or give it a pipe of its own'
    )
  }
  return undefined
}

/**
 * Whether the parameter has a schema or a pipe of its own, which presumably checks it. Nest's `ParseArrayPipe` does not
 * count for a class with our rules, because it checks only those of class-validator.
 */
function isCheckedLater(metadata: ArgumentMetadata, models: ModelRepository): boolean {
  const missesOurRules = (pipe: unknown): boolean => {
    const items = isObject(pipe) && isObject(pipe.options) ? pipe.options.items : undefined
    return isOwnClass(items) && hasOurRules(items, models)
  }
  return !!Reflect.get(metadata, 'schema') || ownPipesOf(metadata).some((pipe) => !missesOurRules(pipe))
}
