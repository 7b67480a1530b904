import type { Subject } from 'typeorm/persistence/Subject.js'
import { cached, isObject } from '../../support.js'
import { typeorm } from '../exports.js'
import { relatedTo } from './relations.js'

/**
 * Returns a function that says which element of the caller's array a row is, or was cascaded from. Only a violation
 * needs that, so nothing is worked out until it is first called.
 */
export function batchIndex(
  batch: readonly unknown[] | undefined,
  subjects: readonly Subject[],
): (subject: Subject) => number {
  let indexes: Map<unknown, number> | undefined
  return ({ entity, parentSubject, changeMaps }) => {
    indexes ??= indexesOf(batch ?? [], subjects)
    const parent =
      parentSubject ??
      (changeMaps.find(({ value }) => typeorm.InstanceChecker.isSubject(value))?.value as Subject | undefined)
    return indexes.get(entity) ?? indexes.get(parent?.entity) ?? 0
  }
}

function indexesOf(batch: readonly unknown[], subjects: readonly Subject[]): Map<unknown, number> {
  const indexes = new Map<unknown, number>()
  batch.forEach((entity, index) => cached(indexes, entity, () => index))
  const relationsOf = new Map(subjects.map(({ entity, metadata }) => [entity as unknown, metadata.relations]))
  // A map's iterator also visits the entries added on the way, which makes this a breadth-first search.
  for (const [entity, index] of indexes) {
    const related = relationsOf.get(entity)?.flatMap((relation) => relatedTo(relation, entity as object)) ?? []
    for (const other of related) if (isObject(other)) cached(indexes, other, () => index)
  }
  return indexes
}
