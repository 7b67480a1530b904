import type { EntityMetadata, QueryRunner } from 'typeorm'
import { labelOf } from '../../constraints/labels.js'
import { rootOf } from '../../entities/inheritance.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import { groupedBy } from '../../support.js'
import type { Index, RulePlan, RulePlanOptions, TableOutcome } from '../../typeorm-internals/schema/checks.js'
import type { Enforcement } from '../enforcement.js'
import { columnsIn } from '../sql-tokens.js'
import { mysqlMigrator, mysqlNameOf } from './mariadb.js'
import { postgresMigrator } from './postgres.js'
import { sqliteMigrator } from './sqlite.js'
import {
  changesTable,
  indexesAfter,
  type Labelled,
  type Migrator,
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

/** It goes into string literals and comments, so it keeps to characters that mean nothing there. */
const plain = (text: string): string => text.replace(/[^\w .,:()<>=![\]-]/g, '_').slice(0, 160)

function labelFor({ entities, path, constraint: { descriptor } }: Enforcement): string {
  const declaration = labelOf(descriptor)
  return plain(
    `${[entities[0]!.name, ...path].join('.')}: ${plain(declaration) === declaration ? declaration : descriptor.name}`,
  )
}

/** The statements that bring the database's rules in line with `rules`, from what its catalogue says. It changes nothing. */
export async function planRules(
  runner: QueryRunner,
  metadatas: readonly EntityMetadata[],
  rules: readonly Enforcement[],
  dialect: SqlDialect,
  { online = false, exists = () => true, replacedIn = () => [] }: RulePlanOptions,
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
    return changeOf(table, entities, rulesOf.get(table.metadata.tablePath) ?? [], entities.flatMap(replacedIn), dialect)
  })
  const needed = changes.filter(
    (change) => changesTable(change) || change.addIndexes.length + change.dropIndexes.length > 0,
  )
  const statementsFor = (all: readonly TableChange[]): string[] => [
    ...new Set(all.flatMap((change) => migrator.guards(change))),
    ...all.flatMap((change) => migrator.statements(change, online)),
  ]
  const reverse = (change: TableChange): TableChange => {
    const { table, add, drop, addIndexes, dropIndexes, require, relax } = change
    return {
      table: migrator.after?.(change) ?? table,
      add: drop,
      drop: add,
      addIndexes: dropIndexes,
      dropIndexes: addIndexes,
      require: relax,
      relax: require,
    }
  }
  return {
    up: statementsFor(needed),
    down: statementsFor(needed.map(reverse).reverse()),
    summary: needed.flatMap(({ add, drop, addIndexes, dropIndexes, require, relax }) => [
      ...[...require, ...add, ...addIndexes].map(({ label }) => `Adds ${label}`),
      ...[...relax, ...drop, ...dropIndexes].map(({ label }) => `Drops ${label}`),
    ]),
    outcomes: new Map(changes.map((change) => [change.table.metadata.tablePath, outcomeOf(change)])),
  }
}

