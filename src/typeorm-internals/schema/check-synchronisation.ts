import type { DataSource, EntityMetadata, QueryRunner, Table } from 'typeorm'
import { activePlugins, type OwnChecks } from '../active-plugin.js'
import { dataSourceOf, wrap } from '../patch.js'
import { correctLoadedTable } from './loaded-tables.js'
import { guard } from './sqlite-migrations.js'

export interface Check {
  readonly name: string
  readonly expression: string
}

interface SchemaBuilder {
  readonly queryRunner: QueryRunner & {
    loadedTables: Table[]
    executeQueries(up: object[], down: object[]): Promise<void>
  }
  readonly entityToSyncMetadatas: EntityMetadata[]
  /** TypeORM 0.3 keeps them on the query runner. */
  readonly tables?: Table[]
  getTablePath(target: EntityMetadata | Table): string
}

export function addCheck(entityMetadata: EntityMetadata, { name, expression }: Check): void {
  entityMetadata.checks.push({
    entityMetadata,
    target: entityMetadata.target,
    name,
    givenName: name,
    expression,
  } as EntityMetadata['checks'][number])
}

/** The CHECKs of ours that each table still has once the early drops are done. */
const remaining = new WeakMap<SchemaBuilder, Map<EntityMetadata, Check[]>>()

/** TypeORM neither loads nor writes CHECKs on MariaDB and MySQL, so there ours are diffed here. */
export function hookCheckSynchronisation({ driver }: DataSource): void {
  wrap<object, [], object>(driver, 'createSchemaBuilder', (_, proceed) => {
    const builder = proceed()
    if (activePlugins.get(dataSourceOf(builder))?.ownChecks) hookSteps(builder)
    return builder
  })
}

function hookSteps(schemaBuilder: object): void {
  wrap(schemaBuilder, 'build', guard)
  const step = (method: string, ours: (builder: SchemaBuilder, own: OwnChecks, theirs: Step) => Promise<void>): void =>
    wrap<SchemaBuilder>(schemaBuilder, method, (builder, proceed) => {
      const own = activePlugins.get(dataSourceOf(builder))?.ownChecks
      return own ? ours(builder, own, proceed) : proceed()
    })
  step('executeSchemaSyncOperationsInProperOrder', async (builder, own, theirs) => {
    for (const [metadata, table] of loadedTables(builder))
      await correctLoadedTable(table, metadata, own, builder.queryRunner)
    await theirs()
  })
  step('dropOldChecks', async (builder, own, theirs) => {
    await theirs()
    if (own.dialect !== 'sqlite') await dropChecksOnReplacedColumns(builder, own)
  })
  step('createNewChecks', async (builder, own, theirs) => {
    await theirs()
    if (own.dialect === 'mariadb' || own.dialect === 'mysql') await replaceChecks(builder, own)
  })
}

type Step = () => Promise<unknown>

/** The entities whose tables exist already, with those. */
function loadedTables(builder: SchemaBuilder): [EntityMetadata, Table][] {
  const tables = new Map(
    (builder.tables ?? builder.queryRunner.loadedTables).map((table) => [builder.getTablePath(table), table]),
  )
  return builder.entityToSyncMetadatas.flatMap((metadata) => {
    const table = tables.get(builder.getTablePath(metadata))
    return table ? [[metadata, table]] : []
  })
}

