import type { DataSource, EntityManager, EntityMetadata, QueryFailedError, QueryRunner } from 'typeorm'
import type { MaybePromise } from '../support.js'
import type { RuleSchema } from './schema/rule-schema.js'
import type { WriteQueue } from './turns/queue.js'
import type { Batch } from './writes/write.js'

/** The two moments at which the rows of a call are inspected. */
export type Phase = 'beforeListeners' | 'afterListeners'

/** What an inspection asks of the database: nothing, plain reads, or reads that lock rows and so need a transaction. */
export type Queries = 'none' | 'reads' | 'locks'

/** Judges the rows that the hooks in `writes/` find. */
export interface WriteInspector {
  /** Whether the calling code's writes to this entity need inspecting at all. */
  watches(metadata: EntityMetadata, phase: Phase): boolean
  /** Throws or rejects to refuse the rows. Any call may return a promise, and the write must then wait for it. */
  inspect(batch: Batch, phase: Phase, manager: EntityManager): MaybePromise<void>
  /** Whether the verdict on a row of this entity may depend on stored rows. */
  mayQuery(metadata: EntityMetadata): boolean
  /**
   * Whether a builder may lock rows and also has listeners. Its transaction must then begin before the listeners run,
   * so that what they write is undone if the builder is refused.
   */
  locksWithListeners(metadata: EntityMetadata, batch: Batch): boolean
  /**
   * Which queries the inspection of a builder's rows will send to a database server. The answer depends on the rows'
   * values, so ask just before `inspect`.
   */
  queriesFor(metadata: EntityMetadata, batch: Batch, runner: QueryRunner): MaybePromise<Queries>
  /** Whether `restore` needs inspecting. It does if a rule ignores soft-deleted rows, as `UniqueValue` can. */
  checksRestores(metadata: EntityMetadata): boolean
  /**
   * Whether a primary key that does not fit its column is reported as a violation when it makes `save` fail to look up
   * its row.
   */
  readonly checksKeys: boolean
}

export interface ErrorTranslator {
  /** Gives the error to throw in place of a failed query's. */
  translate(error: QueryFailedError, runner: QueryRunner): Promise<Error>
  /**
   * Is told of each statement. When a deferred foreign key fails at a commit, SQLite does not say which side broke it,
   * so the translator goes by the statements that came before.
   */
  readonly noteStatement: ((sql: string) => void) | undefined
}

/** What the plugin does for one data source. */
export interface ActivePlugin {
  readonly inspector: WriteInspector
  readonly hasOtherSubscribers: boolean
  readonly translator: ErrorTranslator | undefined
  /** The queue in which all writes take turns. Only SQLite has one, because there they all share one connection. */
  readonly queue: WriteQueue | undefined
  /**
   * On a database server, which calls take turns on a query runner that they share. With `transactions`, it is those
   * that open a transaction of their own. With `all`, it is also those whose rules read stored rows.
   */
  readonly runnerTurns: 'transactions' | 'all' | undefined
  /**
   * With `triggers: true`, each statement is sent through this, so that the plugin can keep track of which triggers
   * exist.
   */
  readonly watchStatement:
    ((sql: string, runner: QueryRunner, send: () => Promise<unknown>) => Promise<unknown>) | undefined
  /** Plans our part of a schema change. It is undefined for a database that we have no SQL dialect for. */
  readonly schema: RuleSchema | undefined
}

/** Every hook looks here first, and does nothing for a data source that has no entry. */
export const activePlugins = new WeakMap<DataSource, ActivePlugin>()
