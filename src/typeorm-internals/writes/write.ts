import type { EntityMetadata } from 'typeorm'
import type { ColumnMetadata, RelationMetadata } from '../metadata.js'
import type { WriteKind } from './kinds.js'
import type { UpsertGuard } from './upsert-guard.js'

/** One row that TypeORM is about to write, whichever method asked for it. */
export interface Write {
  readonly kind: WriteKind
  readonly metadata: EntityMetadata
  /** What the caller passed. Deleting by criteria has nothing to show. */
  readonly given: object | undefined
  /** The row as it is now, where TypeORM has loaded it. */
  readonly stored?: object | undefined
  /** The values that TypeORM will really send. A removal has none. */
  readonly values?: Values | undefined
  /**
   * For a row that is taken out of its parent: whether TypeORM sets its reference to NULL, or deletes the row because
   * the reference is NOT NULL.
   */
  readonly orphan?: 'nullified' | 'deleted' | undefined
  /** Which stored rows it changes: by their key, by an update's criteria, or by an upsert's conflict. */
  readonly identifier?: object | undefined
  readonly criteria?: () => Criteria
  readonly conflict?: Conflict | undefined
  /** Its place in the caller's batch. */
  index(): number
}

/** Which rows an update changes, as pieces of SQL with named parameters. */
export interface Criteria {
  /** Common table expressions. */
  readonly preamble: string
  readonly where: string
  /** The `ORDER BY` and `LIMIT` clauses, if only the first rows are updated. */
  readonly limit: string | undefined
  readonly parameters: Record<string, unknown>
}

/** What an insert does where it meets a stored row, as the builder has it. */
export interface Conflict {
  /** The names of the key's columns, or the name of its constraint. None where any key will do. */
  readonly target: readonly string[] | string | undefined
  /** The names of the columns that get the new row's values. */
  readonly overwritten: readonly string[]
  /** The names of the columns that are set to something other than the new row's values. */
  readonly assigned: readonly string[]
  /** The `WHERE` of the conflict target, which selects a partial index. */
  readonly indexPredicate?: Fragment | undefined
  /** What the stored row must meet to be overwritten. */
  readonly overwriteCondition?: Fragment | undefined
  /** All that follows `ON CONFLICT`, where the caller has written it. It stands in place of the above. */
  readonly clause?: string | undefined
}

/** A condition in the caller's SQL. */
export interface Fragment {
  readonly sql: string
  /** The values of its named parameters. */
  readonly parameters: Record<string, unknown>
  /** What it calls the table, where that is not the table's name. */
  readonly alias: string | undefined
}

/**
 * Stands for a foreign key that is not known yet, because the same call has still to insert the row that it refers to.
 */
export const PENDING_KEY = Symbol('pending key')

/** What will really reach a row, which is not always what the caller's object shows. */
export interface Values {
  /** False for a stored row in which no column changes. One of its collections may still have changed. */
  readonly isWritten: boolean
  /** Whether they go to the driver as they are, past transformers and TypeORM's conversions. */
  readonly areRaw?: boolean
  /** Whether the database is told to store what it can of a value, and not to refuse it. */
  readonly ignoresErrors?: boolean
  /** Whether the caller has named the columns to insert, which makes TypeORM send a generated key too. */
  readonly listsColumns?: boolean
  /** What a column gets, before its transformer: `undefined` for nothing, a function for SQL, or `PENDING_KEY`. */
  of(column: ColumnMetadata): unknown
  /** The entity that a relation is given, or those of a collection that will be linked. */
  through(relation: RelationMetadata): unknown
}

/** The rows of one call. */
export interface Batch {
  /** What would be written now. */
  read(): readonly Write[]
  /** As `read`, with the rows of entities that have no rules. */
  readAll?(): readonly Write[]
  /**
   * Makes TypeORM work out its changes again. A save writes the values that the objects had when it compared them with
   * the stored rows, and the caller may have changed them since.
   */
  readonly refresh?: (() => void) | undefined
  /** Whether a transaction was open before the call, so that its snapshot may be older than the call. */
  readonly joinsTransaction?: boolean | undefined
  /** The guard for an upsert. Only a builder has one, because only its statement can be sent again. */
  readonly guard?: UpsertGuard | undefined
}
