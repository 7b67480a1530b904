import type { ValidatorOptions } from '../../engine/options.js'
import { resolveSettings } from '../../engine/settings.js'
import { isClassSyntax } from '../../metadata/decoration-site.js'
import { isObject } from '../../support.js'
import type { Element } from './element.js'
import { blaming } from './mistakes.js'
import type { TypeNames } from './type-names.js'

/** Looks up the class name in an element in `types`, and makes the value of a validator's option from what it finds. */
export function instanceFor(
  element: Element,
  option: keyof ValidatorOptions,
  names: TypeNames,
  name = element.text(),
): unknown {
  const found = names.require(name, element)
  return blaming(element, () => {
    const instance = instantiated(found)
    const value = option === 'parameterNames' ? asNameFunction(instance) : instance
    // The result is not needed. The option is checked here so that a mistake is reported with its file and line.
    resolveSettings({ bundles: {} }, { [option]: option === 'valueExtractors' ? [value] : value })
    return value
  })
}

/** A provider ported from Java is an object with one method, where the option is that method alone. */
function asNameFunction(provider: unknown): unknown {
  const method = isObject(provider) ? provider.getParameterNames : undefined
  return typeof method === 'function' ? method.bind(provider) : provider
}

export const instantiated = (entry: unknown): unknown =>
  typeof entry === 'function' && isClassSyntax(entry) ? new (entry as new () => unknown)() : entry
