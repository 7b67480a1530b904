import type { EntityMetadata } from 'typeorm'
import type { CheckConstraint, Index, Trigger } from '../../typeorm-internals/schema/checks.js'
import { isWord, sourceOf, type Token, unquoted } from '../sql-tokens.js'

/** One of our CHECKs, as the catalogue has it. */
export interface StoredCheck extends CheckConstraint {
  readonly columns: readonly string[]
  /** PostgreSQL's `NOT VALID`: it holds for new rows, and has not been tried on the old ones. */
  readonly isUnproven?: boolean
  /**
   * On PostgreSQL: whether it uses a column with a nondeterministic collation, and has no `COLLATE`. Matching a pattern
   * then fails with an error.
   */
  readonly isFaulty?: boolean
}

/** One of our indexes, as the catalogue has it. */
export interface StoredIndex extends Index {
  /**
   * On PostgreSQL: whether a concurrent build has left it unfinished. Such an index may refuse new duplicates, but does
   * not prove that the stored rows have none.
   */
  readonly isInvalid?: boolean
}

/** One of our triggers, as the catalogue has it. */
export interface StoredTrigger extends Trigger, Labelled {
  readonly isDisabled?: boolean
}

/** What the catalogue says of a table, as far as our rules go. */
export interface StoredTable {
  readonly metadata: EntityMetadata
  /** The table's name as a statement has to write it. */
  readonly sql: string
  readonly checks: readonly StoredCheck[]
  readonly indexes: readonly StoredIndex[]
  /** Only on PostgreSQL. */
  readonly triggers?: readonly StoredTrigger[]
  readonly isPartitioned?: boolean
  /** Whether each column is nullable. */
  readonly columns: ReadonlyMap<string, boolean>
  /** On MariaDB and MySQL: the columns that can have no CHECK, because a foreign key writes to them. */
  readonly barred?: readonly string[]
  /**
   * The names of the CHECKs, and of the NOT NULL columns, that the table inherits from a parent and so cannot change
   * itself.
   */
  readonly inherited?: ReadonlySet<string>
}

/** A rule in words that are safe in any literal or comment, such as `Car.seats: Min(2)`. */
export interface Labelled {
  readonly label: string
}

/** Some of our rules on one table. */
export interface Rules {
  readonly checks: readonly (StoredCheck & Labelled)[]
  readonly indexes: readonly (StoredIndex & Labelled)[]
  readonly triggers: readonly StoredTrigger[]
  readonly notNulls: readonly ({ readonly column: string } & Labelled)[]
}

export const NO_RULES: Rules = { checks: [], indexes: [], triggers: [], notNulls: [] }

export interface TableChange<Table extends StoredTable = StoredTable> {
  /** As it is before the change. */
  readonly table: Table
  readonly add: Rules
  readonly drop: Rules
}

export const isEmpty = ({ checks, indexes, triggers, notNulls }: Rules): boolean =>
  checks.length + indexes.length + triggers.length + notNulls.length === 0

export const changesAnything = ({ add, drop }: TableChange): boolean => !isEmpty(add) || !isEmpty(drop)

/** Whether the table's own definition changes. CHECKs and NOT NULL are part of it, and indexes and triggers are not. */
export const altersTable = ({ add, drop }: TableChange): boolean =>
  [add, drop].some(({ checks, notNulls }) => checks.length + notNulls.length > 0)

export const hasName = (items: readonly { readonly name: string }[], name: string): boolean =>
  items.some((item) => item.name === name)

export const coversColumn = (notNulls: Rules['notNulls'], name: string | undefined): boolean =>
  notNulls.some(({ column }) => column === name)

/** What the catalogue would say once the change is made. */
export function tableAfter<Table extends StoredTable>({ table, add, drop }: TableChange<Table>): Table {
  const changed = <T extends { name: string }>(
    stored: readonly T[],
    dropped: readonly T[],
    added: readonly T[],
  ): T[] => [...stored.filter(({ name }) => !hasName(dropped, name)), ...added]
  const columns = new Map(table.columns)
  for (const { column } of drop.notNulls) columns.set(column, true)
  for (const { column } of add.notNulls) columns.set(column, false)
  return {
    ...table,
    columns,
    checks: changed(table.checks, drop.checks, add.checks),
    indexes: changed(table.indexes, drop.indexes, add.indexes),
    triggers: changed(table.triggers ?? [], drop.triggers, add.triggers),
  }
}

/** The SQL of each part of an index's key. */
export const partsOf = ({ columns, expressions }: Index, quote: (name: string) => string): readonly string[] =>
  expressions ?? columns.map(quote)

/** Makes an `Index` from the parts of its key, as the catalogue spells them. */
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
