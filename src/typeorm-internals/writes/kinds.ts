import type { WriteOperation } from '../../engine/violation.js'

/**
 * What a write knows about its row.
 * - `whole`: the caller has given all of it.
 * - `merged`: the caller has given some changes, and the stored row is at hand.
 * - `partial`: the caller has given some changes, and nothing else is known.
 * - `stored`: only the stored row counts, since none of the caller's values is written.
 * - `nothing`: there is no row to look at.
 */
export type Knowledge = 'whole' | 'merged' | 'partial' | 'stored' | 'nothing'

/**
 * All that differs between one kind of write and another. The code that reads a write from TypeORM picks its kind, so
 * the rest need not know which method was called.
 */
export interface WriteKind {
  /** What users see in `violation.operation` and `context.operation`. */
  readonly operation: WriteOperation
  /** Which of the configured lists of groups is checked. */
  readonly groups: 'prePersist' | 'preUpdate' | 'preRemove'
  readonly knowledge: Knowledge
  /** Whether a write through a single-table parent may change the row of a subclass without knowing so. */
  readonly mayReachSubclass: boolean
}

export const WRITE_KINDS = {
  /** `insert`, and `save` of a new row. */
  insert: { operation: 'insert', groups: 'prePersist', knowledge: 'whole', mayReachSubclass: false },
  /** An insert that may update a stored row instead. */
  upsert: { operation: 'insert', groups: 'prePersist', knowledge: 'whole', mayReachSubclass: true },
  /** An upsert whose rows come from a query. */
  upsertFromSelect: { operation: 'insert', groups: 'prePersist', knowledge: 'nothing', mayReachSubclass: true },
  /** `save` of a stored row, and any other update once its row has been read. */
  update: { operation: 'update', groups: 'preUpdate', knowledge: 'merged', mayReachSubclass: false },
  /** `update`, `increment`, `restore`, the relation builder, and a child that `save` links or unlinks. */
  partialUpdate: { operation: 'update', groups: 'preUpdate', knowledge: 'partial', mayReachSubclass: true },
  recover: { operation: 'recover', groups: 'preUpdate', knowledge: 'stored', mayReachSubclass: false },
  remove: { operation: 'remove', groups: 'preRemove', knowledge: 'stored', mayReachSubclass: false },
  softRemove: { operation: 'softRemove', groups: 'preRemove', knowledge: 'stored', mayReachSubclass: false },
  /** `delete`, and an orphan that `save` deletes. */
  delete: { operation: 'remove', groups: 'preRemove', knowledge: 'nothing', mayReachSubclass: false },
  /** `softDelete`, and an orphan that `save` soft-deletes. */
  softDelete: { operation: 'softRemove', groups: 'preRemove', knowledge: 'nothing', mayReachSubclass: false },
  /** No write at all: `audit` puts a stored row through the same checks. */
  audit: { operation: 'update', groups: 'preUpdate', knowledge: 'stored', mayReachSubclass: false },
} as const satisfies Record<string, WriteKind>
