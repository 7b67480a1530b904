// The order of a migration, which is the same on every database and in both directions:
//
//   1. the guards, on all tables
//   2. our drops
//   3. TypeORM's statements, if it has any
//   4. the guards that had to wait for one of its columns
//   5. our additions
import type { Migration, Statement } from '../../typeorm-internals/schema/rule-schema.js'
import { splitBySettled, type Unsettled } from './differences.js'
import type { Manner, Migrator, Steps } from './migrator.js'
import { changesAnything, NO_RULES, type StoredTable, type TableChange } from './table-change.js'
import type { WantedTable } from './wanted.js'

/** What a migration does to our rules on a table that exists. */
export interface TableWork extends TableChange {
  readonly wanted: WantedTable
  /** Whether each column is nullable once our drops and TypeORM's statements have run. */
  readonly columnsBetween: ReadonlyMap<string, boolean>
  /** The columns that TypeORM adds, drops, renames or replaces. */
  readonly unsettled: Unsettled
}

interface Work {
  readonly tables: readonly TableWork[]
  /** For the tables that TypeORM creates, the rules that it cannot write itself. */
  readonly newTables: readonly TableChange[]
  readonly theirs: Migration
}

/** For a migration in which TypeORM has no statements. */
export const NOTHING_OF_THEIRS: Migration = { up: [], down: [] }
export const SETTLED: Unsettled = { forAny: [] }

export function migrationOf({ tables, newTables, theirs }: Work, migrator: Migrator, isOnline = false): Migration {
  // Only a rule on an existing table can stop a migration half-way, since a new table has no rows. Without one, the
  // migration need not be repeatable, and is left as plain as TypeORM's own.
  const manner = { isOnline, isRepeatable: tables.some(changesAnything) }
  const up = new Direction(migrator, manner, theirs.up)
  const down = new Direction(migrator, manner, theirs.down)

  const results = tables.map((table) => up.include(table))
  for (const [i, { table, add, drop, wanted, unsettled }] of [...tables.entries()].reverse()) {
    // An index that was never valid is not worth bringing back.
    const restored = { ...drop, indexes: drop.indexes.filter(({ isInvalid }) => !isInvalid) }
    const columnsBetween = migrator.after({ table, add: NO_RULES, drop }).columns
    down.include({ table: results[i]!, add: restored, drop: add, wanted, unsettled, columnsBetween })
  }
  for (const change of newTables) {
    up.afterTheirs.push(...migrator.statements(change, manner))
    down.beforeTheirs.push(...migrator.statements({ table: change.table, add: NO_RULES, drop: change.add }, manner))
  }
  return { up: up.statements(), down: down.statements() }
}

/** Gathers the statements of `up` or of `down`, table by table. */
class Direction {
  readonly beforeTheirs: string[] = []
  readonly afterTheirs: string[] = []
  readonly #guards: string[] = []
  readonly #locks: string[] = []
  readonly #lateGuards: string[] = []
  readonly #migrator: Migrator
  readonly #manner: Manner
  /** TypeORM's statements. One that recreates a table may be replaced by one that has our rules too. */
  #theirs: readonly Statement[]

  constructor(migrator: Migrator, manner: Manner, theirs: readonly Statement[]) {
    this.#migrator = migrator
    this.#manner = manner
    this.#theirs = theirs
  }

  /** Adds the statements for one table, and returns the table as they leave it. */
  include(work: TableWork): StoredTable {
    const migrator = this.#migrator
    const { table, add, wanted, unsettled } = work
    const isShared = this.#theirs.some(({ query }) => query.includes(table.sql))
    const [early] = splitBySettled(add, unsettled, wanted)
    this.#guards.push(
      ...(migrator.groundGuards?.(work, this.#theirs) ?? []),
      ...migrator.rowGuards({ table, add: early, drop: NO_RULES }),
    )
    if (!this.#manner.isOnline) this.#locks.push(...(migrator.locks?.(work, isShared) ?? []))

    const steps = this.#stepsOf(work, isShared)
    const { first, last, theirs } = migrator.fitAround?.(steps, this.#theirs) ?? { ...steps, theirs: this.#theirs }
    const [, late] = splitBySettled(last.add, unsettled, wanted)
    this.beforeTheirs.push(...migrator.statements(first, this.#manner))
    this.#theirs = theirs
    this.#lateGuards.push(...migrator.rowGuards({ ...last, add: late }))
    this.afterTheirs.push(...migrator.statements(last, this.#manner))
    return migrator.after(last)
  }

  statements(): Statement[] {
    const asStatements = (queries: readonly string[]): Statement[] => queries.map((query) => ({ query }))
    const mayResume = this.#manner.isRepeatable && this.#theirs.length > 0
    const resumable = mayResume ? this.#migrator.resumable?.(this.#theirs) : undefined
    return [
      ...asStatements([...new Set(this.#guards), ...(resumable?.opening ?? []), ...this.#locks, ...this.beforeTheirs]),
      ...(resumable ? asStatements(resumable.statements) : this.#theirs),
      ...asStatements([...this.#lateGuards, ...this.afterTheirs, ...(resumable?.closing ?? [])]),
    ]
  }

  /**
   * Our drops go before TypeORM's statements, and our additions after them. If TypeORM does not touch the table, both
   * are done in one step, so that a database which copies a table to change it does so only once.
   */
  #stepsOf({ table, add, drop, columnsBetween }: TableWork, isShared: boolean): Steps {
    if (!isShared) return { first: { table, add: NO_RULES, drop: NO_RULES }, last: { table, add, drop } }
    const first = { table, add: NO_RULES, drop }
    return { first, last: { table: { ...this.#migrator.after(first), columns: columnsBetween }, add, drop: NO_RULES } }
  }
}
