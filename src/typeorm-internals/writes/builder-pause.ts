import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { BroadcasterResult } from 'typeorm/subscriber/BroadcasterResult.js'
import { isObject } from '../../support.js'
import { Broadcaster } from '../classes.js'
import { activePlugins, type Write } from '../active-plugin.js'
import { dataSourceOf, wrap } from '../patch.js'

/** The rows of one execution, collected from its events. */
interface Pause {
  readonly result: BroadcasterResult
  readonly writes: Write[]
  isAbandoned: boolean
}

/** A builder broadcasts all its rows in one synchronous loop, so one pause is filled at a time. */
let filling: Pause | undefined
/** The events of an insert do not show its list of columns. */
const columnLists = new WeakMap<object, readonly string[]>()
let isPauseOff = false

/** Holds a query builder between its listeners and its SQL, while its rows are inspected. */
export function hookPause(): void {
  wrap(Broadcaster, 'Broadcaster.broadcastBeforeInsertEvent', paused('insert'))
  wrap(Broadcaster, 'Broadcaster.broadcastBeforeUpdateEvent', paused('update'))
}

/** For the events of a `save`, whose rows are inspected from its subjects. */
export function withoutPause<T>(broadcast: () => T, isOff = true): T {
  const wasOff = isPauseOff
  isPauseOff = isOff
  try {
    return broadcast()
  } finally {
    isPauseOff = wasOff
  }
}

export function withColumnList(
  rows: readonly object[],
  columns: readonly string[],
  proceed: () => Promise<unknown>,
): Promise<unknown> {
  for (const row of rows) columnLists.set(row, columns)
  return proceed().finally(() => rows.forEach((row) => columnLists.delete(row)))
}

function paused(operation: 'insert' | 'update') {
  return (
    { queryRunner }: { queryRunner: QueryRunner },
    proceed: () => void,
    result: BroadcasterResult,
    metadata: EntityMetadata,
    given: unknown,
  ): void => {
    // A listener may start a write of its own before it returns, and that one does need the pause.
    if (isPauseOff) return withoutPause(proceed, false)
    const pause = filling?.result === result ? filling : openPause(result, queryRunner, metadata)
    if (!pause) return proceed()
    if (isObject(given)) {
      const index = pause.writes.length
      const columns = operation === 'insert' ? columnLists.get(given) : undefined
      pause.writes.push({ operation, metadata, given, columns, index: () => index })
    }
    pause.isAbandoned = true
    proceed()
    pause.isAbandoned = false
    filling = pause
  }
}

/** `update` takes `{ 'address.city': … }` to name a column, finds no value for it, and writes NULL. */
function withDottedKeys(write: Write): Write {
  const { operation, metadata, given } = write
  if (operation !== 'update' || metadata.embeddeds.length === 0) return write
  const nulled = metadata.columns.filter(
    (column) =>
      column.embeddedMetadata &&
      Reflect.get(given!, column.propertyPath) !== undefined &&
      column.getEntityValue(given!) === undefined,
  )
  const withNull = (holder: unknown, [name, ...rest]: readonly string[]): object | null =>
    name === undefined
      ? null
      : { ...(holder as object), [name]: withNull(isObject(holder) ? holder[name] : undefined, rest) }
  return {
    ...write,
    given: nulled.reduce((values, column) => withNull(values, column.propertyPath.split('.'))!, given),
  }
}

/** Adds to the promises that the builder waits for one that waits for all the others, and then inspects the rows. */
function openPause(result: BroadcasterResult, queryRunner: QueryRunner, metadata: EntityMetadata): Pause | undefined {
  const plugin = activePlugins.get(dataSourceOf(queryRunner))
  if (!plugin?.watches(metadata, 'afterListeners')) return undefined
  const pause: Pause = { result, writes: [], isAbandoned: false }
  const inspect = () => plugin.inspect(pause.writes.map(withDottedKeys), 'afterListeners', queryRunner.manager)
  const passage: Promise<void> = Promise.resolve().then(() => {
    filling = undefined
    // A hook threw, and the builder has left without waiting for anything.
    if (pause.isAbandoned) return
    const listeners = result.promises.filter((promise) => promise !== passage)
    return listeners.length > 0 ? Promise.all(listeners).then(inspect) : inspect()
  })
  result.promises.push(passage)
  return pause
}
