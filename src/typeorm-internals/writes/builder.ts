import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm'
import type { QueryExpressionMap } from 'typeorm/query-builder/QueryExpressionMap.js'
import { isList } from '../../support.js'
import type { WriteInspector } from '../active-plugin.js'
import { dataSourceOf } from '../patch.js'

/** What we use of a query builder. Most of it is protected in TypeORM's own types. */
export interface Builder {
  expressionMap: QueryExpressionMap
  queryRunner?: QueryRunner | undefined
  readonly execute: () => Promise<unknown>
  getSql: () => string
  getQuery: () => string
  getQueryAndParameters: () => [sql: string, parameters: unknown[]]
  /** The builder's own runner, or a new one. TypeORM calls this when it is about to send the builder's SQL. */
  obtainQueryRunner: () => QueryRunner
  /** The paths of the columns and relations that an update's object names. */
  createPropertyPath(metadata: EntityMetadata, values: object): string[]
}

export const entityOf = ({ expressionMap }: Builder): EntityMetadata => expressionMap.mainAlias!.metadata

/** Whether the builder writes rows that are to be inspected. */
export function isWatched({ expressionMap }: Builder, inspector: WriteInspector): boolean {
  const { callListeners, mainAlias, queryType } = expressionMap
  // The relation builder only starts other builders.
  if (queryType === 'select' || queryType === 'relation' || !callListeners || !mainAlias?.hasMetadata) return false
  if (queryType === 'restore' && !inspector.checksRestores(mainAlias.metadata)) return false
  return inspector.watches(mainAlias.metadata, 'afterListeners')
}

/** The builder of a common table expression, or undefined if the expression is given as SQL text. */
export const builderIn = ({ queryBuilder }: { readonly queryBuilder: unknown }): Builder | undefined =>
  typeof queryBuilder === 'string' ? undefined : (queryBuilder as Builder)

let workingForSnapshot: Builder | undefined

/** Whether the builder is being called on behalf of one of its snapshots (see `snapshotOfBuilder`). */
export const isWorkingForSnapshot = (builder: Builder): boolean => builder === workingForSnapshot

/**
 * A copy of the builder as it is now. While a write waits for its turn or for a rule, the caller may give the builder
 * other criteria or values and execute it again, and that must not change the waiting write. The row objects are not
 * copied, since listeners have to be able to change them.
 */
export function snapshotOfBuilder(builder: Builder): Builder {
  // Applications override the methods that write the SQL and choose the runner, and their code may work only on the
  // real builder. So those methods are called on the real one, which is lent the snapshot's state for the length of the
  // call.
  const byRealBuilder = <T>(call: () => T): T => {
    const own = { expressionMap: builder.expressionMap, queryRunner: builder.queryRunner }
    const outer = workingForSnapshot
    workingForSnapshot = builder
    builder.expressionMap = snapshot.expressionMap
    builder.queryRunner = snapshot.queryRunner
    try {
      return call()
    } finally {
      Object.assign(builder, own)
      workingForSnapshot = outer
    }
  }
  const snapshot = Object.assign(Object.create(Object.getPrototypeOf(builder) as object) as Builder, builder)
  snapshot.expressionMap = copyOfExpressionMap(builder.expressionMap)
  snapshot.getQuery = () => byRealBuilder(() => builder.getQuery())
  snapshot.getSql = () => byRealBuilder(() => builder.getSql())
  snapshot.getQueryAndParameters = () => byRealBuilder(() => builder.getQueryAndParameters())
  snapshot.obtainQueryRunner = () => byRealBuilder(() => builder.obtainQueryRunner())
  return snapshot
}

/** TypeORM's own `clone` lists the fields that it copies, and would lose any that it has missed or another package has added. */
function copyOfExpressionMap(original: QueryExpressionMap): QueryExpressionMap {
  // Calling the constructor gives the copy the same hidden class as the original, for which V8 has optimised TypeORM's
  // code.
  const ExpressionMap = original.constructor as new (dataSource: DataSource) => QueryExpressionMap
  const copy = Object.assign(new ExpressionMap(dataSourceOf(original)), original)
  // These fields need copies of their own, because the builder changes them in place, as the caller may a list of
  // values.
  copy.parameters = Object.assign({}, original.parameters)
  for (const [name, value] of Object.entries(copy.parameters)) if (isList(value)) copy.parameters[name] = [...value]
  copy.wheres = [...original.wheres]
  copy.orderBys = { ...original.orderBys }
  copy.commonTableExpressions = original.commonTableExpressions.map((expression) => {
    const nested = builderIn(expression)
    return nested ? { ...expression, queryBuilder: snapshotOfBuilder(nested) as never } : expression
  })
  // Writing the SQL adds to these conditions.
  const conditions = original.onUpdate?.overwriteCondition
  if (original.onUpdate) copy.onUpdate = { ...original.onUpdate, overwriteCondition: conditions && [...conditions] }
  copy.locallyGenerated = {}
  return copy
}
