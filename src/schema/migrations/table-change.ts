import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { CheckConstraint, Index } from '../../typeorm-internals/schema/checks.js'

/** One of our CHECKs, as the catalogue has it. */
export interface StoredCheck extends CheckConstraint {
  readonly columns: readonly string[]
  /** PostgreSQL's `NOT VALID`: it holds for new rows, and has not been tried on the old ones. */
  readonly isUnproven?: boolean
  /** Whether it is spelt in a way that cannot work on its columns. */
  readonly isFaulty?: boolean
}

/** What the catalogue says of a table, as far as our rules go. */
export interface StoredTable {
  readonly metadata: EntityMetadata
  /** Its name as statements give it. */
  readonly sql: string
  readonly checks: readonly StoredCheck[]
  readonly indexes: readonly Index[]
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
    ...addIndexes.map(({ name, columns, where, label }) => ({
      condition: `EXISTS (${duplicatesIn(table.sql, columns.map(quote), where)})`,
      message: `A stored row breaks ${label} (${name}). ${advice}`,
    })),
  ].map(({ condition, message }) => ({ condition, message: `'${message}'` }))
}

/** A query for the values that several rows have. Nulls never collide. */
export function duplicatesIn(table: string, columns: readonly string[], where: string | undefined): string {
  const conditions = [...columns.map((name) => `${name} IS NOT NULL`), ...(where ? [`(${where})`] : [])]
  return `SELECT ${columns.join(', ')} FROM ${table} WHERE ${conditions.join(' AND ')} GROUP BY ${columns.join(', ')} HAVING COUNT(*) > 1`
}

export const changesTable = ({ add, drop, require, relax }: TableChange): boolean =>
  add.length + drop.length + require.length + relax.length > 0

/** A query for the message of the first breach, which reads the table once. */
export function firstBreachIn(table: string, breaches: readonly Breach[]): string {
  const cases = breaches.map(({ condition, message }) => `WHEN ${condition} THEN ${message}`).join(' ')
  return `SELECT breach FROM (SELECT CASE ${cases} END AS breach FROM ${table}) AS breaches WHERE breach IS NOT NULL LIMIT 1`
}

export const indexesAfter = ({ table, addIndexes, dropIndexes }: TableChange): Index[] => [
  ...table.indexes.filter(({ name }) => !dropIndexes.some((index) => index.name === name)),
  ...addIndexes,
]
