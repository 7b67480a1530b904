// The SQLite queue tells by the asynchronous context which turn a call belongs to. A stream or an event emitter can
// lose that context, and a call would then wait for its own transaction for ever. So each transaction gets a manager of
// its own, whose calls and builders are recognised without the context.
import type { DataSource, EntityManager, QueryRunner } from 'typeorm'
import { activePlugins } from '../active-plugin.js'
import { type Around, dataSourceOf, oncePer, wrap } from '../patch.js'
import type { Turn } from './queue.js'

/** The turns of managers, and of the expression maps and relation builders that come from them. */
const turns = new WeakMap<object, Turn>()
const managers = new WeakMap<Turn, EntityManager>()

/** Runs a call in the turn that its manager or builder belongs to, whatever the asynchronous context says. */
export function asOwner(
  dataSource: DataSource,
  owner: object | undefined,
  call: () => Promise<unknown>,
): Promise<unknown> {
  const turn = owner && turns.get(owner)
  const queue = turn && activePlugins.get(dataSource)?.queue
  return queue ? queue.within(turn, call) : call()
}

/** The manager of the transaction that a turn is in. It has to be a new one: a runner's own is shared by all callers. */
export function managerOf(turn: Turn, runner: QueryRunner): EntityManager {
  const isInnermost = turn.kind === 'transaction' || !turn.outer?.outer
  if (!isInnermost) return managerOf(turn.outer!, runner)
  let manager = managers.get(turn)
  if (manager) return manager
  managers.set(turn, (manager = dataSourceOf(runner).createEntityManager(runner)))
  turns.set(manager, turn)
  for (const method of ['save', 'remove', 'softRemove', 'recover', 'transaction', 'query', 'clear'])
    wrap(manager, method, inOwnTurn)
  wrap(manager, 'createQueryBuilder', makingBuilder)
  return manager
}

const EVENT = /^broadcast(?:Before|After)(?!Query)\w+Event$/

/**
 * Gives subscribers the manager of the current turn as `event.manager`. TypeORM takes that from the runner, so the
 * runner's manager is swapped while the event is broadcast.
 */
export const hookEvents = oncePer((runner: QueryRunner) => {
  const { broadcaster } = runner
  const withOwnManager: Around<object, unknown[], void> = (_, proceed) => {
    const turn = activePlugins.get(dataSourceOf(runner))?.queue?.current
    if (!turn) return proceed()
    const { manager } = runner
    Object.assign(runner, { manager: managerOf(turn, runner) })
    try {
      proceed()
    } finally {
      Object.assign(runner, { manager })
    }
  }
  for (const method of Object.getOwnPropertyNames(Object.getPrototypeOf(broadcaster)))
    if (EVENT.test(method)) wrap(broadcaster, method, withOwnManager)
})

const inOwnTurn: Around<object> = (owner, proceed) => asOwner(dataSourceOf(owner), owner, proceed)

const makingBuilder: Around<object, unknown[], { expressionMap: object }> = (manager, proceed) => {
  const builder = proceed()
  const turn = turns.get(manager)!
  // Making a builder, even one that only reads, shows the watchdog that this turn is not stuck.
  turn.activeAt = Date.now()
  bindToTurn(builder.expressionMap, turn)
  wrap(builder, 'relation', makingRelationBuilder)
  return builder
}

/**
 * Ties a builder to a turn by its expression map. `insert()`, `update()` and the like make a new builder with a clone
 * of that map, so clones are tied too.
 */
function bindToTurn(expressionMap: object, turn: Turn): object {
  turns.set(expressionMap, turn)
  wrap(expressionMap, 'clone', cloning)
  return expressionMap
}

const cloning: Around<object, [], object> = (expressionMap, proceed) => bindToTurn(proceed(), turns.get(expressionMap)!)

/**
 * A relation builder makes its inner builders without cloning its expression map, so its own methods have to enter the
 * turn.
 */
const makingRelationBuilder: Around<{ expressionMap: object }, unknown[], object> = ({ expressionMap }, proceed) => {
  const builder = proceed()
  turns.set(builder, turns.get(expressionMap)!)
  for (const method of ['set', 'add', 'remove', 'addAndRemove']) wrap(builder, method, inOwnTurn)
  return builder
}
