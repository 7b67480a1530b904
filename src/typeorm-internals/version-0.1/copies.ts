// Version 0.1 keeps its declarations to itself and announces nothing, so it has to be recognised by what it leaves behind.
import type { DataSource, EntityMetadata } from 'typeorm'
import { ValidationException } from '../../exceptions.js'
import { decoratorsOf } from '../../metadata/declarations.js'
import { type BeanType, hierarchyOf, nameOf } from '../../metadata/types.js'
import { applicationRequire } from '../../platform.js'
import { cannotShareWith } from '../../shared.js'
import { classesOfEntry } from '../subscriber-entries.js'

const typesOf = ({ target, allEmbeddeds }: EntityMetadata): BeanType[] =>
  [target, ...allEmbeddeds.map(({ type }) => type)].flatMap(hierarchyOf)

export const isDecorated = (metadata: EntityMetadata): boolean => typesOf(metadata).some((type) => decoratorsOf(type))

/** Its subscriber would not see our decorators. */
export function requireNoOldSubscriber({ entityMetadatas }: DataSource, subscribers: readonly unknown[]): void {
  const isOld = (entry: unknown): boolean => {
    const base = classesOfEntry(entry).find((type) => nameOf(type) === 'BeanValidationEventListener')
    return !!base && Object.hasOwn(base as object, 'options') && !Object.hasOwn(base as object, Symbol.hasInstance)
  }
  if (subscribers.some(isOld) && entityMetadatas.some(isDecorated))
    throw new ValidationException(cannotShareWith('0.1'))
}

/** We would not see its decorators. */
export function requireNoOldDecorators({ entityMetadatas }: DataSource): void {
  for (const [file, loaded] of Object.entries(applicationRequire().cache)) {
    if (!/[\\/]metadata[\\/]declarations\.js$/.test(file)) continue
    const theirs = (loaded?.exports as { decoratorsOf?: typeof decoratorsOf } | undefined)?.decoratorsOf
    const isHidden = (type: BeanType): boolean => ![undefined, decoratorsOf(type)].includes(theirs?.(type))
    if (entityMetadatas.flatMap(typesOf).some(isHidden)) throw new ValidationException(cannotShareWith('0.1'))
  }
}
