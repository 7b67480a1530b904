import type { EntityMetadata, QueryRunner } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import { groupedBy } from '../../support.js'
import type { RulePlan, RulePlanOptions, TableOutcome } from '../../typeorm-internals/schema/checks.js'
import type { Enforcement } from '../enforcement.js'
import { changeOf, wantedChecks, wantedIndexes, wantedTriggers } from './differences.js'
import { mysqlMigrator } from './mariadb.js'
import { postgresMigrator } from './postgres.js'
import { sqliteMigrator } from './sqlite.js'
import {
  changesAnything,
  indexesAfter,
  type Migrator,
  NO_CHANGE,
  reversed,
  type StoredTable,
  type TableChange,
} from './table-change.js'

const MIGRATORS: Readonly<Record<SqlDialect, Migrator>> = {
  postgres: postgresMigrator,
  mariadb: mysqlMigrator('mariadb'),
  mysql: mysqlMigrator('mysql'),
  sqlite: sqliteMigrator,
}

export const tableNameOf = (table: EntityMetadata, dialect: SqlDialect): string => MIGRATORS[dialect].nameOf(table)

export const readTables = (
  runner: QueryRunner,
  tables: readonly EntityMetadata[],
  dialect: SqlDialect,
): Promise<StoredTable[]> => MIGRATORS[dialect].read(runner, tables)

/** The statements that bring the database's rules in line with `rules`, from what its catalogue says. It changes nothing. */
export async function planRules(
  runner: QueryRunner,
  metadatas: readonly EntityMetadata[],
  rules: readonly Enforcement[],
  dialect: SqlDialect,
  { online = false, exists = () => true, pendingIn }: RulePlanOptions,
): Promise<RulePlan> {
  const migrator = MIGRATORS[dialect]
  const managed = metadatas.filter(
    (metadata) => metadata.synchronize && metadata.tableType !== 'view' && rootOf(metadata) === metadata,
  )
  const entitiesOf = groupedBy(managed, ({ tablePath }) => tablePath)
  const rulesOf = groupedBy(rules, ({ table }) => table.tablePath)
  const candidates = [...entitiesOf.values()].map(([first]) => first!).filter(exists)
  const tables = candidates.length > 0 ? await migrator.read(runner, candidates) : []

  const changes = tables.map((table) => {
    const entities = entitiesOf.get(table.metadata.tablePath)!
    const pending = entities.flatMap((entity) => pendingIn?.(entity) ?? [])
    const columnChanges = {
      replaced: pending.flatMap(({ replaced }) => replaced),
      altered: pending.flatMap(({ altered }) => altered),
    }
    return changeOf(table, entities, rulesOf.get(table.metadata.tablePath) ?? [], columnChanges, dialect)
  })
  const needed = changes.filter(changesAnything)
  const statementsFor = (all: readonly TableChange[]): string[] => [
    ...new Set(all.flatMap((change) => migrator.guards(change))),
    ...all.flatMap((change) => migrator.statements(change, online)),
  ]
  const reverse = (change: TableChange): TableChange => ({
    ...reversed(change),
    table: migrator.after?.(change) ?? change.table,
  })
  return {
    up: statementsFor(needed),
    down: statementsFor(needed.map(reverse).reverse()),
    summary: needed.flatMap(summaryOf),
    outcomes: new Map(changes.map((change) => [change.table.metadata.tablePath, outcomeOf(change)])),
  }
}

function summaryOf(change: TableChange): string[] {
  const labelsOf = ({ require, add, addIndexes, addTriggers }: TableChange): string[] => [
    ...[...require, ...add, ...addIndexes].map(({ label }) => label),
    // One rule may have two.
    ...new Set(addTriggers.map(({ label }) => label)),
  ]
  return [
    ...labelsOf(change).map((label) => `Adds ${label}`),
    ...labelsOf(reversed(change)).map((label) => `Drops ${label}`),
  ]
}

function outcomeOf(change: TableChange): TableOutcome {
  const { table, add, drop, require, relax } = change
  return {
    checks: [...table.checks.filter(({ name }) => !drop.some((check) => check.name === name)), ...add],
    indexes: indexesAfter(change),
    triggers: [
      ...(table.triggers ?? []).filter((trigger) => !change.dropTriggers.includes(trigger)),
      ...change.addTriggers,
    ],
    isPartitioned: table.isPartitioned ?? false,
    notNull: require.map(({ column }) => column),
    nullable: relax.map(({ column }) => column),
    inherited: table.inherited ?? new Set(),
  }
}

/**
 * For the tables and columns that TypeORM has just made or changed: what it cannot write itself. That is our triggers, our
 * indexes on expressions, and on MariaDB and MySQL our CHECKs.
 */
export function addMissing(
  rules: readonly Enforcement[],
  { outcomes }: RulePlan,
  dialect: SqlDialect,
): Pick<RulePlan, 'up' | 'down'> {
  const migrator = MIGRATORS[dialect]
  const changes = [...groupedBy(rules, ({ table }) => table.tablePath)].map(([path, ofTable]): TableChange => {
    const { checks = [], indexes = [], triggers = [], isPartitioned } = outcomes.get(path) ?? {}
    const isMissing = ({ name }: { name: string }): boolean =>
      ![...checks, ...indexes, ...triggers].some((other) => other.name === name)
    const newChecks = isMySqlFamily(dialect) ? wantedChecks(ofTable).filter(isMissing) : []
    const metadata = ofTable[0]!.table
    return {
      ...NO_CHANGE,
      table: { metadata, sql: migrator.nameOf(metadata), checks: [], indexes: [], columns: new Map() },
      add: newChecks.map((check) => ({ ...check, columns: [] })),
      addIndexes: wantedIndexes(ofTable).filter((index) => index.expressions && isMissing(index)),
      addTriggers: wantedTriggers(ofTable, isPartitioned).filter(isMissing),
    }
  })
  const needed = changes.filter(changesAnything)
  const hasRows = ({ table }: TableChange): boolean => outcomes.has(table.metadata.tablePath)
  return {
    up: [
      ...needed.filter(hasRows).flatMap((change) => migrator.guards(change)),
      ...needed.flatMap((change) => migrator.statements(change, false)),
    ],
    down: needed.flatMap((change) => migrator.statements(reversed(change), false)),
  }
}
