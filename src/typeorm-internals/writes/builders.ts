import {
  DeleteQueryBuilder,
  type EntityManager,
  InsertQueryBuilder,
  QueryBuilder,
  type QueryRunner,
  UpdateQueryBuilder,
} from 'typeorm'
import { andThen, type MaybePromise } from '../../support.js'
import { type ActivePlugin, activePlugins } from '../active-plugin.js'
import { SoftDeleteQueryBuilder } from '../classes.js'
import { dataSourceOf, wrap } from '../patch.js'
import { withPause } from './builder-pause.js'
import { batchOf, type Builder } from './builder-values.js'

export type BoundBuilder = Builder & { readonly queryRunner?: QueryRunner }

/** `insert`, `upsert`, `update`, `increment`, `delete` and the relation builder all end in one of these. */
export const WRITE_BUILDERS = { InsertQueryBuilder, UpdateQueryBuilder, DeleteQueryBuilder, SoftDeleteQueryBuilder }

/** The builders inside the common table expressions of a statement, by its array of parameters. */
const nestedBuilders = new WeakMap<object, readonly Builder[]>()

export function hookBuilders(): void {
  for (const [name, type] of Object.entries(WRITE_BUILDERS)) wrap<BoundBuilder>(type, `${name}.execute`, execute)
  wrap<Builder, [], [string, unknown[]]>(QueryBuilder, 'QueryBuilder.getQueryAndParameters', (builder, proceed) => {
    const statement = proceed()
    const { commonTableExpressions: nested } = builder.expressionMap
    if (nested.length > 0 && activePlugins.has(dataSourceOf(builder))) {
      nestedBuilders.set(
        statement[1],
        nested.flatMap(({ queryBuilder }) =>
          typeof queryBuilder === 'string' ? [] : (queryBuilder as unknown as Builder),
        ),
      )
    }
    return statement
  })
}

function isWatched({ expressionMap: { callListeners, mainAlias, queryType } }: Builder, plugin: ActivePlugin): boolean {
  const writes =
    queryType === 'insert' || queryType === 'update' || queryType === 'delete' || queryType === 'soft-delete'
  return writes && callListeners && !!mainAlias?.hasMetadata && plugin.watches(mainAlias.metadata, 'afterListeners')
}

/** All that there is to check before listeners have run. A removal has no values for them to change, so it is settled here. */
function inspectEarly(builder: Builder, plugin: ActivePlugin, manager: EntityManager): MaybePromise<void> {
  const { mainAlias, queryType } = builder.expressionMap
  const { metadata } = mainAlias!
  if (queryType === 'delete' || queryType === 'soft-delete') {
    const operation = queryType === 'delete' ? 'remove' : 'softRemove'
    return plugin.inspect(
      { read: () => [{ operation, metadata, given: undefined, index: () => 0 }] },
      'afterListeners',
      manager,
    )
  }
  if (plugin.watches(metadata, 'beforeListeners')) return plugin.inspect(batchOf(builder), 'beforeListeners', manager)
}

function execute(builder: BoundBuilder, proceed: () => Promise<unknown>): Promise<unknown> {
  const dataSource = dataSourceOf(builder)
  const plugin = activePlugins.get(dataSource)
  if (!plugin || !isWatched(builder, plugin)) return proceed()
  try {
    const inspected = inspectEarly(builder, plugin, builder.queryRunner?.manager ?? dataSource.manager)
    return andThen(inspected, () => withPause(builder, proceed)) as Promise<unknown>
  } catch (refusal) {
    return Promise.reject(refusal as Error)
  }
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
    if (builder.expressionMap.valuesSet) await plugin.inspect(batchOf(builder), 'afterListeners', manager)
  }, Promise.resolve())
}
