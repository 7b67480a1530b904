// A process may load version 0.1 of this package beside this one, and neither would see the other's rules. Later
// versions register themselves (see `shared.ts`), but 0.1 does not, so it is recognised by its subscriber class and its
// modules.
import type { DataSource } from 'typeorm'
import { ValidationException } from '../../exceptions.js'
import { decoratorsOf } from '../../metadata/declarations.js'
import { type BeanType, nameOf } from '../../metadata/types.js'
import { applicationRequire } from '../../platform.js'
import { cannotShareWith } from '../../shared.js'
import { isDecorated, typesOf } from '../entity-classes.js'
import { classesOfEntry } from '../subscriber-entries.js'

/** Refuses a subscriber of version 0.1 for entities with our decorators, which it would not check. */
export function requireNoOldSubscriber({ entityMetadatas }: DataSource, subscribers: readonly unknown[]): void {
  const isOld = (entry: unknown): boolean => {
    const base = classesOfEntry(entry).find((type) => nameOf(type) === 'BeanValidationEventListener')
    return !!base && Object.hasOwn(base as object, 'options') && !Object.hasOwn(base as object, Symbol.hasInstance)
  }
  if (subscribers.some(isOld) && entityMetadatas.some(isDecorated))
    throw new ValidationException(cannotShareWith('0.1'))
}

/** Refuses entities with decorators of version 0.1, which we would not check. */
export function requireNoOldDecorators({ entityMetadatas }: DataSource): void {
  for (const [file, loaded] of Object.entries(applicationRequire().cache)) {
    if (!/[\\/]metadata[\\/]declarations\.js$/.test(file)) continue
    const theirs = (loaded?.exports as { decoratorsOf?: typeof decoratorsOf } | undefined)?.decoratorsOf
    const isHidden = (type: BeanType): boolean => ![undefined, decoratorsOf(type)].includes(theirs?.(type))
    if (entityMetadatas.flatMap(typesOf).some(isHidden)) throw new ValidationException(cannotShareWith('0.1'))
  }
}
