import type { EntityManager, EntityTarget } from 'typeorm'
import type { ConstraintViolation } from '../engine/violation.js'
import { ValidationException } from '../exceptions.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import { Plugin } from './plugin.js'

/** The violations that `manager.save(target, values)` would find, queries included. It runs no listener and writes nothing. */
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
