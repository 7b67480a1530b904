// When TypeORM's schema builder finds a difference, it rewrites a whole column or table from the entity. So in
// `synchronize` and `migration:generate` our rules are hidden from it, and we write their DDL ourselves. What we drop
// goes before TypeORM's statements, and what we add goes after them.
import type { DataSource, EntityMetadata, QueryRunner, Table } from 'typeorm'
import { activePlugins } from '../active-plugin.js'
import { dataSourceOf, requireMethod, wrap } from '../patch.js'
import { columnChangesOf } from './column-changes.js'
import type { ColumnsAfter, RuleSchema, SharedPlan, Statement } from './rule-schema.js'
import { forgetHiddenIndexes, noteHiddenIndexes } from './sqlite-indexes.js'
import { withRebuildsGuarded } from './sqlite-rebuilds.js'
import { entityWithoutRules, hideRulesIn } from './without-rules.js'

interface SchemaBuilder {
  readonly queryRunner: QueryRunner & {
    readonly loadedTables: Table[]
    /** True in `migration:generate`, where statements are collected and not sent. */
    readonly sqlMemoryMode: boolean
    readonly sqlInMemory: { upQueries: Statement[]; downQueries: Statement[] }
  }
  readonly entityToSyncMetadatas: EntityMetadata[]
  /** TypeORM 0.3 keeps them on the query runner. */
  readonly tables?: Table[]
  getTablePath(target: EntityMetadata | Table): string
}

type TableOf = (metadata: EntityMetadata) => Table | undefined

/** The differences between the entities and the database that have nothing to do with our rules. */
export interface Drift {
  /** TypeORM's log messages about what it would change or, failing those, its statements. */
  readonly notes: string[]
  /** For each entity whose table exists: the type that each column has now, as TypeORM names it. */
  readonly storedTypes: Map<EntityMetadata, ReadonlyMap<string, string>>
}

/** The schema builders that `driftOf` runs. Our statements are left out of their result. */
const drifts = new WeakMap<object, Drift>()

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
  const tables = new Map(
    (builder.tables ?? queryRunner.loadedTables).map((table) => [builder.getTablePath(table), table]),
  )
  const tableOf: TableOf = (metadata) => tables.get(builder.getTablePath(metadata))
  const columnsOf: ColumnsAfter = (metadata) =>
    new Map(tableOf(metadata)!.columns.map(({ name, isNullable }) => [name, isNullable]))
  const drift = drifts.get(builder)
  if (drift) noteTypes(drift, builder.entityToSyncMetadatas, tableOf)

  const plan = await schema.planBeside(queryRunner, (metadata) => {
    const table = tableOf(metadata)
    return table && columnChangesOf(table, metadata)
  })
  const runTheirs = (): Promise<unknown> => {
    hideRules(builder, tableOf, plan, schema)
    return theirs().finally(() => {
      forgetHiddenIndexes(queryRunner)
      Reflect.deleteProperty(builder, 'entityToSyncMetadatas')
    })
  }

  if (!queryRunner.sqlMemoryMode) {
    for (const sql of plan.before()) await queryRunner.query(sql)
    await runTheirs()
    for (const sql of await plan.after(columnsOf)) await queryRunner.query(sql)
    return
  }
  await runTheirs()
  if (drift) return
  // TypeORM keeps the `down` statements in reverse order.
  const memory = queryRunner.sqlInMemory
  const { up, down } = plan.around({ up: memory.upQueries, down: memory.downQueries.toReversed() }, columnsOf)
  memory.upQueries = [...up]
  memory.downQueries = down.toReversed()
}

/**
 * Hides our rules on the existing tables from TypeORM. Those of a new table stay visible, since TypeORM can create it
 * with most of them.
 */
function hideRules(builder: SchemaBuilder, tableOf: TableOf, plan: SharedPlan, { isMySqlFamily }: RuleSchema): void {
  const shown = builder.entityToSyncMetadatas.map((metadata) => {
    const [table, kept] = [tableOf(metadata), plan.keptIn(metadata)]
    if (!table || !kept) return metadata
    hideRulesIn(table, metadata, kept, isMySqlFamily)
    noteHiddenIndexes(builder.queryRunner, table, kept.indexes)
    return entityWithoutRules(metadata, table, kept)
  })
  Object.defineProperty(builder, 'entityToSyncMetadatas', { value: shown, configurable: true })
}

function noteTypes({ storedTypes }: Drift, metadatas: readonly EntityMetadata[], tableOf: TableOf): void {
  for (const metadata of metadatas) {
    const columns = tableOf(metadata)?.columns
    if (columns)
      storedTypes.set(metadata, new Map(columns.map(({ name, type, isArray }) => [name, isArray ? `${type}[]` : type])))
  }
}

/** What `migration:generate` would do beyond our rules. */
export async function driftOf(dataSource: DataSource): Promise<Drift> {
  const builder = dataSource.driver.createSchemaBuilder()
  const drift: Drift = { notes: [], storedTypes: new Map() }
  drifts.set(builder, drift)
  const logger = Object.assign(Object.create(dataSource.logger) as object, {
    logSchemaBuild: (note: string) => drift.notes.push(note),
  })
  const listening = Object.create(dataSource, { logger: { value: logger } }) as DataSource
  Object.defineProperty(builder, Object.hasOwn(builder, 'dataSource') ? 'dataSource' : 'connection', {
    value: listening,
  })
  const statements = (await builder.log()).upQueries.map(({ query }) => query)
  // The log alone cannot be trusted: TypeORM logs some steps that yield no statement, and takes others without logging
  // them.
  return statements.length > 0 && drift.notes.length > 0 ? drift : { ...drift, notes: statements }
}
