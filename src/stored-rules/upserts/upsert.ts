import type { EntityMetadata } from 'typeorm'
import { rootOf } from '../../entities/inheritance.js'
import { cached } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import type { Conflict, Write } from '../../typeorm-internals/writes/write.js'
import { parseConflictClause } from './conflict-clause.js'

/** What an insert does where it meets a stored row, with the names of its key turned into columns. */
export interface Upsert extends Omit<Conflict, 'target' | 'clause'> {
  /**
   * The key by which it finds stored rows: its columns, or the name of a constraint that the entity does not declare.
   * It is missing if a conflict on any unique key counts.
   */
  readonly target: readonly ColumnMetadata[] | string | undefined
  /** Whether it leaves a stored row as it is, as `orIgnore()` and `DO NOTHING` do. */
  readonly doesNothing: boolean
  /** For messages: the builder's method that has filled `assigned`. */
  readonly form: string
  /** False for an `onConflict()` clause that could not be parsed, so that it is not known which rows it meets. */
  readonly isUnderstood: boolean
}

const upserts = new WeakMap<Conflict, Upsert>()

/** What the conflict clause of a write means. It is worked out once for all the rows of a call. */
export const upsertOf = ({ conflict, metadata }: Write): Upsert =>
  cached(upserts, conflict!, () => interpret(conflict!, rootOf(metadata)))

function interpret(given: Conflict, table: EntityMetadata): Upsert {
  const names = table.columns.map(({ databaseName }) => databaseName)
  const parsed = given.clause === undefined ? given : parseConflictClause(given.clause, names)
  const conflict = parsed ?? { target: '', overwritten: [], assigned: names }
  const doesNothing = conflict.overwritten.length + conflict.assigned.length === 0
  const form = given.clause === undefined ? 'orUpdate({ columns })' : 'onConflict()'
  // On MariaDB and MySQL, TypeORM sends such an upsert as `INSERT IGNORE`, which skips a duplicate of any key.
  const heedsTarget = !doesNothing || !['mysql', 'mariadb'].includes(dataSourceOf(table).options.type)
  const target = heedsTarget ? resolveTarget(conflict.target, table) : undefined
  return { ...conflict, target, doesNothing, form, isUnderstood: parsed !== undefined }
}

function resolveTarget(target: Conflict['target'], table: EntityMetadata): Upsert['target'] {
  if (typeof target !== 'string') return target?.flatMap((name) => table.findColumnWithDatabaseName(name) ?? [])
  const declared = [...table.uniques, ...table.indices].find(({ name }) => name === target)
  return declared?.columns.length ? declared.columns : target
}
