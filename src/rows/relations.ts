import { UNKNOWN } from '../metadata/model.js'
import { isDate, isList, isMissing, isObject } from '../support.js'
import type { ColumnMetadata, RelationMetadata } from '../typeorm-internals/active-plugin.js'
import { loadedLazily, relatedIn } from '../typeorm-internals/writes/relations.js'
import { isFilledIn, orUnknown, type RowState } from './state.js'

const isEntity = (value: unknown): value is object => isObject(value) && !isDate(value) && !ArrayBuffer.isView(value)

/** Only a query builder writes a lazy relation that a literal holds as a plain property. */
function givenFor(relation: RelationMetadata, { given, write }: RowState): unknown {
  const isBuilder = !write.changes || (!write.stored && write.operation === 'update')
  return given && relation.isLazy && isBuilder ? loadedLazily(given, relation.propertyName) : relatedIn(relation, given)
}

/** The value that a join column gets, from the relation or from an id property. `undefined` where neither says. */
export function keyOf(column: ColumnMetadata, relation: RelationMetadata, row: RowState): unknown {
  const { given, write, knowledge } = row
  const parent = write.changes?.parentThrough(relation)
  const related = parent ?? givenFor(relation, row)
  const hasIdProperty = column.propertyName !== relation.propertyName
  const own = hasIdProperty ? given?.[column.propertyName] : undefined
  const isSave = knowledge === 'merged'

  // `save` lets a null relation erase the key, and an insert or a query builder lets the id property win.
  if (isMissing(related)) return own === undefined || (related === null && isSave) ? related : own
  if (!isEntity(related)) {
    if (!hasIdProperty) return related
    // For a bare key in place of the entity, TypeORM writes the id property, and NULL if that is not being set.
    if (isSave && !write.changes!.includes(column)) return null
    return knowledge === 'whole' ? own : (own ?? null)
  }

  const key: unknown = column.referencedColumn?.getEntityValue(related)
  if (!isMissing(key)) return key
  // A parent that is inserted in the same call has no key yet. Any other entity without one links nothing.
  if (parent) return UNKNOWN
  if (key === undefined && own !== undefined) return own
  return isSave ? key : null
}

/** Where a stored row has a column's value. A join column with no property of its own is there only in an audit. */
export function storedKeyOf({ propertyName, relationMetadata, databaseName }: ColumnMetadata): string {
  return relationMetadata?.propertyName === propertyName ? `key ${databaseName}` : propertyName
}

/** Whether the row will point to another: true, false, or `UNKNOWN` where the write does not say. */
export function isLinked(relation: RelationMetadata, row: RowState): boolean | typeof UNKNOWN {
  const { knowledge, write } = row
  const keys = relation.joinColumns.map((column) => {
    if (knowledge === 'stored') return row.stored?.[storedKeyOf(column)]
    const isLeftOut = write.columns && !write.columns.includes(column.propertyPath)
    const key = isLeftOut ? undefined : keyOf(column, relation, row)
    if (typeof key === 'function' || !(knowledge === 'whole' ? column.isInsert : column.isUpdate)) return undefined
    return key === undefined && knowledge === 'whole' && !isFilledIn(column) ? null : key
  })
  return keys.includes(null) ? false : keys.includes(undefined) ? UNKNOWN : true
}

/** The related entity or collection, null where there is none, or `UNKNOWN` where it is not loaded. */
export function relatedOf(relation: RelationMetadata, row: RowState): unknown {
  const { knowledge, write } = row
  const given = givenFor(relation, row)
  if (knowledge === 'stored') return storedOr(given, relation, row)
  if (!relation.isWithJoinColumn) return knowledge === 'whole' ? given : orUnknown(given)
  if (isLinked(relation, row) === false) return null
  const related = write.changes?.parentThrough(relation) ?? given
  return isEntity(related) ? related : UNKNOWN
}

/** The stored row has only the ids of related rows, and only of some. The caller's objects say more, if they are the same. */
function storedOr(given: unknown, relation: RelationMetadata, row: RowState): unknown {
  const stored = relatedIn(relation, row.stored)
  if (stored === undefined)
    return relation.isWithJoinColumn && isLinked(relation, row) === false ? null : orUnknown(given)
  if (idsOf(relation, stored).length === 0) return isList(stored) ? stored : null
  return given !== undefined && haveSameIds(relation, given, stored) ? given : stored
}

export function hasChanged(relation: RelationMetadata, row: RowState): boolean {
  const changes = row.write.changes!
  if (relation.isWithJoinColumn) return [relation, ...relation.joinColumns].some((member) => changes.includes(member))
  const given = givenFor(relation, row)
  return given !== undefined && !haveSameIds(relation, given, relatedIn(relation, row.stored))
}

function haveSameIds(relation: RelationMetadata, given: unknown, stored: unknown): boolean {
  const [givenIds, storedIds] = [idsOf(relation, given), idsOf(relation, stored)]
  const allHaveIds = givenIds.length === [given ?? []].flat().length
  return allHaveIds && givenIds.sort().join() === storedIds.sort().join()
}

/** Entities that have no id yet are left out, and so is the `{ id: null }` that stands for an empty relation. */
function idsOf({ inverseEntityMetadata }: RelationMetadata, related: unknown): string[] {
  return [related].flat().flatMap((entity) => {
    const keys = isEntity(entity)
      ? inverseEntityMetadata.primaryColumns.map((column): unknown => column.getEntityValue(entity))
      : [null]
    return keys.some(isMissing) ? [] : [JSON.stringify(keys.map(String))]
  })
}
