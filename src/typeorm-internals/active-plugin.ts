import type { DataSource, EntityManager, EntityMetadata, QueryFailedError, QueryRunner } from 'typeorm'
import type { MaybePromise } from '../support.js'
import type { RulePlan, RulePlanOptions } from './schema/checks.js'
import type { WriteQueue } from './sqlite-queue/queue.js'
import type { Batch } from './writes/write.js'

/** The two moments at which the rows of a call are shown. */
export type Phase = 'beforeListeners' | 'afterListeners'

/** Judges the rows that the hooks in `writes/` find. */
export interface WriteInspector {
  /** Whether the rows of this entity that the calling code writes are to be shown at all. */
  watches(metadata: EntityMetadata, phase: Phase): boolean
  /** Throws or rejects to refuse the rows. Any call may return a promise, and the write must then wait for it. */
  inspect(batch: Batch, phase: Phase, manager: EntityManager): MaybePromise<void>
  /** Whether inspecting these rows may lock stored ones, which takes a transaction. */
  takesLocks(metadata: EntityMetadata, batch: Batch): boolean
  /** Whether a row that is no longer deleted may break a rule about other rows. */
  checksRestores(metadata: EntityMetadata): boolean
  /** Whether a key that does not fit its column is a violation. */
  readonly checksKeys: boolean
}

export interface ErrorTranslator {
  /** Gives the error to throw in place of a failed query's. */
  translate(error: QueryFailedError, runner: QueryRunner): Promise<Error>
  /** For a database whose error at a commit can be explained only by the statements before it. */
  readonly noteStatement: ((sql: string) => void) | undefined
}

/** What the plugin does for one data source. */
export interface ActivePlugin {
  readonly inspector: WriteInspector
  readonly hasOtherSubscribers: boolean
  readonly translator: ErrorTranslator | undefined
  readonly queue: WriteQueue | undefined
  /** None for a database whose DDL we do not write. */
  readonly schema:
    | {
        plan(runner: QueryRunner, options: RulePlanOptions): Promise<RulePlan>
        /** Only where TypeORM ignores CHECKs: adds those that had to wait for a table or a column. */
        readonly addMissing: ((plan: RulePlan) => Pick<RulePlan, 'up' | 'down'>) | undefined
      }
    | undefined
}

/** Every hook looks here first, and does nothing for a data source that has no entry. */
export const activePlugins = new WeakMap<DataSource, ActivePlugin>()
