import type { Subject } from 'typeorm/persistence/Subject.js'
import { isEqual } from '../../equality.js'
import { isMissing } from '../../support.js'
import type { ColumnMetadata } from '../metadata.js'
import { holderOf } from './relations.js'
import { type Save, SubjectValues } from './subject-values.js'

/**
 * What `save` writes on MongoDB. There TypeORM sends the object itself, whatever a column says about `insert`, `update`
 * or a transformer. An update replaces each embedded document that the object has, and so erases what that leaves out.
 */
export class DocumentValues extends SubjectValues {
  readonly areRaw = true
  readonly #subject: Subject

  constructor(subject: Subject, save: Save) {
    super(subject, save)
    this.#subject = subject
  }

  override of(column: ColumnMetadata): unknown {
    const { entity, databaseEntity } = this.#subject
    if (!entity || column.relationMetadata) return super.of(column)
    const value = holderOf(column, entity)?.[column.propertyName]
    if (!databaseEntity) return value

    const stored = holderOf(column, databaseEntity)?.[column.propertyName]
    if (value === undefined) return !isMissing(stored) && this.#replacesHolderOf(column, entity) ? null : undefined
    // TypeORM's own list of changes compares values as an SQL column would hold them.
    return isEqual(value, stored) ? undefined : value
  }

  #replacesHolderOf({ embeddedMetadata }: ColumnMetadata, entity: object): boolean {
    const [outermost] = embeddedMetadata?.parentPropertyNames ?? []
    if (outermost === undefined) return false
    // TypeORM builds the update from what each column finds in the object.
    return this.#subject.metadata.columns.some((column) => column.getEntityValueMap(entity)?.[outermost] !== undefined)
  }
}
