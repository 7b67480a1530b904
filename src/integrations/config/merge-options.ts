import type { ValidatorOptions } from '../../engine/options.js'
import { ValidationException } from '../../exceptions.js'
import type { BeanValidationOptions } from '../../lifecycle/options.js'
import { isList, isObject, isPlainObject } from '../../support.js'

/** How many levels of these options are merged key by key. Any other option is replaced whole. */
const DEPTHS = new Map(Object.entries({ executableValidation: 1, groups: 1, limits: 1, messages: 2 }))
const ADDED_UP = ['mappings', 'valueExtractors']

/**
 * Combines several sets of options for `buildValidatorFactory`, or several for `beanValidation`. The last one wins, so
 * put those from files first and those from code last.
 *
 * Unlike a spread, it merges `messages`, `groups`, `limits` and `executableValidation` key by key, and joins the lists
 * in `mappings` and `valueExtractors`.
 *
 * ```ts
 * const options = mergeOptions(readMessages('resources'), { messages: { en: { 'NotNull.message': 'is required' } } })
 * ```
 */
export function mergeOptions(...layers: ValidatorOptions[]): ValidatorOptions
export function mergeOptions(...layers: BeanValidationOptions[]): BeanValidationOptions
export function mergeOptions(...layers: object[]): object {
  if (!layers.every(isObject)) throw new ValidationException('mergeOptions takes objects of options')
  return overlay(layers, (option, earlier, later) =>
    ADDED_UP.includes(option) && isList(earlier) && isList(later)
      ? [...earlier, ...later]
      : mergeTo(DEPTHS.get(option) ?? 0, earlier, later),
  )
}

function mergeTo(depth: number, earlier: unknown, later: unknown): unknown {
  if (depth === 0 || !isPlainObject(earlier) || !isPlainObject(later)) return later
  return overlay([earlier, later], (_, ...values) => mergeTo(depth - 1, ...values))
}

function overlay(layers: readonly object[], merge: (key: string, earlier: unknown, later: unknown) => unknown): object {
  const merged = new Map<string, unknown>()
  for (const [key, value] of layers.flatMap((layer) => Object.entries<unknown>({ ...layer }))) {
    if (value === undefined) continue
    const result = merge(key, merged.get(key), value)
    // A message key has a long and a short spelling, of which the last counts, so the winner moves to the end.
    merged.delete(key)
    merged.set(key, result)
  }
  return Object.fromEntries(merged)
}
