import type { EntityMetadata } from 'typeorm'
import { decoratorsOf } from '../metadata/declarations.js'
import { type BeanType, hierarchyOf } from '../metadata/types.js'

/** The classes that may declare rules for an entity: its own, those of its embedded objects, and their superclasses. */
export const typesOf = ({ target, allEmbeddeds }: EntityMetadata): BeanType[] =>
  [target, ...allEmbeddeds.map(({ type }) => type)].flatMap(hierarchyOf)

export const isDecorated = (metadata: EntityMetadata): boolean => typesOf(metadata).some((type) => decoratorsOf(type))
