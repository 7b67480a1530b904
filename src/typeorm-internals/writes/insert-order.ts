import type { EntityMetadata } from 'typeorm'
import type { Subject } from 'typeorm/persistence/Subject.js'
import { typeorm } from '../exports.js'
import type { RelationMetadata } from '../metadata.js'

/**
 * The relations that have a CHECK of ours. TypeORM takes their join columns for nullable, but the CHECK may refuse a
 * NULL.
 */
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

/**
 * The relations that must be set by the INSERT itself. If TypeORM filled them in with a later UPDATE, an index of ours
 * would first see them empty, or a trigger would take that for a change.
 */
export const relationsSetAtOnce = new WeakSet<RelationMetadata>()

/**
 * Where it can, TypeORM inserts all the rows of an entity in one statement. If some of them are the parents of others,
 * it fills in those keys afterwards. This splits the rows into batches so that each row comes after its parents. Rows
 * that refer to each other in a circle come last, and are left to TypeORM.
 */
export function inGenerations(inserts: Subject[]): Subject[][] {
  const hasSuchRelation = ({ changeMaps }: Subject): boolean =>
    changeMaps.some(({ relation }) => relation && relationsSetAtOnce.has(relation))
  if (inserts.length < 2 || !inserts.some(hasSuchRelation)) return [inserts]

  const byEntity = new Map<unknown, Subject>(inserts.map((subject) => [subject.entity, subject]))
  const mustComeFirst = (relation: RelationMetadata): boolean =>
    !relation.isNullable || relation.isTreeParent || checkedRelations.has(relation) || relationsSetAtOnce.has(relation)
  const parentsOf = ({ changeMaps }: Subject): Subject[] =>
    changeMaps.flatMap(({ relation, value }) => {
      const related: unknown = typeorm.InstanceChecker.isSubject(value) ? value.entity : value
      const parent = related ? byEntity.get(related) : undefined
      return relation && parent && mustComeFirst(relation) ? [parent] : []
    })

  const generations: Subject[][] = []
  const waiting = new Map(inserts.map((subject) => [subject, parentsOf(subject)]))
  while (waiting.size > 0) {
    const ready = [...waiting]
      .filter(([, parents]) => !parents.some((parent) => waiting.has(parent)))
      .map(([subject]) => subject)
    generations.push(ready.length > 0 ? ready : [...waiting.keys()])
    for (const subject of generations.at(-1)!) waiting.delete(subject)
  }
  return generations
}
