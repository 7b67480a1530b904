export type { ColumnMetadata } from 'typeorm/metadata/ColumnMetadata.js'
export type { EmbeddedMetadata } from 'typeorm/metadata/EmbeddedMetadata.js'
export type { RelationMetadata } from 'typeorm/metadata/RelationMetadata.js'
