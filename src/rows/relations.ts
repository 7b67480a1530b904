import type { Slot } from '../entities/shape.js'
import { prototypeOf } from '../metadata/types.js'
import { orUnknown, UNKNOWN } from '../metadata/unknown.js'
import { isList, isMissing } from '../support.js'
import type { ColumnMetadata, RelationMetadata } from '../typeorm-internals/metadata.js'
import { hasIdProperty, isEntity, relatedIn } from '../typeorm-internals/writes/relations.js'
import { PENDING_KEY } from '../typeorm-internals/writes/write.js'
import type { RowState } from './state.js'

export type RelationSlot = Extract<Slot, { kind: 'relation' }>

/**
 * The property under which a stored row holds a column's value. For a join column that has no property of its own this
 * is a made-up name, which only an audit fills.
 */
export function storedKeyOf(column: ColumnMetadata): string {
  return hasIdProperty(column) ? column.propertyName : `key ${column.databaseName}`
}

/** What a join column holds now, if the stored row says. */
function storedKey(column: ColumnMetadata, { stored }: RowState): unknown {
  const own = stored?.[storedKeyOf(column)]
  if (own !== undefined) return own
  const related = relatedIn(column.relationMetadata!, stored)
  return isEntity(related) ? column.referencedColumn?.getEntityValue(related) : related
}

/** The value that a join column ends up with, where the write mentions its relation or its id property. */
export function keyOf(column: ColumnMetadata, row: RowState): unknown {
  const { state, knowledge, given } = row
  const sent = state.sent(column)
  if (sent !== undefined || knowledge === 'whole' || knowledge === 'partial') return sent
  const isMentioned =
    relatedIn(column.relationMetadata!, given) !== undefined ||
    (hasIdProperty(column) && given?.[column.propertyName] !== undefined)
  return knowledge === 'stored' || isMentioned ? storedKey(column, row) : undefined
}

/** Whether the row will point to another: true, false, or `UNKNOWN` where the write does not say. */
export function isLinked({ keys: models }: RelationSlot, row: RowState): boolean | typeof UNKNOWN {
  const keys = models.map(({ column, isFilledIn }) => {
    const key = keyOf(column, row)
    if (
      typeof key === 'function' ||
      !(row.knowledge === 'whole' ? column.isInsert : column.isUpdate || row.knowledge === 'stored')
    )
      return undefined
    return key === undefined && row.knowledge === 'whole' && !isFilledIn ? null : key
  })
  return keys.includes(null) ? false : keys.includes(undefined) ? UNKNOWN : true
}

/** The related entity or collection, null where there is none, or `UNKNOWN` where it is not loaded. */
export function relatedOf(slot: RelationSlot, row: RowState): unknown {
  const { relation } = slot
  if (row.knowledge === 'stored') return storedOrGiven(relatedIn(relation, row.given), slot, row)
  const related = row.state.write.values!.through(relation)
  if (!relation.isWithJoinColumn) return row.knowledge === 'whole' ? related : orUnknown(related)
  if (isLinked(slot, row) === false) return null
  return isEntity(related) ? related : UNKNOWN
}

/**
 * An instance of the related entity that has only its key. A validator that reads any other property of it is skipped.
 */
export function stubOf({ relation }: RelationSlot, row: RowState): object {
  const { target, columns, relations, embeddeds } = relation.inverseEntityMetadata
  const stub = Object.create(prototypeOf(target)) as object
  for (const { propertyPath } of [...columns, ...relations, ...embeddeds]) {
    Object.defineProperty(stub, propertyPath.split('.')[0]!, { get: row.state.unknownReads.read, configurable: true })
  }
  for (const column of relation.joinColumns) {
    const value = keyOf(column, row)
    const { referencedColumn: referenced } = column
    if (value !== PENDING_KEY && referenced && !referenced.embeddedMetadata && !referenced.isVirtual)
      Object.defineProperty(stub, referenced.propertyName, { value, enumerable: true })
  }
  return stub
}

/**
 * The value of a relation for a write that checks the stored row, such as `remove`. That row has only the ids of
 * related rows, and not for every relation. So the caller's objects are used where they have the same ids, or where the
 * stored row has none.
 */
function storedOrGiven(given: unknown, slot: RelationSlot, row: RowState): unknown {
  const { relation } = slot
  const stored = relatedIn(relation, row.stored)
  if (stored === undefined) return relation.isWithJoinColumn && isLinked(slot, row) === false ? null : orUnknown(given)
  if (idsOf(relation, stored).length === 0) return isList(stored) ? stored : null
  return given !== undefined && haveSameIds(relation, given, stored) ? given : stored
}

/** TypeORM sets a key to NULL again whenever its relation is null, which is no change. */
export function changesKey(column: ColumnMetadata, row: RowState): boolean {
  const sent = row.state.sent(column)
  return sent !== undefined && !(sent === null && storedKey(column, row) === null)
}

export function hasChanged(relation: RelationMetadata, row: RowState): boolean {
  if (relation.isWithJoinColumn) return relation.joinColumns.some((column) => changesKey(column, row))
  const given = row.state.write.values!.through(relation)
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
