import type { DataSource, QueryRunner } from 'typeorm'
import { activePlugins } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { type Around, dataSourceOf, oncePer, requireMethod, wrap } from '../patch.js'
import { inTurnUnlessJoining } from '../turns/shared-runners.js'
import { inTurn } from '../turns/sqlite.js'
import { BuilderExecution } from './builder-execution.js'
import { type Builder, entityOf, isWatched, isWorkingForSnapshot, snapshotOfBuilder } from './builder.js'
import { gateFor, sendIfInspected } from './gate.js'
import { gateForNested, noteBuilders, writingBuildersIn } from './nested-builders.js'

/**
 * Wraps the query builders, in which `insert`, `upsert`, `update`, `increment`, `delete` and the relation builder all
 * end. The wrappers go on the prototypes, because anyone can construct a builder.
 */
export function hookBuilders(dataSource: DataSource): void {
  const softDelete = Object.getPrototypeOf(new typeorm.SelectQueryBuilder(dataSource).softDelete()) as object
  for (const prototype of [
    typeorm.InsertQueryBuilder.prototype,
    typeorm.UpdateQueryBuilder.prototype,
    typeorm.DeleteQueryBuilder.prototype,
    softDelete,
  ])
    hookExecute(prototype)
  requireMethod(typeorm.QueryBuilder.prototype, 'createPropertyPath')
  hookStatements(typeorm.QueryBuilder.prototype)
  // `SelectQueryBuilder` overrides `obtainQueryRunner`, and a select may hold builders that write in its common table
  // expressions.
  for (const { prototype } of [typeorm.QueryBuilder, typeorm.SelectQueryBuilder]) hookRunners(prototype)
}

/** Our wrappers of `execute`, by which we can tell that another package has replaced or wrapped that method since. */
const ownExecutes = new WeakSet<object>()

const hookExecute = oncePer((prototype: object) => {
  wrap(prototype, 'execute', execute)
  ownExecutes.add(requireMethod(prototype, 'execute'))
})
const hookRunners = oncePer((prototype: object) => wrap(prototype, 'obtainQueryRunner', obtainQueryRunner))
const hookStatements = oncePer((prototype: object) => wrap(prototype, 'getQueryAndParameters', getQueryAndParameters))

const execute: Around<Builder> = (builder, proceed) => {
  const dataSource = dataSourceOf(builder)
  const plugin = activePlugins.get(dataSource)
  if (!plugin) return proceed()
  const { expressionMap, queryRunner } = builder
  const executeAs = (self: Builder): Promise<unknown> => proceed(undefined, self)

  const opensTransaction = plugin.runnerTurns !== undefined && expressionMap.useTransaction
  const inItsTurn = (call: () => Promise<unknown>): Promise<unknown> =>
    opensTransaction ? inTurnUnlessJoining(queryRunner, call) : inTurn(dataSource, call, expressionMap)

  if (isWatched(builder, plugin.inspector)) {
    const execution = new BuilderExecution(builder, plugin.inspector)
    return inItsTurn(() => execution.run(executeAs))
  }
  // The builders that a save makes run in the save's own turn.
  const isStepOfSave = !expressionMap.callListeners && queryRunner !== undefined
  const mayWait = plugin.queue ? !isStepOfSave : opensTransaction
  if (!mayWait) return proceed()
  const snapshot = snapshotOfBuilder(builder)
  return inItsTurn(() => executeAs(snapshot))
}

const obtainQueryRunner: Around<Builder, [], QueryRunner> = (builder, proceed) => {
  let runner = proceed()
  const inspector = activePlugins.get(dataSourceOf(builder))?.inspector
  if (!inspector) return runner

  const nested = writingBuildersIn(builder)
  if (nested.length > 0) runner = gateForNested(builder, nested, inspector, runner)
  if (isWorkingForSnapshot(builder) || !isWatched(builder, inspector)) return runner
  // This builder is about to write without having passed our `execute`, so it gets a gate that refuses uninspected
  // writes.
  return gateFor(builder, runner, (...statement) => sendIfInspected(entityOf(builder), ...statement))
}

const getQueryAndParameters: Around<Builder, [], [string, unknown[]]> = (builder, proceed) => {
  const statement = proceed()
  const inspector = activePlugins.get(dataSourceOf(builder))?.inspector
  if (!inspector) return statement

  const builders = writingBuildersIn(builder)
  // SQL that a caller takes to send by hand is not checked. But if another package has put its own `execute` in front
  // of ours, that may be the caller, and it may never call ours. The builder is then noted, so that the runner inspects
  // it.
  const mayBeExecuting =
    !isWorkingForSnapshot(builder) && isWatched(builder, inspector) && !ownExecutes.has(builder.execute)
  if (mayBeExecuting) builders.push(snapshotOfBuilder(builder))
  noteBuilders(statement[1], builders)
  return statement
}
