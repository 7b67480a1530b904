import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { BroadcasterResult } from 'typeorm/subscriber/BroadcasterResult.js'
import { cached, isList, isObject } from '../../support.js'
import { activePlugins } from '../active-plugin.js'
import { dataSourceOf, wrap } from '../patch.js'
import { batchOf } from './builder-values.js'
import type { Builder } from './builder.js'

/** The builders that are being executed, by the first of their rows: an event shows its row, and not its builder. */
const executing = new WeakMap<object, Builder[]>()

/** A builder collects the promises of all its rows' listeners in one result. */
const pauses = new WeakMap<BroadcasterResult, { isAbandoned: boolean }>()

/** Executes a builder, holding it between its listeners and its SQL while its rows are inspected. */
export function withPause(builder: Builder, execute: () => Promise<unknown>): Promise<unknown> {
  const { valuesSet } = builder.expressionMap
  const first: unknown = isList(valuesSet) ? valuesSet.find(isObject) : valuesSet
  if (!isObject(first)) return execute()
  const builders = cached(executing, first, () => [])
  builders.push(builder)
  return execute().finally(() => builders.splice(builders.indexOf(builder), 1))
}

export function hookBroadcaster({ broadcaster }: QueryRunner): void {
  wrap(broadcaster, 'broadcastBeforeInsertEvent', pausing)
  wrap(broadcaster, 'broadcastBeforeUpdateEvent', pausing)
}

function pausing(
  { queryRunner }: { queryRunner: QueryRunner },
  proceed: () => void,
  result: BroadcasterResult,
  metadata: EntityMetadata,
  row: object,
): void {
  // Of two that share an object, the later is the one at hand, unless it has had to open a transaction first.
  const builder = executing.get(row)?.findLast(({ expressionMap }) => expressionMap.mainAlias?.metadata === metadata)
  const pause = pauses.get(result) ?? (builder && openPause(builder, result, queryRunner))
  if (!pause) return proceed()
  pause.isAbandoned = true
  proceed()
  pause.isAbandoned = false
}

/** Adds to the promises that the builder waits for one that waits for all the others, and then inspects the rows. */
function openPause(builder: Builder, result: BroadcasterResult, queryRunner: QueryRunner): { isAbandoned: boolean } {
  const pause = { isAbandoned: false }
  const inspect = () =>
    activePlugins
      .get(dataSourceOf(queryRunner))
      ?.inspector.inspect(batchOf(builder), 'afterListeners', queryRunner.manager)
  const passage: Promise<void> = Promise.resolve().then(() => {
    // A hook threw, and the builder has left without waiting for anything.
    if (pause.isAbandoned) return
    const listeners = result.promises.filter((promise) => promise !== passage)
    return listeners.length > 0 ? Promise.all(listeners).then(inspect) : inspect()
  })
  result.promises.push(passage)
  pauses.set(result, pause)
  return pause
}
