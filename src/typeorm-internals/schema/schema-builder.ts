import type { DataSource, EntityMetadata, QueryRunner, Table } from 'typeorm'
import { type ActivePlugin, activePlugins } from '../active-plugin.js'
import { typeorm } from '../exports.js'
import { dataSourceOf, requireMethod, wrap } from '../patch.js'
import {
  CHECK_PREFIX,
  type ColumnChanges,
  type Index,
  INDEX_PREFIX,
  type RulePlan,
  type TableOutcome,
} from './checks.js'
import { forgetHiddenIndexes, noteHiddenIndexes } from './sqlite-indexes.js'
import { withRebuildsGuarded } from './sqlite-rebuilds.js'

type Statement = { readonly query: string }

interface SchemaBuilder {
  readonly queryRunner: QueryRunner & {
    loadedTables: Table[]
    executeQueries(up: Statement[], down: Statement[]): Promise<void>
  }
  readonly entityToSyncMetadatas: EntityMetadata[]
  /** TypeORM 0.3 keeps them on the query runner. */
  readonly tables?: Table[]
  getTablePath(target: EntityMetadata | Table): string
}

type RuleSchema = NonNullable<ActivePlugin['schema']>

/** The builders that are asked only for what is not ours. */
const findingDrift = new WeakSet<object>()

/**
 * TypeORM's differ rewrites a whole column or table from its entity. So `synchronize` and `migration:generate` send our
 * own statements first, and TypeORM is then shown the tables as those leave them.
 */
export function hookSchemaBuilders({ driver }: DataSource): void {
  wrap<object, [], object>(driver, 'createSchemaBuilder', (_, proceed) => {
    const builder = proceed()
    const schema = activePlugins.get(dataSourceOf(builder))?.schema
    if (!schema) return builder
    requireMethod(builder, 'getTablePath')
    wrap(builder, 'build', withRebuildsGuarded)
    wrap<SchemaBuilder>(builder, 'executeSchemaSyncOperationsInProperOrder', (self, theirs) =>
      synchronise(self, schema, theirs),
    )
    return builder
  })
}

async function synchronise(builder: SchemaBuilder, schema: RuleSchema, theirs: () => Promise<unknown>): Promise<void> {
  const { queryRunner } = builder
  const send = ({ up, down }: Pick<RulePlan, 'up' | 'down'>): Promise<void> =>
    // TypeORM runs the way back from its end.
    queryRunner.executeQueries(
      up.map((query) => ({ query })),
      down.map((query) => ({ query })).reverse(),
    )
  const loaded = new Map(
    (builder.tables ?? queryRunner.loadedTables).map((table) => [builder.getTablePath(table), table]),
  )
  const tableOf = (metadata: EntityMetadata): Table | undefined => loaded.get(builder.getTablePath(metadata))
  const isDrift = findingDrift.has(builder)

  const plan = await schema.plan(queryRunner, {
    exists: (metadata) => tableOf(metadata) !== undefined,
    pendingIn: isDrift ? undefined : (metadata) => columnChangesOf(tableOf(metadata), metadata),
  })
  if (!isDrift) await send(plan)
  for (const metadata of builder.entityToSyncMetadatas) {
    const [table, outcome] = [tableOf(metadata), plan.outcomes.get(metadata.tablePath)]
    if (!table || !outcome) continue
    show(table, metadata, outcome, schema)
    noteHiddenIndexes(queryRunner, table, outcome.indexes)
  }
  await theirs().finally(() => forgetHiddenIndexes(queryRunner))
  if (!isDrift) await send(schema.addMissing(plan))
}

/** A column that is renamed, or dropped and added again, would take its CHECKs with it unnoticed, or be held by them. */
function columnChangesOf(table: Table | undefined, metadata: EntityMetadata): ColumnChanges {
  const { driver } = dataSourceOf(metadata)
  const columns = table?.columns ?? []
  // Nullability is ours to change, so it is no reason.
  const alike = columns.map((column) =>
    Object.assign(column.clone(), { isNullable: metadata.findColumnWithDatabaseName(column.name)?.isNullable }),
  )
  const changed = driver.findChangedColumns(alike, metadata.columns)
  const replaced = columns
    .filter(({ name, type, length, isArray, asExpression = '' }) => {
      const column = metadata.findColumnWithDatabaseName(name)
      if (!column || !changed.includes(column)) return !column
      const isSameType =
        type === driver.normalizeType(column) && length === driver.getColumnLength(column) && isArray === column.isArray
      return !isSameType || asExpression.trim() !== (column.asExpression ?? '').trim()
    })
    .map(({ name }) => name)
  return { replaced, altered: changed.map(({ databaseName }) => databaseName) }
}

function show(
  table: Table,
  metadata: EntityMetadata,
  { checks, indexes, notNull, nullable, inherited }: TableOutcome,
  schema: RuleSchema,
): void {
  for (const column of table.columns) {
    const isLeftToParent = inherited.has(column.name) && metadata.findColumnWithDatabaseName(column.name)?.isNullable
    if (notNull.includes(column.name)) column.isNullable = false
    if (nullable.includes(column.name) || isLeftToParent) column.isNullable = true
  }
  showIndexes(table, indexes, schema.isMySqlFamily)
  if (schema.isMySqlFamily) return
  const isShown = ({ name }: { name: string }): boolean =>
    !inherited.has(name) || metadata.checks.some((check) => check.name === name)
  const ours = checks.filter(isShown).map(({ name, expression }) => new typeorm.TableCheck({ name, expression }))
  table.checks = [...table.checks.filter(({ name }) => !name?.startsWith(CHECK_PREFIX)), ...ours]
}

/** On MySQL, TypeORM takes a column for unique if an index makes it so. */
function showIndexes(table: Table, indexes: readonly Index[], marksColumns: boolean): void {
  const isOurs = ({ name }: { name?: string }): boolean => !!name?.startsWith(INDEX_PREFIX)
  const ours = indexes
    .filter(({ expressions }) => !expressions)
    .map(
      ({ name, columns, where = '' }) =>
        new typeorm.TableIndex({ name, columnNames: [...columns], where, isUnique: true }),
    )
  const concerned = [...table.indices.filter(isOurs), ...ours].map(({ columnNames }) => columnNames.join())
  table.indices = [...table.indices.filter((index) => !isOurs(index)), ...ours]
  for (const column of marksColumns ? table.columns.filter(({ name }) => concerned.includes(name)) : []) {
    column.isUnique = table.indices.some(({ isUnique, columnNames }) => isUnique && columnNames.join() === column.name)
  }
}

/** What `migration:generate` would do beyond our rules, in TypeORM's own words. */
export async function driftOf(dataSource: DataSource): Promise<string[]> {
  const builder = dataSource.driver.createSchemaBuilder()
  findingDrift.add(builder)
  const notes: string[] = []
  const logger = Object.assign(Object.create(dataSource.logger) as object, {
    logSchemaBuild: (note: string) => notes.push(note),
  })
  const listening = Object.create(dataSource, { logger: { value: logger } }) as DataSource
  Object.defineProperty(builder, Object.hasOwn(builder, 'dataSource') ? 'dataSource' : 'connection', {
    value: listening,
  })
  const { upQueries } = await builder.log()
  return upQueries.length === 0 ? [] : notes.length > 0 ? notes : upQueries.map(({ query }) => query)
}
