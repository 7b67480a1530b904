import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { CheckConstraint, Index, Trigger } from '../../typeorm-internals/schema/checks.js'
import { isWord, sourceOf, type Token, unquoted } from '../sql-tokens.js'

/** One of our CHECKs, as the catalogue has it. */
export interface StoredCheck extends CheckConstraint {
  readonly columns: readonly string[]
  /** PostgreSQL's `NOT VALID`: it holds for new rows, and has not been tried on the old ones. */
  readonly isUnproven?: boolean
  /** Whether it is spelt in a way that cannot work on its columns. */
  readonly isFaulty?: boolean
}

/** One of our triggers, as the catalogue has it. */
export interface StoredTrigger extends Trigger, Labelled {
  readonly isDisabled?: boolean
}

/** What the catalogue says of a table, as far as our rules go. */
export interface StoredTable {
  readonly metadata: EntityMetadata
  /** Its name as statements give it. */
  readonly sql: string
  readonly checks: readonly StoredCheck[]
  readonly indexes: readonly Index[]
  /** Only on PostgreSQL. */
  readonly triggers?: readonly StoredTrigger[]
  readonly isPartitioned?: boolean
  /** Whether each column is nullable. */
  readonly columns: ReadonlyMap<string, boolean>
  /** The CHECKs, and the columns' NOT NULLs, that belong to a parent table. */
  readonly inherited?: ReadonlySet<string>
}

/** A rule in words that are safe in any literal or comment, such as `Car.seats: Min(2)`. */
export interface Labelled {
  readonly label: string
}

export interface TableChange<Table extends StoredTable = StoredTable> {
  readonly table: Table
  readonly add: readonly (StoredCheck & Labelled)[]
  readonly drop: readonly (StoredCheck & Labelled)[]
  readonly addIndexes: readonly (Index & Labelled)[]
  readonly dropIndexes: readonly (Index & Labelled)[]
  readonly addTriggers: readonly StoredTrigger[]
  readonly dropTriggers: readonly StoredTrigger[]
  /** The columns that become NOT NULL, and those that cease to be. */
  readonly require: readonly ({ readonly column: string } & Labelled)[]
  readonly relax: readonly ({ readonly column: string } & Labelled)[]
}

/** One database's catalogue, and its statements for a change to our rules alone. */
export interface Migrator<Table extends StoredTable = StoredTable> {
  /** As statements give it. */
  nameOf(table: EntityMetadata): string
  /** Those of the tables that exist. */
  read(runner: QueryRunner, tables: readonly EntityMetadata[]): Promise<Table[]>
  /** Statements that change nothing, and fail if the change would. They all run before the first that does change something. */
  guards(change: TableChange<Table>): string[]
  statements(change: TableChange<Table>, online: boolean): string[]
  /** The table once it is changed, where the way back depends on that. */
  after?(change: TableChange<Table>): Table
}

export interface Breach {
  /** True for a row that breaks the rule. */
  readonly condition: string
  /** As a literal. */
  readonly message: string
}

/** The ways in which a stored row can stand in the way of a change. */
export function breachesOf(
  { table, add, addIndexes, require }: TableChange,
  quote: (name: string) => string,
): Breach[] {
  const advice = 'Run typeorm-bean-validation audit to find such rows, mend them, and migrate again.'
  return [
    ...require.map(({ column, label }) => ({
      condition: `${quote(column)} IS NULL`,
      message: `A stored row breaks ${label} (NOT NULL). ${advice}`,
    })),
    ...add
      .filter(({ isUnproven }) => !isUnproven)
      .map(({ name, expression, label }) => ({
        condition: `NOT (${expression})`,
        message: `A stored row breaks ${label} (${name}). ${advice}`,
      })),
    ...addIndexes.map((index) => ({
      condition: `EXISTS (${duplicatesIn(table.sql, index, quote)})`,
      message: `A stored row breaks ${index.label} (${index.name}). ${advice}`,
    })),
  ].map(({ condition, message }) => ({ condition, message: `'${message}'` }))
}

/** The SQL of each part of an index's key. */
export const partsOf = ({ columns, expressions }: Index, quote: (name: string) => string): readonly string[] =>
  expressions ?? columns.map(quote)

/** A query for the keys that several rows have. */
function duplicatesIn(table: string, index: Index, quote: (name: string) => string): string {
  const parts = partsOf(index, quote)
  const comparable = index.nullsDistinct === false ? [] : parts.map((part) => `${part} IS NOT NULL`)
  const conditions = [...comparable, ...(index.where ? [`(${index.where})`] : [])]
  const where = conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''
  return `SELECT ${parts.join(', ')} FROM ${table}${where} GROUP BY ${parts.join(', ')} HAVING COUNT(*) > 1`
}

/** An index whose key has these parts, as the catalogue spells them. */
export function indexWithParts(name: string, parts: readonly Token[][], where: string | undefined): Index {
  const columns = [
    ...new Set(
      parts
        .flat()
        .filter(({ kind }, i, all) => kind === 'name' && !isWord(all[i - 2], 'COLLATE'))
        .map(unquoted),
    ),
  ]
  const expressions = parts.map((part) => sourceOf(part).trim())
  return { name, columns, where, ...(expressions.some((sql) => sql.startsWith('(')) && { expressions }) }
}

export const changesTable = ({ add, drop, require, relax }: TableChange): boolean =>
  add.length + drop.length + require.length + relax.length > 0

export const changesAnything = (change: TableChange): boolean =>
  Object.keys(NO_CHANGE).some((list) => change[list as keyof typeof NO_CHANGE].length > 0)

export const NO_CHANGE: Omit<TableChange, 'table'> = {
  add: [],
  drop: [],
  addIndexes: [],
  dropIndexes: [],
  addTriggers: [],
  dropTriggers: [],
  require: [],
  relax: [],
}

export const reversed = (change: TableChange): TableChange => ({
  table: change.table,
  add: change.drop,
  drop: change.add,
  addIndexes: change.dropIndexes,
  dropIndexes: change.addIndexes,
  addTriggers: change.dropTriggers,
  dropTriggers: change.addTriggers,
  require: change.relax,
  relax: change.require,
})

/** A query for the message of the first breach, which reads the table once. */
export function firstBreachIn(table: string, breaches: readonly Breach[]): string {
  const cases = breaches.map(({ condition, message }) => `WHEN ${condition} THEN ${message}`).join(' ')
  return `SELECT breach FROM (SELECT CASE ${cases} END AS breach FROM ${table}) AS breaches WHERE breach IS NOT NULL LIMIT 1`
}

export const indexesAfter = ({ table, addIndexes, dropIndexes }: TableChange): Index[] => [
  ...table.indexes.filter(({ name }) => !dropIndexes.some((index) => index.name === name)),
  ...addIndexes,
]
