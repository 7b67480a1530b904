import { isList } from '../../support.js'
import { dataSourceOf } from '../patch.js'
import type { Builder } from './builder.js'
import type { Conflict, Fragment } from './write.js'

interface InsertBuilder extends Builder {
  readonly alias: string
  escape(name: string): string
  getMainTableName(): string
  getTableName(path: string): string
  createUpsertConditionExpression(tableOrAlias: string): string
  replacePropertyNamesForTheWholeQuery(sql: string): string
  getParameters(): Record<string, unknown>
}

const DO_NOTHING: Conflict = { target: undefined, overwritten: [], assigned: [] }

/**
 * What an insert does when it meets a stored row. A builder may have been given `orIgnore`, `onConflict` and `orUpdate`
 * together, so this picks the one that TypeORM writes for this driver.
 */
export function conflictOf(inserting: Builder): Conflict | undefined {
  const builder = inserting as InsertBuilder
  const { onIgnore, onUpdate } = builder.expressionMap
  // Only TypeORM 0.3 has this.
  const { onConflict } = builder.expressionMap as { onConflict?: string }
  if (!onIgnore && !onUpdate && !onConflict) return undefined

  const { driver } = dataSourceOf(builder)
  const hasOnConflict = driver.supportedUpsertTypes.includes('on-conflict-do-update')
  if (onIgnore && (hasOnConflict || !onUpdate)) return DO_NOTHING
  if (onConflict && hasOnConflict) return { ...DO_NOTHING, clause: onConflict }
  if (!onUpdate) return undefined

  const { conflict, overwrite, columns, indexPredicate, overwriteCondition } = onUpdate
  const common = {
    target: conflict?.length ? conflict : undefined,
    overwritten: overwrite ?? [],
    // TypeORM sets each of these columns to the parameter of the same name, and not to the new row's value.
    assigned: isList(overwrite) ? [] : (columns ?? []),
  }
  if (driver.options.type !== 'postgres') return common

  const table = builder.getMainTableName()
  const alias = builder.alias === table ? undefined : builder.alias
  const fragmentOf = (sql: string): Fragment => ({
    sql: builder.replacePropertyNamesForTheWholeQuery(sql),
    parameters: builder.getParameters(),
    alias,
  })
  const tableOrAlias = alias === undefined ? builder.getTableName(table) : builder.escape(alias)
  const condition = overwriteCondition?.length ? builder.createUpsertConditionExpression(tableOrAlias) : ''
  return {
    ...common,
    indexPredicate: indexPredicate && isList(conflict) ? fragmentOf(indexPredicate) : undefined,
    overwriteCondition: condition ? fragmentOf(condition) : undefined,
  }
}
