import type { EntityMetadata, QueryRunner } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { labelOf } from '../../constraints/labels.js'
import { rootOf } from '../../entities/inheritance.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import { groupedBy } from '../../support.js'
import type { Index, RulePlan, RulePlanOptions, TableOutcome } from '../../typeorm-internals/schema/checks.js'
import type { Enforcement } from '../enforcement.js'
import { columnsIn } from '../sql-tokens.js'
import { mysqlMigrator } from './mariadb.js'
import { postgresMigrator } from './postgres.js'
import { sqliteMigrator } from './sqlite.js'
import {
  changesAnything,
  indexesAfter,
  type Labelled,
  type Migrator,
  NO_CHANGE,
  reversed,
  type StoredTable,
  type StoredTrigger,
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
  { online = false, exists = () => true, replacedIn = () => [], alteredIn = () => [] }: RulePlanOptions,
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
    const ofTable = rulesOf.get(table.metadata.tablePath) ?? []
    const [replaced, altered] = [entities.flatMap(replacedIn), entities.flatMap(alteredIn)]
    return {
      ...changeOf(table, entities, ofTable, replaced, altered, dialect),
      ...triggerChangesOf(table, ofTable, [...replaced, ...altered]),
    }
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

/** Of the rules of one table, by name. */
function wantedIndexes(rules: readonly Enforcement[]): Map<string, Index & Labelled> {
  const indexes = rules.flatMap((rule) =>
    rule.uniqueness?.index ? { ...rule.uniqueness.index, label: labelFor(rule) } : [],
  )
  return new Map(indexes.sort(byName).map((index) => [index.name, index]))
}

function wantedTriggers(rules: readonly Enforcement[], isPartitioned = false): StoredTrigger[] {
  const triggers = rules.flatMap((rule) =>
    (rule.triggers ?? []).map(({ name, event, condition, onPartitions = condition }) => ({
      name,
      event,
      condition: isPartitioned ? onPartitions : condition,
      label: labelFor(rule),
    })),
  )
  return [...new Map(triggers.sort(byName).map((trigger) => [trigger.name, trigger])).values()]
}

/** A trigger keeps the type of each column in its condition from changing. So it goes meanwhile, and then comes back. */
function triggerChangesOf(
  table: StoredTable,
  rules: readonly Enforcement[],
  altered: readonly string[],
): Pick<TableChange, 'addTriggers' | 'dropTriggers'> {
  const declared = rules.flatMap((rule) => rule.table.columns.map(({ databaseName }) => databaseName))
  const unsettled = [...altered, ...declared.filter((name) => !table.columns.has(name))]
  const possible = wantedTriggers(rules, table.isPartitioned).filter(
    ({ condition }) => columnsIn(condition, unsettled, 'postgres').length === 0,
  )
  const stored = table.triggers ?? []
  const kept = stored.filter(({ name, isDisabled }) => !isDisabled && possible.some((trigger) => trigger.name === name))
  return {
    addTriggers: possible.filter(({ name }) => !kept.some((trigger) => trigger.name === name)),
    dropTriggers: stored.filter((trigger) => !kept.includes(trigger)),
  }
}

/** A rule on a column that is yet to be added, or to be replaced, has to wait for that. */
function changeOf(
  table: StoredTable,
  entities: readonly EntityMetadata[],
  rules: readonly Enforcement[],
  replaced: readonly string[],
  altered: readonly string[],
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

  const indexes = wantedIndexes(rules)
  // On PostgreSQL, an enum with other members is another type, which a predicate cannot follow.
  const newEnums = altered.filter((name) => dialect === 'postgres' && declared.get(name)?.[0]?.enum)
  const canStay = ({ columns, where = '', expressions = [] }: Index): boolean =>
    [...columns, ...columnsIn([where, ...expressions].join(' '), declared.keys(), dialect)].every(stays) &&
    columnsIn(where, newEnums, dialect).length === 0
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
    ...NO_CHANGE,
    table,
    add: add.sort(byName),
    drop: drop.map(former),
    addIndexes: [...indexes.values()].filter(
      (index) => canStay(index) && !table.indexes.some(({ name }) => name === index.name),
    ),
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
    const wantedChecks = ofTable.flatMap((rule) =>
      rule.check ? { ...rule.check, columns: [], label: labelFor(rule) } : [],
    )
    const distinctChecks = [...new Map(wantedChecks.map((check) => [check.name, check])).values()]
    const metadata = ofTable[0]!.table
    return {
      ...NO_CHANGE,
      table: { metadata, sql: migrator.nameOf(metadata), checks: [], indexes: [], columns: new Map() },
      add: isMySqlFamily(dialect) ? distinctChecks.filter(isMissing).sort(byName) : [],
      addIndexes: [...wantedIndexes(ofTable).values()].filter((index) => index.expressions && isMissing(index)),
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

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1)
