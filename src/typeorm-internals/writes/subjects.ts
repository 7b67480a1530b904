import type { ObjectLiteral } from 'typeorm'
import type { Changes, RelationMetadata, Write } from '../active-plugin.js'
import { Subject } from '../classes.js'
import { relatedTo } from './relations.js'

/** Reads off TypeORM's subjects what its events leave out: orphans, cascaded parents and changed collections. */
export function writesOf(subjects: readonly Subject[], indexOf: (subject: Subject) => number): Write[] {
  const writes: Write[] = []
  for (const subject of subjects) {
    const { metadata, entity: given, databaseEntity: stored } = subject
    const index = (): number => indexOf(subject)
    if (!given) writes.push(...writesOfBystander(subject, index))
    else if (subject.mustBeInserted)
      writes.push({ operation: 'insert', metadata, given, changes: new SubjectChanges(subject), index })
    else if (stored) {
      const operation = removalOf(subject) ?? (subject.mustBeRecovered ? 'recover' : 'update')
      if (operation === 'update' && !subject.canBeUpdated) continue
      writes.push({ operation, metadata, given, stored, changes: new SubjectChanges(subject), index })
    }
  }
  return writes
}

function removalOf(subject: Subject): 'remove' | 'softRemove' | undefined {
  return subject.mustBeRemoved ? 'remove' : subject.mustBeSoftRemoved ? 'softRemove' : undefined
}

/** A row that the caller did not pass, and that is attached to a parent or taken from one. */
function writesOfBystander(subject: Subject, index: () => number): Write[] {
  const { metadata, identifier, changeMaps } = subject
  // TypeORM also "detaches" the row of an empty one-to-one relation, whose id is null.
  if (!identifier || Object.values(identifier).includes(null)) return []
  const setting = (relation: RelationMetadata, value: unknown): Write => {
    const given = relation.createValueMap(value instanceof Subject ? value.entity : value) as object
    return { operation: 'update', metadata, given, changes: new SubjectChanges(subject), index }
  }
  const removal = removalOf(subject)
  if (!removal) return changeMaps.flatMap(({ relation, value }) => (relation ? [setting(relation, value)] : []))
  // TypeORM 1 deletes an orphan that it was told to nullify, if the join column is NOT NULL.
  const nullified = relationsLeftBy(subject).filter(
    ({ orphanedRowAction = 'nullify' }) => orphanedRowAction === 'nullify',
  )
  return [
    ...nullified.map((relation) => setting(relation, null)),
    { operation: removal, metadata, given: undefined, index },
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

class SubjectChanges implements Changes {
  readonly #subject: Subject

  constructor(subject: Subject) {
    this.#subject = subject
  }

  get isWritten(): boolean {
    return !this.#subject.databaseEntity || Boolean(this.#subject.mustBeUpdated)
  }

  includes(member: object): boolean {
    return this.#subject.changeMaps.some(({ column, relation }) => column === member || relation === member)
  }

  parentThrough(relation: RelationMetadata): object | undefined {
    const value: unknown = this.#subject.changeMaps.findLast((change) => change.relation === relation)?.value
    return value instanceof Subject ? value.entity : undefined
  }
}
