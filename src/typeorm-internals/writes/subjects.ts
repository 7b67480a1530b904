import type { ObjectLiteral } from 'typeorm'
import type { Subject } from 'typeorm/persistence/Subject.js'
import type { RelationMetadata } from '../metadata.js'
import { updateOf } from './builder-values.js'
import { DocumentValues } from './document-values.js'
import { WRITE_KINDS, type WriteKind } from './kinds.js'
import { relatedTo } from './relations.js'
import { type Save, SubjectValues } from './subject-values.js'
import type { Values, Write } from './write.js'

/**
 * Turns TypeORM's subjects, its records of the rows of a save, into writes. They show what its events leave out:
 * orphans, cascaded parents and changed collections.
 */
export function writesOf(subjects: readonly Subject[], save: Save, indexOf: (subject: Subject) => number): Write[] {
  const writes: Write[] = []
  for (const subject of subjects) {
    const { metadata, entity: given, databaseEntity: stored, identifier } = subject
    const index = (): number => indexOf(subject)
    const values = save.writesDocuments ? new DocumentValues(subject, save) : new SubjectValues(subject, save)
    if (!given) writes.push(...writesOfRelatedRow(subject, values, index))
    else if (subject.mustBeInserted) writes.push({ kind: WRITE_KINDS.insert, metadata, given, values, index })
    else if (stored) {
      const kind = kindWithoutValues(subject)
      if (kind) writes.push({ kind, metadata, given, stored, identifier, index })
      else if (subject.canBeUpdated)
        writes.push({ kind: WRITE_KINDS.update, metadata, given, stored, identifier, values, index })
    }
  }
  return writes
}

/** The kind of a removal or a recovery, neither of which writes any of the caller's values. */
function kindWithoutValues(subject: Subject): WriteKind | undefined {
  if (subject.mustBeRemoved) return WRITE_KINDS.remove
  if (subject.mustBeSoftRemoved) return WRITE_KINDS.softRemove
  return subject.mustBeRecovered ? WRITE_KINDS.recover : undefined
}

/** The writes to a row that the caller did not pass, and that the save attaches to a parent or takes from one. */
function writesOfRelatedRow(subject: Subject, values: Values, index: () => number): Write[] {
  const { metadata, identifier, changeMaps } = subject
  // TypeORM also "detaches" the row of an empty one-to-one relation, whose id is null.
  if (!identifier || Object.values(identifier).includes(null)) return []
  if (!subject.mustBeRemoved && !subject.mustBeSoftRemoved) {
    return changeMaps.flatMap(({ relation, value }): Write[] => {
      if (!relation) return []
      const given = relation.createValueMap(values.through(relation)) as object
      return [
        {
          kind: WRITE_KINDS.partialUpdate,
          metadata,
          given,
          identifier,
          values,
          orphan: value === null ? 'nullified' : undefined,
          index,
        },
      ]
    })
  }
  // TypeORM 1 deletes an orphan that it was told to nullify, if the join column is NOT NULL.
  const nullified = relationsLeftBy(subject).filter(
    ({ orphanedRowAction = 'nullify' }) => orphanedRowAction === 'nullify',
  )
  return [
    ...nullified.map((relation): Write => ({
      ...updateOf(metadata, relation.createValueMap(null) as object, relation.joinColumns),
      orphan: 'deleted',
      index,
    })),
    {
      kind: subject.mustBeRemoved ? WRITE_KINDS.delete : WRITE_KINDS.softDelete,
      metadata,
      given: undefined,
      identifier,
      index,
    },
  ]
}

function relationsLeftBy({ metadata, identifier, parentSubject }: Subject): RelationMetadata[] {
  if (!parentSubject?.databaseEntity) return []
  const holdsIt = (children: unknown): boolean =>
    Array.isArray(children) && children.some((child: ObjectLiteral) => metadata.compareEntities(child, identifier!))
  const { entity, databaseEntity } = parentSubject
  return parentSubject.metadata.oneToManyRelations
    .filter((relation) => relation.inverseEntityMetadata === metadata)
    .filter((relation) => holdsIt(relatedTo(relation, databaseEntity)) && !holdsIt(relatedTo(relation, entity)))
    .flatMap((relation) => relation.inverseRelation ?? [])
}