/** A rule on a column that is yet to be added, or to be replaced, has to wait for that. */
function changeOf(
  table: StoredTable,
  entities: readonly EntityMetadata[],
  rules: readonly Enforcement[],
  replaced: readonly string[],
  dialect: SqlDialect,
): TableChange {
  const declared = groupedBy(
    entities.flatMap(({ columns }) => columns.filter(({ isVirtualProperty }) => !isVirtualProperty)),
    ({ databaseName }) => databaseName,
  )
  const stays = (column: string): boolean => table.columns.has(column) && !replaced.includes(column)
  const isOwn = (name: string): boolean => !table.inherited?.has(name)
  const tableName = plain(table.metadata.tableName)

  const wanted = new Map(
    rules.flatMap((rule) => {
      const { check } = rule
      return check
        ? [
            [
              check.name,
              { ...check, columns: columnsIn(check.expression, declared.keys(), dialect), label: labelFor(rule) },
            ],
          ]
        : []
    }),
  )
  const drop = table.checks.filter(
    ({ name, columns, isFaulty }) =>
      isOwn(name) &&
      !(wanted.has(name) && columns.every(stays) && !(isFaulty && wanted.get(name)!.expression.includes(' COLLATE '))),
  )
  const kept = table.checks.filter((check) => !drop.includes(check))
  const add = [...wanted.values()].filter(
    ({ name, columns }) => columns.every(stays) && !kept.some((check) => check.name === name),
  )

  const indexes = new Map(
    rules.flatMap((rule) =>
      rule.uniqueness?.index ? [[rule.uniqueness.index.name, { ...rule.uniqueness.index, label: labelFor(rule) }]] : [],
    ),
  )
  const canStay = ({ columns, where = '' }: Index): boolean =>
    [...columns, ...columnsIn(where, declared.keys(), dialect)].every(stays)
  const former = <T extends { columns: readonly string[] }>(item: T): T & Labelled => ({
    ...item,
    label: plain(`a former rule on ${tableName}.${item.columns.join(', ')}`),
  })

  const require: TableChange['require'][number][] = []
  const relax: TableChange['relax'][number][] = []
  for (const [column, definitions] of declared) {
    if (!stays(column) || definitions.some(({ isPrimary, asExpression }) => isPrimary || asExpression)) continue
    const rule = rules.find(
      ({ notNull, columns }) => notNull && columns.some(({ databaseName }) => databaseName === column),
    )
    if (table.columns.get(column)) {
      if (rule) require.push({ column, label: labelFor(rule) })
    } else if (isOwn(column) && definitions.every(({ isNullable }) => isNullable)) {
      // Nothing in the catalogue says whose a NOT NULL is. On a column that is declared nullable, it is taken for ours.
      relax.push({ column, label: `${tableName}.${plain(column)}: NOT NULL` })
    }
  }
  return {
    table,
    add: add.sort(byName),
    drop: drop.map(former),
    addIndexes: [...indexes.values()]
      .filter((index) => canStay(index) && !table.indexes.some(({ name }) => name === index.name))
      .sort(byName),
    dropIndexes: table.indexes.filter((index) => !indexes.has(index.name) || !canStay(index)).map(former),
    require,
    relax,
  }
}

function outcomeOf(change: TableChange): TableOutcome {
  const { table, add, drop, require, relax } = change
  return {
    checks: [...table.checks.filter(({ name }) => !drop.some((check) => check.name === name)), ...add],
    indexes: indexesAfter(change),
    notNull: require.map(({ column }) => column),
    nullable: relax.map(({ column }) => column),
    inherited: table.inherited ?? new Set(),
  }
}

/** TypeORM writes no CHECKs on MariaDB and MySQL, so those of the tables and columns that it has just made are added here. */
export function addMissingChecks(
  rules: readonly Enforcement[],
  { outcomes }: RulePlan,
  dialect: 'mariadb' | 'mysql',
): Pick<RulePlan, 'up' | 'down'> {
  const missing = rules.filter(
    ({ table, check }) => check && !outcomes.get(table.tablePath)?.checks.some(({ name }) => name === check.name),
  )
  const changes = [...groupedBy(missing, ({ table }) => table.tablePath).values()].map((ofTable): TableChange => {
    const checks = new Map(
      ofTable.map((rule) => [rule.check!.name, { ...rule.check!, columns: [], label: labelFor(rule) }]),
    )
    const metadata = ofTable[0]!.table
    const table = { metadata, sql: mysqlNameOf(metadata), checks: [], indexes: [], columns: new Map() }
    return {
      table,
      add: [...checks.values()].sort(byName),
      drop: [],
      addIndexes: [],
      dropIndexes: [],
      require: [],
      relax: [],
    }
  })
  const migrator = MIGRATORS[dialect]
  const hasRows = ({ table }: TableChange): boolean => outcomes.has(table.metadata.tablePath)
  return {
    up: [
      ...changes.filter(hasRows).flatMap((change) => migrator.guards(change)),
      ...changes.flatMap((change) => migrator.statements(change, false)),
    ],
    down: changes.flatMap((change) => migrator.statements({ ...change, add: [], drop: change.add }, false)),
  }
}

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1)
