import type { Subject } from 'typeorm/persistence/Subject.js'
import { isList, isMissing } from '../../support.js'
import { typeorm } from '../exports.js'
import type { ColumnMetadata, RelationMetadata } from '../metadata.js'
import { hasIdProperty, isEntity, relatedTo } from './relations.js'
import { PENDING_KEY, type Values } from './write.js'

/** What the rows of one `save` have in common. */
export interface Save {
  /** False under `reload: false`, where TypeORM never learns a generated key. */
  readonly learnsKeys: boolean
  /** True on MongoDB. */
  readonly writesDocuments: boolean
  /** Whether the call writes this object too. */
  includes(entity: unknown): boolean
}

/** What `save` writes: the changes that TypeORM has worked out, whatever has happened to the object since. */
export class SubjectValues implements Values {
  readonly #subject: Subject
  readonly #save: Save

  constructor(subject: Subject, save: Save) {
    this.#subject = subject
    this.#save = save
  }

  get isWritten(): boolean {
    return !this.#subject.databaseEntity || Boolean(this.#subject.mustBeUpdated)
  }

  of(column: ColumnMetadata): unknown {
    const { mustBeInserted, changeMaps } = this.#subject
    if (!(mustBeInserted ? column.isInsert : column.isUpdate)) return undefined
    // Columns are compared by their path, since a single-table subclass has copies of its parent's embedded columns.
    const own: unknown = changeMaps.find((change) => change.column?.propertyPath === column.propertyPath)?.value
    const change = column.relationMetadata && this.#changeOf(column.relationMetadata)
    if (!change) return own

    const related: unknown = change.value
    if (!isEntity(related)) {
      if (!hasIdProperty(column)) return related
      // If the join column has an id property of its own, TypeORM ignores a null or a bare key in the relation. It
      // writes the column all the same, with the id property's new value, or with NULL in an update that has none.
      return own !== undefined || mustBeInserted ? own : null
    }
    const isSaved = typeorm.InstanceChecker.isSubject(related)
    const key: unknown = column.referencedColumn?.getEntityValue(isSaved ? related.entity! : related)
    if (!isMissing(key)) return key
    return isSaved && this.#save.learnsKeys ? PENDING_KEY : own
  }

  through(relation: RelationMetadata): unknown {
    const { entity, identifier } = this.#subject
    const given = relatedTo(relation, entity)
    if (relation.isWithJoinColumn) {
      const related: unknown = this.#changeOf(relation)?.value ?? given
      return typeorm.InstanceChecker.isSubject(related) ? related.entity : related
    }
    if (isMissing(given) || !relation.persistenceEnabled) return given

    // TypeORM passes over a bare key, and an object that is neither stored nor cascaded.
    const isLinked = (other: unknown): boolean =>
      (identifier !== undefined || this.#save.learnsKeys) &&
      isEntity(other) &&
      (relation.inverseEntityMetadata.hasAllPrimaryKeys(other) || this.#save.includes(other))
    if (!isList(given)) return relation.isOneToOne && isLinked(given) ? given : null
    return given.every(isLinked) ? given : given.filter(isLinked)
  }

  #changeOf({ propertyPath }: RelationMetadata): Subject['changeMaps'][number] | undefined {
    return this.#subject.changeMaps.findLast(({ relation }) => relation?.propertyPath === propertyPath)
  }
}
