import type { EntityMetadata } from 'typeorm'
import type { Subject } from 'typeorm/persistence/Subject.js'
import type { RelationMetadata } from '../metadata.js'

/** The relations whose join columns are nullable to TypeORM, and are not to a CHECK of ours. */
export const checkedRelations = new WeakSet<RelationMetadata>()

/**
 * TypeORM may insert a row before its new parent, and fill in a nullable key afterwards. It does so for an entity that has
 * some NOT NULL relation, and for a parent of a single-table subclass. The CHECK would refuse that row, so this moves
 * such parents ahead, and keeps TypeORM's order otherwise.
 */
export function withParentsFirst(inserts: Subject[]): Subject[] {
  if (inserts.length < 2) return inserts
  const entities = [...new Set(inserts.map(({ metadata }) => metadata))]
  const hasChecked = ({ relationsWithJoinColumns }: EntityMetadata): boolean =>
    relationsWithJoinColumns.some((relation) => checkedRelations.has(relation))
  if (entities.length < 2 || !entities.some(hasChecked)) return inserts

  const met = new Set<EntityMetadata>()
  const afterItsParents = (entity: EntityMetadata): EntityMetadata[] => {
    if (met.has(entity) || !entities.includes(entity)) return []
    met.add(entity)
    const parents = entity.relationsWithJoinColumns
      .filter((relation) => !relation.isNullable || checkedRelations.has(relation))
      .flatMap(({ inverseEntityMetadata: parent }) => [parent, ...parent.childEntityMetadatas])
    return [...parents.flatMap(afterItsParents), entity]
  }
  const sorted = entities.flatMap(afterItsParents)
  if (sorted.every((entity, i) => entity === entities[i])) return inserts
  return sorted.flatMap((entity) => inserts.filter(({ metadata }) => metadata === entity))
}
