import type { EntityMetadata } from 'typeorm'
import type { QueryExpressionMap } from 'typeorm/query-builder/QueryExpressionMap.js'

/** What we use of a query builder. Most of it is protected in TypeORM's own types. */
export interface Builder {
  readonly expressionMap: QueryExpressionMap
  /** The paths of the columns and relations that an update's object names. */
  createPropertyPath(metadata: EntityMetadata, values: object): string[]
}
