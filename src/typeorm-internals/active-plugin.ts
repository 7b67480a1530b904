import type { DataSource, EntityManager, EntityMetadata, QueryFailedError, QueryRunner } from 'typeorm'
import type { MaybePromise } from '../support.js'
import type { RuleSchema } from './schema/rule-schema.js'
import type { WriteQueue } from './turns/queue.js'
import type { Batch } from './writes/write.js'

/** The two moments at which the rows of a call are shown. */
export type Phase = 'beforeListeners' | 'afterListeners'

export type Queries = 'none' | 'reads' | 'locks'

/** Judges the rows that the hooks in `writes/` find. */
export interface WriteInspector {
  /** Whether the rows of this entity that the calling code writes are to be shown at all. */
  watches(metadata: EntityMetadata, phase: Phase): boolean
  /** Throws or rejects to refuse the rows. Any call may return a promise, and the write must then wait for it. */
  inspect(batch: Batch, phase: Phase, manager: EntityManager): MaybePromise<void>
  /** Whether the verdict on a row of this entity may depend on stored rows. */
  mayQuery(metadata: EntityMetadata): boolean
  /** Whether a builder that may lock rows has listeners, whose writes are to be undone if it is refused. */
  locksWithListeners(metadata: EntityMetadata, batch: Batch): boolean
  /** What inspecting a builder's rows will do on a server. To be asked just before that. */
  queriesFor(metadata: EntityMetadata, batch: Batch, runner: QueryRunner): MaybePromise<Queries>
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
  /** Only on SQLite. */
  readonly queue: WriteQueue | undefined
  /** Only on a server: whether a call takes a turn on its runner for its own transaction alone, or for stored rows too. */
  readonly runnerTurns: 'transactions' | 'all' | undefined
  /** Only under `triggers: true`. It is shown each statement, and sends it. */
  readonly watchStatement:
    ((sql: string, runner: QueryRunner, send: () => Promise<unknown>) => Promise<unknown>) | undefined
  /** None for a database whose DDL we do not write. */
  readonly schema: RuleSchema | undefined
}

/** Every hook looks here first, and does nothing for a data source that has no entry. */
export const activePlugins = new WeakMap<DataSource, ActivePlugin>()
