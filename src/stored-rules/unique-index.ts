import { isMySqlFamily } from '../columns/type.js'
import type { SqlDialect } from '../metadata/constraint.js'
import { sha256 } from '../platform.js'
import { obstacleIn, type Uniqueness } from '../schema/enforcement.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { INDEX_PREFIX } from '../typeorm-internals/schema/checks.js'
import type { UniqueRule } from './rule.js'

type UniqueKey = Omit<UniqueRule, 'name' | 'uniqueness'>

/** The entity's own key that holds the rule, or else an index of ours where there can be one. */
export function uniquenessOf(rule: UniqueKey, dialect: SqlDialect): Uniqueness | undefined {
  return declaredUniqueness(rule) ?? (obstacleToIndex(rule) === undefined ? ownUniqueness(rule, dialect) : undefined)
}

/** Why we cannot add an index for the rule, on any database. */
export function obstacleToIndex({ placement, table }: UniqueKey): string | undefined {
  return placement.member.when ? 'it applies only under a condition' : (obstacleIn(table) ?? placement.obstacle)
}

const namesOf = (columns: readonly ColumnMetadata[]): string[] => columns.map(({ databaseName }) => databaseName)

function declaredUniqueness({ table, columns, scope, among }: UniqueKey): Uniqueness | undefined {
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

/** The name is part of the stored format, as a CHECK's is. */
function ownUniqueness(
  { table, columns, scope, filter: where }: UniqueKey,
  dialect: SqlDialect,
): Uniqueness | undefined {
  if (where !== undefined && isMySqlFamily(dialect)) return undefined
  const names = [...namesOf(columns), ...namesOf(scope).sort()]
  const name = INDEX_PREFIX + sha256(JSON.stringify([table.tableName, names, where ?? null])).slice(0, 24)
  return { columns: names, index: { name, columns: names, where }, isDeferred: false, isStricter: false }
}
