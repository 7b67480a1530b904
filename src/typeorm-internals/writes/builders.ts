import type { DataSource, EntityManager, QueryRunner } from 'typeorm'
import { andThen, isObject, type MaybePromise, promised } from '../../support.js'
import { type ActivePlugin, activePlugins } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { dataSourceOf, oncePer, requireMethod, wrap } from '../patch.js'
import { inTurn } from '../sqlite-queue/hooks.js'
import { withPause } from './builder-pause.js'
import { batchOf } from './builder-values.js'
import type { Builder } from './builder.js'
import { WRITE_KINDS } from './kinds.js'

/** Rows that take no waiting are inspected as their SQL is written, which is after their listeners. */
const IS_DUE = Symbol('is due for inspection')

type BoundBuilder = Builder & { readonly queryRunner?: QueryRunner; [IS_DUE]?: boolean }

/** The builders inside the common table expressions of a statement, by its array of parameters. */
const nestedBuilders = new WeakMap<object, readonly Builder[]>()

/** `insert`, `upsert`, `update`, `increment`, `delete` and the relation builder all end in a builder, which anyone can construct. */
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
}

const hookExecute = oncePer((prototype: object) =>
  wrap<BoundBuilder>(prototype, 'execute', (builder, proceed) => {
    const dataSource = dataSourceOf(builder)
    const plugin = activePlugins.get(dataSource)
    if (!plugin) return proceed()
    const call = isWatched(builder, plugin) ? () => inspectAndExecute(builder, plugin, proceed) : proceed
    const isStepOfSave = !builder.expressionMap.callListeners && builder.queryRunner !== undefined
    return isStepOfSave ? call() : inTurn(dataSource, call, builder.expressionMap)
  }),
)

const hookStatements = oncePer((prototype: object) =>
  wrap<BoundBuilder, [], [string, unknown[]]>(prototype, 'getQueryAndParameters', (builder, proceed) => {
    if (builder[IS_DUE]) {
      builder[IS_DUE] = false
      void activePlugins
        .get(dataSourceOf(builder))
        ?.inspector.inspect(batchOf(builder), 'afterListeners', managerOf(builder))
    }
    const statement = proceed()
    const { commonTableExpressions } = builder.expressionMap
    if (commonTableExpressions.length > 0 && activePlugins.has(dataSourceOf(builder))) {
      const nested = commonTableExpressions.map(({ queryBuilder }): unknown => queryBuilder)
      nestedBuilders.set(statement[1], nested.filter(isObject) as unknown as Builder[])
    }
    return statement
  }),
)

const managerOf = (builder: BoundBuilder): EntityManager =>
  builder.queryRunner?.manager ?? dataSourceOf(builder).manager

function isWatched({ expressionMap: { callListeners, mainAlias, queryType } }: Builder, plugin: ActivePlugin): boolean {
  const isSeen = queryType !== 'select' && queryType !== 'relation' && callListeners && !!mainAlias?.hasMetadata
  return (
    isSeen &&
    plugin.inspector.watches(mainAlias.metadata, 'afterListeners') &&
    (queryType !== 'restore' || plugin.inspector.checksRestores(mainAlias.metadata))
  )
}

/** All that there is to check before listeners have run. A removal or a restore has no values for them to change, so it is settled here. */
function inspectEarly(builder: Builder, plugin: ActivePlugin, manager: EntityManager): MaybePromise<void> {
  const { mainAlias, queryType } = builder.expressionMap
  const { metadata } = mainAlias!
  if (queryType === 'delete' || queryType === 'soft-delete') {
    const kind = queryType === 'delete' ? WRITE_KINDS.delete : WRITE_KINDS.softDelete
    return plugin.inspector.inspect(
      { read: () => [{ kind, metadata, given: undefined, index: () => 0 }] },
      'afterListeners',
      manager,
    )
  }
  if (queryType === 'restore') return plugin.inspector.inspect(batchOf(builder), 'afterListeners', manager)
  if (plugin.inspector.watches(metadata, 'beforeListeners'))
    return plugin.inspector.inspect(batchOf(builder), 'beforeListeners', manager)
}

function inspectAndExecute(
  builder: BoundBuilder,
  plugin: ActivePlugin,
  proceed: () => Promise<unknown>,
): Promise<unknown> {
  return promised(() =>
    andThen(inspectEarly(builder, plugin, managerOf(builder)), () => executeInspected(builder, plugin, proceed)),
  )
}

function executeInspected(
  builder: BoundBuilder,
  plugin: ActivePlugin,
  proceed: () => Promise<unknown>,
): Promise<unknown> {
  const { expressionMap } = builder
  const { metadata } = expressionMap.mainAlias!
  if (expressionMap.queryType !== 'insert' && expressionMap.queryType !== 'update') return proceed()
  if (!plugin.inspector.mayWait(metadata)) {
    builder[IS_DUE] = true
    return proceed()
  }
  if (expressionMap.useTransaction || !plugin.inspector.takesLocks(metadata, batchOf(builder)))
    return withPause(builder, proceed)
  expressionMap.useTransaction = true
  return withPause(builder, proceed).finally(() => (expressionMap.useTransaction = false))
}

/** A builder inside a common table expression is never executed, so it is inspected as its statement is about to be sent. */
export function inspectNested(
  parameters: unknown,
  plugin: ActivePlugin,
  { manager }: QueryRunner,
): Promise<void> | undefined {
  const builders = nestedBuilders.get(parameters as object)?.filter((builder) => isWatched(builder, plugin))
  return builders?.reduce(async (earlier, builder) => {
    await earlier
    await inspectEarly(builder, plugin, manager)
    if (builder.expressionMap.valuesSet) await plugin.inspector.inspect(batchOf(builder), 'afterListeners', manager)
  }, Promise.resolve())
}
