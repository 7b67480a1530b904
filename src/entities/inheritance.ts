// Under single-table inheritance, several entities share one table.
import type { EntityMetadata } from 'typeorm'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/** The entity that owns the table. */
export function rootOf(metadata: EntityMetadata): EntityMetadata {
  return metadata.tableType === 'entity-child' ? rootOf(metadata.parentEntityMetadata) : metadata
}

/** The entities that share a table with this one and inherit from it, itself first. */
export function familyOf(metadata: EntityMetadata): EntityMetadata[] {
  return [metadata, ...metadata.childEntityMetadatas]
}

/**
 * The column's metadata in the entity that owns the table. A single-table subclass has only copies of embedded columns.
 */
export function tableColumnOf(column: ColumnMetadata, metadata: EntityMetadata): ColumnMetadata {
  return rootOf(metadata).findColumnWithDatabaseName(column.databaseName) ?? column
}
