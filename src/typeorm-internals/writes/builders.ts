import { DeleteQueryBuilder, InsertQueryBuilder, type QueryRunner, UpdateQueryBuilder } from 'typeorm'
import type { QueryExpressionMap } from 'typeorm/query-builder/QueryExpressionMap.js'
import type { WriteOperation } from '../../engine/violation.js'
import { andThen, isObject } from '../../support.js'
import { SoftDeleteQueryBuilder } from '../classes.js'
import { activePlugins, type Phase, type Write } from '../active-plugin.js'
import { withColumnList } from './builder-pause.js'
import { dataSourceOf, wrap } from '../patch.js'

export interface Builder {
  readonly expressionMap: QueryExpressionMap
  readonly queryRunner?: QueryRunner
}

/** `insert`, `upsert`, `update`, `increment`, `delete` and the relation builder all end in one of these. */
export const WRITE_BUILDERS = { InsertQueryBuilder, UpdateQueryBuilder, DeleteQueryBuilder, SoftDeleteQueryBuilder }

const OPERATIONS: Readonly<Record<string, WriteOperation | undefined>> = {
  insert: 'insert',
  update: 'update',
  delete: 'remove',
  'soft-delete': 'softRemove',
}

export function hookBuilders(): void {
  for (const [name, type] of Object.entries(WRITE_BUILDERS)) wrap<Builder>(type, `${name}.execute`, beforeListeners)
}

function beforeListeners(builder: Builder, proceed: () => Promise<unknown>): Promise<unknown> {
  const { callListeners, mainAlias, queryType, valuesSet, insertColumns } = builder.expressionMap
  const dataSource = dataSourceOf(builder)
  const plugin = activePlugins.get(dataSource)
  const operation = OPERATIONS[queryType]
  if (!plugin || !operation || !callListeners || !mainAlias?.hasMetadata) return proceed()

  const { metadata } = mainAlias
  const isRemoval = operation === 'remove' || operation === 'softRemove'
  const columns = operation === 'insert' && insertColumns.length > 0 ? insertColumns : undefined
  // A removal has no values for listeners to change, so it is settled here.
  const phase: Phase = isRemoval ? 'afterListeners' : 'beforeListeners'
  const isWatched = plugin.watches(metadata, phase)
  if (!isWatched && !columns) return proceed()

  const rows = isRemoval ? [undefined] : [valuesSet].flat().filter(isObject)
  const writes = rows.map((given, index): Write => ({ operation, metadata, given, columns, index: () => index }))
  const manager = builder.queryRunner?.manager ?? dataSource.manager
  const execute = columns ? () => withColumnList(rows as object[], columns, proceed) : proceed
  // The constructor turns a refusal into a rejection, as callers of `execute` expect.
  return new Promise((resolve) =>
    resolve(andThen(isWatched ? plugin.inspect(writes, phase, manager) : undefined, execute)),
  )
}
