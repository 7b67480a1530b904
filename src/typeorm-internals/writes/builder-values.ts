import type { EntityMetadata } from 'typeorm'
import type { QueryExpressionMap } from 'typeorm/query-builder/QueryExpressionMap.js'
import { isList, isObject } from '../../support.js'
import type { ColumnMetadata, RelationMetadata } from '../metadata.js'
import { type Builder, entityOf } from './builder.js'
import { conflictOf } from './conflict.js'
import { criteriaOf } from './criteria.js'
import { WRITE_KINDS } from './kinds.js'
import { hasIdProperty, holderOf, isEntity, loadedLazily, withValueAt } from './relations.js'
import type { Batch, Criteria, Values, Write } from './write.js'

/** The rows of a builder. They are read anew each time, since listeners change them. */
export const batchOf = (builder: Builder): Batch => ({ read: () => writesOf(builder) })

function writesOf(builder: Builder): Write[] {
  const { queryType, valuesSet } = builder.expressionMap
  const metadata = entityOf(builder)
  const criteria = (): Criteria => criteriaOf(builder)
  switch (queryType) {
    case 'delete':
      return [{ kind: WRITE_KINDS.delete, metadata, given: undefined, index: () => 0 }]
    case 'soft-delete':
      return [{ kind: WRITE_KINDS.softDelete, metadata, given: undefined, index: () => 0 }]
    case 'restore': {
      const deleteDate = metadata.deleteDateColumn!
      return [{ ...updateOf(metadata, withValueAt({}, deleteDate, null), [deleteDate]), criteria }]
    }
    case 'update':
      // TypeORM refuses an update without values as it writes the SQL.
      if (!isObject(valuesSet)) return []
      return [{ criteria, ...updateOf(metadata, valuesSet, columnsSetBy(builder, metadata, valuesSet)) }]
    default:
      return insertsOf(builder, metadata)
  }
}

function insertsOf(builder: Builder, metadata: EntityMetadata): Write[] {
  const { valuesSet } = builder.expressionMap
  const insert = insertOf(builder.expressionMap, metadata)
  const kind = builder.expressionMap.onUpdate ? WRITE_KINDS.upsert : WRITE_KINDS.insert
  const conflict = conflictOf(builder)
  if (builder.expressionMap.insertFromSelect)
    return conflict
      ? [{ kind: WRITE_KINDS.upsertFromSelect, metadata, conflict, given: undefined, index: () => 0 }]
      : []
  const rows: readonly unknown[] = isList(valuesSet) ? valuesSet : valuesSet ? [valuesSet] : []
  // TypeORM inserts a row of defaults for an element that is no object.
  return rows.map((row, index) => {
    const values = insert(isObject(row) ? row : {})
    return { kind, metadata, conflict, given: values.given, values, index: () => index }
  })
}

/** Unlike `save`, a builder also writes a lazy relation that a literal holds as a plain property. */
function givenFor(relation: RelationMetadata, entity: object): unknown {
  const holder = holderOf(relation, entity)
  return holder && relation.isLazy ? loadedLazily(holder, relation.propertyName) : holder?.[relation.propertyName]
}

/** As TypeORM's `getEntityValue`, which would load a lazy relation. */
function valueIn(entity: object, column: ColumnMetadata): unknown {
  const relation = column.relationMetadata
  if (!relation) return holderOf(column, entity)?.[column.propertyName]
  const related = givenFor(relation, entity)
  const value = isEntity(related) || !hasIdProperty(column) ? related : holderOf(column, entity)?.[column.propertyName]
  return isEntity(value) ? column.referencedColumn?.getEntityValue(value) : value
}

function columnsSetBy(builder: Builder, metadata: EntityMetadata, values: Record<string, unknown>): ColumnMetadata[] {
  const defined: Record<string, unknown> = {}
  // Inherited properties count too.
  for (const key in values) if (values[key] !== undefined) defined[key] = values[key]
  return builder.createPropertyPath(metadata, defined).flatMap((path) => metadata.findColumnsWithPropertyPath(path))
}

/** A column that an update names and finds no value for, as with `{ 'address.city': … }`, is set to NULL. */
export function updateOf(metadata: EntityMetadata, given: object, columns: readonly ColumnMetadata[]): Write {
  const paths = new Set(columns.filter(({ isUpdate }) => isUpdate).map(({ propertyPath }) => propertyPath))
  const values: Values = {
    isWritten: true,
    of: (column) => (paths.has(column.propertyPath) ? (valueIn(given, column) ?? null) : undefined),
    through: (relation) => givenFor(relation, given),
  }
  return { kind: WRITE_KINDS.partialUpdate, metadata, given, values, index: () => 0 }
}

function insertOf(
  { insertColumns: listed, onIgnore, onUpdate }: QueryExpressionMap,
  metadata: EntityMetadata,
): (row: object) => InsertedValues {
  const areRaw = listed.length > 0 && !metadata.columns.some(({ propertyPath }) => listed.includes(propertyPath))
  const manner = {
    areRaw,
    mayUpdate: !!onUpdate,
    ignoresErrors: onIgnore || (isList(onUpdate?.overwrite) && onUpdate.overwrite.length === 0),
  }
  if (!areRaw) return (given) => new InsertedValues(given, listed, manner)

  // If the list of columns names no property, TypeORM takes it for database names, and pairs those with each object's
  // values in their order.
  const columns = listed.map(
    (name) =>
      metadata.findColumnWithDatabaseName(name) ??
      metadata.columns.find(({ databaseName }) => databaseName.toLowerCase() === name.toLowerCase()),
  )
  const paths = columns.flatMap((column) => column?.propertyPath ?? [])
  return (row) => {
    const given = {}
    Object.values(row).forEach((value, i) => columns[i] && withValueAt(given, columns[i], value))
    return new InsertedValues(given, paths, manner)
  }
}

class InsertedValues implements Values {
  readonly isWritten = true
  readonly areRaw: boolean
  readonly mayUpdate: boolean
  readonly ignoresErrors: boolean
  readonly #listed: readonly string[]

  constructor(
    readonly given: object,
    listed: readonly string[],
    manner: Pick<InsertedValues, 'areRaw' | 'mayUpdate' | 'ignoresErrors'>,
  ) {
    this.#listed = listed
    this.areRaw = manner.areRaw
    this.mayUpdate = manner.mayUpdate
    this.ignoresErrors = manner.ignoresErrors
  }

  get listsColumns(): boolean {
    return this.#listed.length > 0
  }

  of(column: ColumnMetadata): unknown {
    const isSent = this.listsColumns ? this.#listed.includes(column.propertyPath) : column.isInsert
    return isSent ? valueIn(this.given, column) : undefined
  }

  /**
   * A builder writes only one table. So for a new row, a relation whose key is in another table stays empty, whatever
   * is given.
   */
  through(relation: RelationMetadata): unknown {
    const related = givenFor(relation, this.given)
    if (relation.isWithJoinColumn || this.mayUpdate || !isObject(related)) return related
    return isList(related) ? [] : null
  }
}
