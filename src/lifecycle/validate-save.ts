import type { EntityManager, EntityTarget } from 'typeorm'
import type { ConstraintViolation } from '../engine/violation.js'
import { ValidationException } from '../exceptions.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import { Plugin } from './plugin.js'

/**
 * Finds the violations that `manager.save(target, values)` would find, without saving. Use it to check a form before it
 * is submitted. Unlike `validate`, it follows cascades and queries the database for rules such as `UniqueValue`.
 *
 * ```ts
 * const violations = await validateSave(manager, 'Page', { slug: 'home' })
 * const isSlugFree = !violations.some(({ propertyPath }) => propertyPath === 'slug')
 * ```
 *
 * It runs no listener, so it does not see a value that a listener would fill in. It locks nothing either, so a later
 * `save` may still be refused. The data source must be initialised, with `beanValidation()` in its subscribers.
 */
export async function validateSave(
  manager: EntityManager,
  target: EntityTarget<object>,
  values: object | readonly object[],
): Promise<ConstraintViolation[]> {
  const plugin = Plugin.of(dataSourceOf(manager))
  if (!plugin)
    throw new ValidationException(
      'validateSave needs the manager of an initialised data source that has beanValidation() in its subscribers',
    )
  return plugin.inspector.rehearse(manager, target, values)
}