/** A column that is renamed, or dropped and added again, would take its CHECKs with it unnoticed, or be held by them. */
async function dropChecksOnReplacedColumns(builder: SchemaBuilder, own: OwnChecks): Promise<void> {
  const { queryRunner } = builder
  const kept = new Map<EntityMetadata, Check[]>()
  remaining.set(builder, kept)
  for (const [metadata, table] of loadedTables(builder)) {
    const replaced = replacedColumns(table, metadata, dataSourceOf(builder))
    if (own.dialect === 'postgres') {
      const affected = table.checks.filter(
        ({ name, columnNames }) =>
          name?.startsWith(own.prefix) && columnNames?.some((column) => replaced.includes(column)),
      )
      for (const check of affected) await queryRunner.dropCheckConstraint(table, check)
      continue
    }
    const existing = await loadChecks(builder, metadata, own)
    const quoted = replaced.map((name) => dataSourceOf(builder).driver.escape(name))
    const affected = existing.filter(({ expression }) => quoted.some((column) => expression.includes(column)))
    for (const check of affected) await alter(builder, metadata, own, 'drop', check)
    kept.set(
      metadata,
      existing.filter((check) => !affected.includes(check)),
    )
  }
}

function replacedColumns(table: Table, metadata: EntityMetadata, { driver }: DataSource): string[] {
  const changed = driver.findChangedColumns(table.columns, metadata.columns)
  return table.columns
    .filter(({ name, type, length }) => {
      const column = metadata.findColumnWithDatabaseName(name)
      if (!column) return true
      return (
        changed.includes(column) && (type !== driver.normalizeType(column) || length !== driver.getColumnLength(column))
      )
    })
    .map(({ name }) => name)
}

/** DDL cannot be rolled back here. Adding first leaves the old rule in force if rows break the new one. */
async function replaceChecks(builder: SchemaBuilder, own: OwnChecks): Promise<void> {
  const missingFrom = (others: readonly Check[]) => (check: Check) => !others.some(({ name }) => name === check.name)
  for (const metadata of builder.entityToSyncMetadatas) {
    const existing = remaining.get(builder)?.get(metadata) ?? []
    const wanted = metadata.checks.filter(({ name }) => name.startsWith(own.prefix))
    for (const check of wanted.filter(missingFrom(existing))) await alter(builder, metadata, own, 'add', check)
    for (const check of existing.filter(missingFrom(wanted))) await alter(builder, metadata, own, 'drop', check)
  }
}

async function loadChecks(builder: SchemaBuilder, metadata: EntityMetadata, own: OwnChecks): Promise<Check[]> {
  // MySQL's names are unique in a schema, and its catalogue has the table in another view.
  const source =
    own.dialect === 'mariadb'
      ? 'information_schema.CHECK_CONSTRAINTS'
      : 'information_schema.CHECK_CONSTRAINTS JOIN information_schema.TABLE_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME)'
  const checks = (await builder.queryRunner.query(
    `SELECT CONSTRAINT_NAME AS name, CHECK_CLAUSE AS expression FROM ${source} ` +
      'WHERE CONSTRAINT_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? ORDER BY CONSTRAINT_NAME',
    [metadata.database ?? null, metadata.tableName],
  )) as Check[]
  return checks.filter(({ name }) => name.startsWith(own.prefix))
}

function alter(
  builder: SchemaBuilder,
  metadata: EntityMetadata,
  own: OwnChecks,
  action: 'add' | 'drop',
  check: Check,
): Promise<void> {
  const { driver } = dataSourceOf(builder)
  // As TypeORM does, name the database only if it is another one, so that a migration runs in any environment.
  const database = metadata.database === driver.database ? undefined : metadata.database
  const table = [database ?? [], metadata.tableName]
    .flat()
    .map((part) => driver.escape(part))
    .join('.')
  const name = driver.escape(check.name)
  // With IF [NOT] EXISTS, a migration that failed half-way can be run again.
  const isMariaDb = own.dialect === 'mariadb'
  const add = [
    {
      query: `ALTER TABLE ${table} ADD CONSTRAINT ${isMariaDb ? 'IF NOT EXISTS ' : ''}${name} CHECK (${check.expression})`,
    },
  ]
  const drop = [{ query: `ALTER TABLE ${table} DROP ${isMariaDb ? 'CONSTRAINT IF EXISTS' : 'CHECK'} ${name}` }]
  return action === 'add'
    ? builder.queryRunner.executeQueries(add, drop)
    : builder.queryRunner.executeQueries(drop, add)
}
