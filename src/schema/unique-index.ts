import { isMySqlFamily } from '../columns/type.js'
import type { SqlDialect } from '../metadata/constraint.js'
import { sha256 } from '../platform.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { type Index, INDEX_PREFIX } from '../typeorm-internals/schema/checks.js'
import type { UniqueRule } from './stored-rules.js'

/** What holds a `UniqueValue` in the database. */
export interface Uniqueness {
  /** The names of the columns of the key that does. */
  readonly columns: readonly string[]
  /** Ours, where the entity has no such key. */
  readonly index: Index | undefined
  readonly isDeferred: boolean
  /** Whether it also counts rows that the rule leaves out. */
  readonly isStricter: boolean
}

const namesOf = (columns: readonly ColumnMetadata[]): string[] => columns.map(({ databaseName }) => databaseName)

/** The entity's own key that holds the rule, if it has one. */
export function declaredUniqueness({ table, columns, scope, among }: UniqueRule): Uniqueness | undefined {
  const names = namesOf([...columns, ...scope])
  const keys: { columns: ColumnMetadata[]; where?: string; deferrable?: string }[] = [
    ...table.uniques,
    ...table.indices.filter(({ isUnique, where }) => isUnique && (!where || among.length > 0)),
    { columns: table.primaryColumns },
  ]
  const key = keys.find(
    (other) => other.columns.length === names.length && namesOf(other.columns).every((name) => names.includes(name)),
  )
  return (
    key && {
      columns: names,
      index: undefined,
      isDeferred: key.deferrable !== undefined,
      isStricter: among.length > 0 && !key.where,
    }
  )
}

/** `where` is the SQL of the rule's `among`. The name is part of the stored format, as a CHECK's is. */
export function ownUniqueness(
  { table, columns, scope }: UniqueRule,
  where: string | undefined,
  dialect: SqlDialect,
): Uniqueness | undefined {
  if (where !== undefined && isMySqlFamily(dialect)) return undefined
  const names = [...namesOf(columns), ...namesOf(scope).sort()]
  const name = INDEX_PREFIX + sha256(JSON.stringify([table.tableName, names, where ?? null])).slice(0, 24)
  return { columns: names, index: { name, columns: names, where }, isDeferred: false, isStricter: false }
}
