import type { DataSource, EntityManager, EntityMetadata, QueryFailedError } from 'typeorm'
import type { RelationMetadata } from 'typeorm/metadata/RelationMetadata.js'
import type { WriteOperation } from '../engine/violation.js'
import type { MaybePromise } from '../support.js'
import type { WriteQueue } from './sqlite-queue/queue.js'

export type { ColumnMetadata } from 'typeorm/metadata/ColumnMetadata.js'
export type { EmbeddedMetadata } from 'typeorm/metadata/EmbeddedMetadata.js'
export type { RelationMetadata }

/** One row that TypeORM is about to write, whichever method asked for it. */
export interface Write {
  readonly operation: WriteOperation
  readonly metadata: EntityMetadata
  /** What the caller passed. Deleting by criteria has nothing to show. */
  readonly given: object | undefined
  /** The row as it is now, where TypeORM has loaded it. */
  readonly stored?: object | undefined
  /** The property paths that an insert is limited to. */
  readonly columns?: readonly string[] | undefined
  /** Only from `save`, which works out more than the object shows. */
  readonly changes?: Changes
  /** Its place in the caller's batch. */
  index(): number
}

export interface Changes {
  /** False for a row that only owns a collection that may have changed. */
  readonly isWritten: boolean
  /** Whether a column, or a relation with join columns, is going to be written. */
  includes(member: object): boolean
  /** The entity that a relation will point to once that has been inserted or attached. */
  parentThrough(relation: RelationMetadata): object | undefined
}

/** The two moments at which the rows of a call are shown. */
export type Phase = 'beforeListeners' | 'afterListeners'

/** What the plugin does for one data source. */
export interface ActivePlugin {
  /** Whether rows of this entity are to be shown at all. */
  watches(metadata: EntityMetadata, phase: Phase): boolean
  /** Throws or rejects to refuse the rows. */
  inspect(writes: readonly Write[], phase: Phase, manager: EntityManager): MaybePromise<void>
  /** Gives the error to throw in place of a failed query's. */
  readonly translate: ((error: QueryFailedError) => Error) | undefined
  readonly queue: WriteQueue | undefined
  /** Whether a listener, a subscriber, a validator, a tree or the query cache can make one write wait for another. */
  readonly mayWriteWithinWrites: boolean
  /** Tells the CHECKs that we made from any other. */
  readonly ownChecks: OwnChecks | undefined
}

export interface OwnChecks {
  readonly prefix: string
  readonly dialect: 'sqlite' | 'postgres' | 'mariadb' | 'mysql'
}

/** Every hook looks here first, and does nothing for a data source that has no entry. */
export const activePlugins = new WeakMap<DataSource, ActivePlugin>()
