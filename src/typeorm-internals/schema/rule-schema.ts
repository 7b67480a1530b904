// What the hook in TypeORM's schema builder asks of the code that writes our DDL.
import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { CheckConstraint, Index } from './checks.js'

export interface Statement {
  readonly query: string
  readonly parameters?: unknown[] | undefined
}

/** The statements of a migration and of its reversal, each in the order in which they run. */
export interface Migration {
  readonly up: readonly Statement[]
  readonly down: readonly Statement[]
}

/** What TypeORM is about to do to the columns of a table, by their names. */
export interface ColumnChanges {
  /** The columns that it drops, renames, or drops and adds again. */
  readonly replaced: readonly string[]
  /** The columns that it changes in any way. */
  readonly altered: readonly string[]
}

/** What a table has of our rules while TypeORM works on it: after our drops, and before our additions. */
export interface KeptRules {
  readonly checks: readonly CheckConstraint[]
  readonly indexes: readonly Index[]
  /** The columns that have ceased to be NOT NULL. */
  readonly relaxed: readonly string[]
  /** The columns that a rule makes NOT NULL, and whether each would be nullable without it. */
  readonly required: ReadonlyMap<string, boolean>
  /** The columns whose NOT NULL belongs to a parent table. */
  readonly inherited: ReadonlySet<string>
}

/** Whether each column of a table is nullable, once TypeORM has done its work. */
export type ColumnsAfter = (metadata: EntityMetadata) => ReadonlyMap<string, boolean>

/** Our part in one run of TypeORM's schema builder. */
export interface SharedPlan {
  /** The rules that stay on the entity's table, or undefined if the table does not exist yet. */
  keptIn(metadata: EntityMetadata): KeptRules | undefined
  /** For `synchronize`: the statements to send before TypeORM's. */
  before(): string[]
  /** For `synchronize`: the statements to send once TypeORM's have run. */
  after(columnsOf: ColumnsAfter): Promise<string[]>
  /** For `migration:generate`: the whole migration, given TypeORM's part. */
  around(theirs: Migration, columnsOf: ColumnsAfter): Migration
}

export interface RuleSchema {
  /** Plans our statements around TypeORM's. `changesIn` returns undefined for a table that does not exist yet. */
  planBeside(
    runner: QueryRunner,
    changesIn: (metadata: EntityMetadata) => ColumnChanges | undefined,
  ): Promise<SharedPlan>
  /** On MariaDB and MySQL, TypeORM takes a column for unique if an index makes it so. */
  readonly isMySqlFamily: boolean
}
