import type { DataSource, EntityManager, EntityMetadata, QueryFailedError } from 'typeorm'
import type { MaybePromise } from '../support.js'
import type { WriteQueue } from './sqlite-queue/queue.js'
import type { Batch } from './writes/write.js'

/** The two moments at which the rows of a call are shown. */
export type Phase = 'beforeListeners' | 'afterListeners'

/** What the plugin does for one data source. */
export interface ActivePlugin {
  /** Whether rows of this entity are to be shown at all. */
  watches(metadata: EntityMetadata, phase: Phase): boolean
  /** Throws or rejects to refuse the rows. */
  inspect(batch: Batch, phase: Phase, manager: EntityManager): MaybePromise<void>
  /** Gives the error to throw in place of a failed query's. */
  readonly translate: ((error: QueryFailedError) => Error) | undefined
  /** Whether a key that does not fit its column is a violation. */
  readonly checksKeys: boolean
  readonly queue: WriteQueue | undefined
  /** Tells the CHECKs that we made from any other. */
  readonly ownChecks: OwnChecks | undefined
}

export interface OwnChecks {
  readonly prefix: string
  readonly dialect: 'sqlite' | 'postgres' | 'mariadb' | 'mysql'
}

/** Every hook looks here first, and does nothing for a data source that has no entry. */
export const activePlugins = new WeakMap<DataSource, ActivePlugin>()
