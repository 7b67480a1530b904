import type { EntityMetadata } from 'typeorm'
import { rootOf } from '../../entities/inheritance.js'
import { cached } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import type { Conflict, Write } from '../../typeorm-internals/writes/write.js'
import { parseConflictClause } from './conflict-clause.js'

/** What an insert does where it meets a stored row, with the names of its key turned into columns. */
export interface Upsert extends Omit<Conflict, 'target' | 'clause'> {
  /** The key's columns, or else the name of a constraint that the entity does not declare. None where any key will do. */
  readonly target: readonly ColumnMetadata[] | string | undefined
  /** Whether it leaves a stored row as it is. */
  readonly doesNothing: boolean
  /** What to call the method that has given it `assigned`. */
  readonly form: string
  /** False where it is not known which rows it meets. */
  readonly isUnderstood: boolean
}

const upserts = new WeakMap<Conflict, Upsert>()

/** The rows of one call share it. */
export const upsertOf = ({ conflict, metadata }: Write): Upsert =>
  cached(upserts, conflict!, () => interpret(conflict!, rootOf(metadata)))

function interpret(given: Conflict, table: EntityMetadata): Upsert {
  const names = table.columns.map(({ databaseName }) => databaseName)
  const parsed = given.clause === undefined ? given : parseConflictClause(given.clause, names)
  const conflict = parsed ?? { target: '', overwritten: [], assigned: names }
  const doesNothing = conflict.overwritten.length + conflict.assigned.length === 0
  const form = given.clause === undefined ? 'orUpdate({ columns })' : 'onConflict()'
  // `INSERT IGNORE` passes over a duplicate of any key.
  const heedsTarget = !doesNothing || !['mysql', 'mariadb'].includes(dataSourceOf(table).options.type)
  const target = heedsTarget ? resolveTarget(conflict.target, table) : undefined
  return { ...conflict, target, doesNothing, form, isUnderstood: parsed !== undefined }
}

function resolveTarget(target: Conflict['target'], table: EntityMetadata): Upsert['target'] {
  if (typeof target !== 'string') return target?.flatMap((name) => table.findColumnWithDatabaseName(name) ?? [])
  const declared = [...table.uniques, ...table.indices].find(({ name }) => name === target)
  return declared?.columns.length ? declared.columns : target
}
