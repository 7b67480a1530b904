import type { EntityManager, SaveOptions } from 'typeorm'
import type { MaybePromise } from '../../support.js'
import type { Phase } from '../active-plugin.js'
import type { Batch } from './write.js'

export type Inspect = (batch: Batch, phase: Phase, manager: EntityManager) => MaybePromise<void>

/** What we know of one call of `save`, `remove`, `softRemove` or `recover`, beyond what each of its chunks shows. */
interface SaveCall {
  /** The caller's array, by which a violation gets its `index`. */
  readonly entities?: readonly unknown[] | undefined
  /** For `validateSave`: what inspects the rows. Such a save stops before its listeners, and writes nothing. */
  readonly rehearsal?: Inspect | undefined
  /** As in `Batch`. */
  readonly joinsTransaction?: boolean | undefined
}

const calls = new WeakMap<object, SaveCall>()

/**
 * Returns a copy of the options by which `callOf` finds the call again. The options are the one thing that TypeORM
 * hands on from a call to each of its chunks.
 */
export function optionsOfCall(options: SaveOptions | undefined, call: SaveCall): SaveOptions {
  const own = { ...options }
  calls.set(own, call)
  return own
}

export const callOf = (options: SaveOptions | undefined): SaveCall => (options && calls.get(options)) ?? {}
