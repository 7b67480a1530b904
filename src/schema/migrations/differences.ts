// How one table, as the catalogue has it, differs from its rules.
import type { ColumnChanges } from '../../typeorm-internals/schema/rule-schema.js'
import { columnsIn } from '../sql-tokens.js'
import { plain } from './guards.js'
import { hasName, type Labelled, type Rules, type StoredCheck, type StoredTable } from './table-change.js'
import { columnsRequiredIn, isFreeToBeNull, rulesOf, type WantedTable } from './wanted.js'

/** The wanted rules that the table lacks, whether or not it has their columns. */
export function missingIn(table: StoredTable, wanted: WantedTable): Rules {
  const { checks, indexes, triggers, notNulls } = rulesOf(wanted, table.isPartitioned)
  return {
    checks: checks.filter(({ name }) => !hasName(table.checks, name)),
    indexes: indexes.filter(({ name }) => !hasName(table.indexes, name)),
    triggers: triggers.filter(({ name }) => !hasName(table.triggers ?? [], name)),
    notNulls: notNulls.filter(({ column }) => table.columns.get(column) !== false),
  }
}

/** The declared columns that the table lacks. */
export const absentFrom = ({ columns }: StoredTable, { declared }: WantedTable): string[] =>
  [...declared.keys()].filter((name) => !columns.has(name))

/**
 * The columns that are not yet in their final form, so that a rule on them has to wait. `forAny` holds up every rule,
 * and each other list holds up only one kind.
 */
export interface Unsettled {
  readonly forAny: readonly string[]
  readonly forChecks?: readonly string[]
  /** For an index's predicate, or a part of its key that is not a plain column. */
  readonly forExpressions?: readonly string[]
  readonly forTriggers?: readonly string[]
}

/** The columns that are unsettled until TypeORM's own statements have run. */
export function unsettledBy({ replaced, altered }: ColumnChanges, { declared, dialect }: WantedTable): Unsettled {
  return {
    forAny: replaced,
    // To change an enum's members on PostgreSQL, TypeORM makes a new type. An index's predicate cannot follow that
    // change.
    forExpressions: altered.filter((name) => dialect === 'postgres' && declared.get(name)?.[0]?.enum),
    // PostgreSQL refuses to change the type of a column that a trigger's condition uses.
    forTriggers: altered,
  }
}

/** Splits the rules into those that use no unsettled column, and those that do. */
export function splitBySettled(
  rules: Rules,
  unsettled: Unsettled,
  { dialect }: WantedTable,
): [clear: Rules, others: Rules] {
  const { forAny, forChecks = [], forExpressions = [], forTriggers = [] } = unsettled
  const isOn = (columns: readonly string[], others: readonly string[] = []): boolean =>
    columns.some((name) => forAny.includes(name) || others.includes(name))
  const mentions = (sql: string, others: readonly string[]): boolean =>
    columnsIn(sql, [...forAny, ...others], dialect).length > 0
  const select = (isUnsettled: boolean): Rules => ({
    checks: rules.checks.filter(({ columns }) => isOn(columns, forChecks) === isUnsettled),
    indexes: rules.indexes.filter(
      ({ columns, where = '', expressions = [] }) =>
        (isOn(columns) || mentions([where, ...expressions].join(' '), forExpressions)) === isUnsettled,
    ),
    triggers: rules.triggers.filter(({ condition }) => mentions(condition, forTriggers) === isUnsettled),
    notNulls: rules.notNulls.filter(({ column }) => isOn([column]) === isUnsettled),
  })
  return [select(false), select(true)]
}

/**
 * What has to go from the table: the rules that are no longer wanted, and those that have to be made anew. With
 * `wantsProof`, that includes a CHECK which has not been tried on the stored rows.
 */
export function surplusIn(table: StoredTable, wanted: WantedTable, unsettled: Unsettled, wantsProof: boolean): Rules {
  const rules = rulesOf(wanted, table.isPartitioned)
  const tableName = plain(table.metadata.tableName)
  const labelled = <T extends { name: string; columns: readonly string[] }>(item: T): T & Labelled => ({
    ...item,
    label:
      [...rules.checks, ...rules.indexes].find(({ name }) => name === item.name)?.label ??
      plain(`a former rule on ${tableName}.${item.columns.join(', ')}`),
  })
  const isOwn = (name: string): boolean => !table.inherited?.has(name)
  const stored: Rules = {
    checks: table.checks.filter(({ name }) => isOwn(name)).map(labelled),
    indexes: table.indexes.map(labelled),
    triggers: table.triggers ?? [],
    notNulls: [],
  }
  const [clear] = splitBySettled(stored, unsettled, wanted)

  const isSound = ({ name, isFaulty, isUnproven }: StoredCheck): boolean => {
    const check = rules.checks.find((other) => other.name === name)
    return !!check && !(isFaulty && check.expression.includes(' COLLATE ')) && !(isUnproven && wantsProof)
  }
  const toRemake = columnsRequiredIn(wanted).filter((column) => unsettled.forAny.includes(column))
  // The catalogue does not say whether a NOT NULL came from a rule. On a column that is declared nullable, we assume
  // that it did.
  const relaxed = [...wanted.declared].filter(
    ([column, definitions]) =>
      table.columns.get(column) === false &&
      isOwn(column) &&
      isFreeToBeNull(definitions) &&
      (definitions.every(({ isNullable }) => isNullable) || toRemake.includes(column)),
  )
  return {
    checks: stored.checks.filter((check) => !(clear.checks.includes(check) && isSound(check))),
    indexes: stored.indexes.filter(
      (index) => !(clear.indexes.includes(index) && hasName(rules.indexes, index.name) && !index.isInvalid),
    ),
    triggers: stored.triggers.filter(
      (trigger) => !(clear.triggers.includes(trigger) && hasName(rules.triggers, trigger.name) && !trigger.isDisabled),
    ),
    notNulls: relaxed.map(([column]) => ({ column, label: `${tableName}.${plain(column)}: NOT NULL` })),
  }
}
