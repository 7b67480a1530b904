import type { EntityManager, SaveOptions } from 'typeorm'
import type { MaybePromise } from '../../support.js'
import type { Phase } from '../active-plugin.js'
import type { Batch } from './write.js'

export type Inspect = (batch: Batch, phase: Phase, manager: EntityManager) => MaybePromise<void>

/** What we know of one call of `save`, `remove`, `softRemove` or `recover`, beyond what each of its chunks shows. */
interface SaveCall {
  /** The caller's array, by which a violation gets its `index`. */
  readonly entities?: readonly unknown[] | undefined
  /** For a save that is only tried: what inspects its rows. It stops short of its listeners and statements. */
  readonly rehearsal?: Inspect | undefined
  /** As in `Batch`. */
  readonly joinsTransaction?: boolean | undefined
}

const calls = new WeakMap<object, SaveCall>()

/** TypeORM hands a call's options on to each of its chunks. This gives it options of its own, which lead to the call. */
export function optionsOfCall(options: SaveOptions | undefined, call: SaveCall): SaveOptions {
  const own = { ...options }
  calls.set(own, call)
  return own
}

export const callOf = (options: SaveOptions | undefined): SaveCall => (options && calls.get(options)) ?? {}
