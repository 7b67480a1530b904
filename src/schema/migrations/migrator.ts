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

/** How the statements of a migration are to be written. */
export interface Manner {
  /** On PostgreSQL: whether other connections must be able to write while the statements run. */
  readonly isOnline?: boolean
  /**
   * Where DDL cannot be rolled back: whether a statement must succeed even if an earlier, failed run has done its work.
   */
  readonly isRepeatable?: boolean
}

/** TypeORM's statements in a form that can be run again after a failure. */
export interface Resumable {
  /** These come before the first change of the migration. */
  readonly opening: string[]
  /** These come after its last change. */
  readonly closing: string[]
  readonly statements: string[]
}

/**
 * Reads one database's catalogue, and writes its statements for our rules. `sequence.ts` puts them in order, in the
 * same way for every database. Throughout, `theirs` means the statements that TypeORM has planned for the same
 * migration.
 */
export interface Migrator<Table extends StoredTable = StoredTable> {
  /** The table's name as a statement has to write it: quoted, and qualified if need be. */
  nameOf(table: EntityMetadata): string
  /** Reads these tables from the catalogue, and leaves out any that do not exist. */
  read(runner: QueryRunner, tables: readonly EntityMetadata[]): Promise<Table[]>
  /** A plain `SELECT` for the `name` of each column that the table has. */
  columnsQuery(table: EntityMetadata): string
  /** What `read` would return once the change has been made. */
  after(change: TableChange<Table>): Table

  /** Statements that change nothing, and fail on a stored row that breaks a rule which is being added. */
  rowGuards(change: TableChange<Table>): string[]
  /**
   * Statements that change nothing, and fail if the ground has shifted: that is, if the table is not as it was when the
   * migration was generated. Some statements, ours or TypeORM's, repeat the whole definition of a column or a table,
   * and would silently undo what another migration has done to it since.
   */
  groundGuards?(change: TableChange<Table>, theirs: readonly Statement[]): string[]
  /** Takes the strongest lock that the change will need. `isShared` is true if TypeORM may lock the table too. */
  locks?(change: TableChange<Table>, isShared: boolean): string[]
  statements(change: TableChange<Table>, manner: Manner): string[]

  /** Adjusts our steps and TypeORM's statements to each other, if both rewrite the same column or table. */
  fitAround?(steps: Steps<Table>, theirs: readonly Statement[]): Steps<Table> & { theirs: readonly Statement[] }
  /** Only for a database that cannot roll DDL back. */
  resumable?(theirs: readonly Statement[]): Resumable
}
