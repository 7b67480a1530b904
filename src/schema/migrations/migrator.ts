import type { EntityMetadata, QueryRunner } from 'typeorm'
import type { Statement } from '../../typeorm-internals/schema/rule-schema.js'
import type { StoredTable, TableChange } from './table-change.js'

/** Our work on one table, in one direction of a migration. */
export interface Steps<Table extends StoredTable = StoredTable> {
  /** Before TypeORM's statements. */
  readonly first: TableChange<Table>
  /** After them. */
  readonly last: TableChange<Table>
}

export interface Manner {
  /** On PostgreSQL: writes go on meanwhile. */
  readonly isOnline?: boolean
  /** Where DDL is not transactional: a statement does nothing if an earlier run has done its work. */
  readonly isRepeatable?: boolean
}

export interface Resumable {
  /** These come before the first change of the migration, and these after its last. */
  readonly opening: string[]
  readonly closing: string[]
  readonly statements: string[]
}

/** One database's catalogue, and its statements for our rules. The order in which they run is the same for all. */
export interface Migrator<Table extends StoredTable = StoredTable> {
  /** As statements give it. */
  nameOf(table: EntityMetadata): string
  /** Those of the tables that exist. */
  read(runner: QueryRunner, tables: readonly EntityMetadata[]): Promise<Table[]>
  /** A plain `SELECT` for the `name` of each column that the table has. */
  columnsQuery(table: EntityMetadata): string
  /** The table once it is changed. */
  after(change: TableChange<Table>): Table

  /** Statements that change nothing, and fail on a stored row that breaks a rule which is being added. */
  rowGuards(change: TableChange<Table>): string[]
  /**
   * Statements that change nothing, and fail unless what the change or TypeORM's statements will restate is still what
   * they were planned against.
   */
  groundGuards?(change: TableChange<Table>, theirs: readonly Statement[]): string[]
  /** Takes the strongest lock that the change will need. `isShared` is true if TypeORM may lock the table too. */
  locks?(change: TableChange<Table>, isShared: boolean): string[]
  statements(change: TableChange<Table>, manner: Manner): string[]

  /** Where TypeORM restates a column or a table that we change too, this makes the two agree. */
  fitAround?(steps: Steps<Table>, theirs: readonly Statement[]): Steps<Table> & { theirs: readonly Statement[] }
  /** Where DDL is not transactional: TypeORM's statements in a form that can be run again. */
  resumable?(theirs: readonly Statement[]): Resumable
}
