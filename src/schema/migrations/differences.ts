// How one table, as the catalogue has it, differs from its rules.
import type { EntityMetadata } from 'typeorm'
import { labelOf } from '../../constraints/labels.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import { groupedBy } from '../../support.js'
import type { CheckConstraint, ColumnChanges, Index } from '../../typeorm-internals/schema/checks.js'
import type { Enforcement } from '../enforcement.js'
import { columnsIn } from '../sql-tokens.js'
import { type Labelled, type StoredTable, type StoredTrigger, type TableChange } from './table-change.js'

/** It goes into string literals and comments, so it keeps to characters that mean nothing there. */
const plain = (text: string): string => text.replace(/[^\w .,:()<>=![\]-]/g, '_').slice(0, 160)

function labelFor({ entities, path, constraint: { descriptor } }: Enforcement): string {
  const declaration = labelOf(descriptor)
  return plain(
    `${[entities[0]!.name, ...path].join('.')}: ${plain(declaration) === declaration ? declaration : descriptor.name}`,
  )
}

/** Each name once, and in order, so that moving a decorator changes nothing in the SQL. */
function distinctByName<T extends { name: string }>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [item.name, item])).values()].sort((a, b) => (a.name < b.name ? -1 : 1))
}

export const wantedChecks = (rules: readonly Enforcement[]): (CheckConstraint & Labelled)[] =>
  distinctByName(rules.flatMap((rule) => (rule.check ? { ...rule.check, label: labelFor(rule) } : [])))

export const wantedIndexes = (rules: readonly Enforcement[]): (Index & Labelled)[] =>
  distinctByName(
    rules.flatMap((rule) => (rule.uniqueness?.index ? { ...rule.uniqueness.index, label: labelFor(rule) } : [])),
  )

export function wantedTriggers(rules: readonly Enforcement[], isPartitioned = false): StoredTrigger[] {
  const triggers = rules.flatMap((rule) =>
    (rule.triggers ?? []).map(({ name, event, condition, onPartitions = condition }) => ({
      name,
      event,
      condition: isPartitioned ? onPartitions : condition,
      label: labelFor(rule),
    })),
  )
  return distinctByName(triggers)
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
export function changeOf(
  table: StoredTable,
  entities: readonly EntityMetadata[],
  rules: readonly Enforcement[],
  { replaced, altered }: ColumnChanges,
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
    wantedChecks(rules).map((check) => [
      check.name,
      { ...check, columns: columnsIn(check.expression, declared.keys(), dialect) },
    ]),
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
    ...triggerChangesOf(table, rules, [...replaced, ...altered]),
    table,
    add,
    drop: drop.map(former),
    addIndexes: indexes.filter((index) => canStay(index) && !table.indexes.some(({ name }) => name === index.name)),
    dropIndexes: table.indexes
      .filter((index) => !indexes.some(({ name }) => name === index.name) || !canStay(index))
      .map(former),
    require,
    relax,
  }
}
