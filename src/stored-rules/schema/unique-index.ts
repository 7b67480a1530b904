import type { ColumnModel, ColumnModels } from '../../columns/model.js'
import { sha256 } from '../../platform.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import { obstacleIn, type Uniqueness } from '../../schema/enforcement.js'
import { selecting } from '../../schema/match-sql.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import { type Index, INDEX_PREFIX } from '../../typeorm-internals/schema/checks.js'
import { areSameColumns, type UniqueRule } from '../rule.js'
import { areSamePredicates, type DeclaredKey, declaredKeysOf } from './declared-keys.js'

type Holding = Pick<UniqueRule, 'uniqueness' | 'gap'>
type Unheld = Omit<UniqueRule, 'name' | keyof Holding>

/** InnoDB's limit for a key, of which a character may take four. */
const MAX_KEY_BYTES = 3072

/**
 * The entity's own key that holds the rule, or else an index of ours, or else why there can be none. A rule with no
 * options but `scope` and `ignoreDeleted` `keepsReleasedDdl`: an upgrade must not bring it an index that it did not have.
 */
export function uniquenessOf(
  rule: Unheld,
  keepsReleasedDdl: boolean,
  modelOf: ColumnModels,
  dialect: Dialect,
): Holding {
  const { placement, table, key } = rule
  const columns = [...namesOf(rule.columns), ...namesOf(rule.scope).sort()]
  const comparesPlainly = !key.folded?.length && !key.nullsAreEqual
  const onColumns = comparesPlainly
    ? declaredKeysOf(table, dialect.name).filter((other) => areSameColumns(other.columns, key.columns))
    : []
  const hasOurRows = ({ where }: DeclaredKey): boolean =>
    !!where && !!key.filter && areSamePredicates(where, key.filter)
  const declared = onColumns.find(({ where }) => !where) ?? onColumns.find(hasOurRows)
  if (declared) {
    const isStricter = key.filter !== undefined && !declared.where
    const uniqueness = {
      columns: namesOf(key.columns),
      index: undefined,
      isDeferred: !!declared.isDeferred,
      isStricter,
    }
    return { uniqueness, gap: undefined }
  }

  const hasOtherPredicate = keepsReleasedDdl && key.filter !== undefined && onColumns.length > 0
  const obstacle =
    (placement.member.when ? 'it applies only under a condition' : undefined) ??
    obstacleIn(table) ??
    placement.obstacle ??
    (hasOtherPredicate ? `the entity’s own partial index has another predicate than ${key.filter}` : undefined) ??
    obstacleOn(dialect, rule, keepsReleasedDdl, modelOf)
  if (obstacle !== undefined)
    return { uniqueness: undefined, gap: `${obstacle}, so the race between two writes of one value stays open` }
  const uniqueness: Uniqueness = {
    columns,
    index: indexOf(rule, columns, modelOf, dialect),
    isDeferred: false,
    isStricter: false,
  }
  return { uniqueness, gap: undefined }
}

const namesOf = (columns: readonly ColumnMetadata[]): string[] => columns.map(({ databaseName }) => databaseName)

function obstacleOn(
  { name }: Dialect,
  { key, table }: Unheld,
  keepsReleasedDdl: boolean,
  modelOf: ColumnModels,
): string | undefined {
  if (name === 'sqlite') return undefined
  if (name === 'postgres') {
    const isOld = parseInt(dataSourceOf(table).driver.version ?? '15') < 15
    return key.nullsAreEqual && isOld ? 'NULLS NOT DISTINCT needs PostgreSQL 15' : undefined
  }
  if (key.filter !== undefined && (name === 'mariadb' || keepsReleasedDdl)) return 'this database has no partial index'
  if (keepsReleasedDdl) return undefined
  if (name === 'mariadb') return 'this database has no index on an expression'

  const models = key.columns.map(modelOf)
  const bytes = models.map(({ type }) => (type.longest === undefined ? 32 : type.longest * 4))
  if (
    models.some(({ typeName }) => /text|blob|json/.test(typeName)) ||
    bytes.reduce((sum, size) => sum + size) > MAX_KEY_BYTES
  )
    return 'the columns are too long for an index on MySQL'
  const dependsOnZone =
    key.nullsAreEqual && models.some(({ typeName, column }) => typeName === 'timestamp' && column.isNullable)
  return dependsOnZone ? 'MySQL cannot index an expression of a timestamp' : undefined
}

/** The name is part of the stored format, as a CHECK's is. */
function indexOf(rule: Unheld, columns: readonly string[], modelOf: ColumnModels, dialect: Dialect): Index {
  const { table, key, among } = rule
  const filter = selecting(among, modelOf, dialect, { isForIndex: true }).sql
  const isMySql = dialect.name === 'mysql'
  const where = isMySql ? undefined : filter
  const nameOf = (...definition: unknown[]): string =>
    INDEX_PREFIX + sha256(JSON.stringify([table.tableName, columns, where ?? null, ...definition])).slice(0, 24)
  if (!key.folded?.length && !key.nullsAreEqual && where === filter) return { name: nameOf(), columns, where }

  const parts = columns.map((name) => key.columns.find(({ databaseName }) => databaseName === name)!)
  // A search can use the index only as far as the first part that stands in for null.
  const isReplaced = ({ isNullable }: ColumnMetadata): boolean =>
    !!key.nullsAreEqual && isNullable && dialect.name !== 'postgres'
  const expressions = [...parts.filter((column) => !isReplaced(column)), ...parts.filter(isReplaced)].flatMap(
    (column) => {
      const name = dialect.quote(column.databaseName)
      const value = key.folded?.includes(column) ? `lower(${name})` : name
      if (isReplaced(column)) return [`(${withoutNull(value, modelOf(column), dialect)})`, `(${name} IS NULL)`]
      return value === name ? name : `(${value})`
    },
  )
  // This part is null for the rows that do not compete, and nulls never collide.
  if (isMySql && filter !== undefined) expressions.push(`(CASE WHEN ${filter} THEN 1 END)`)
  return key.nullsAreEqual && dialect.name === 'postgres'
    ? { name: nameOf(expressions, 'nulls'), columns, where, expressions, nullsDistinct: false }
    : { name: nameOf(expressions), columns, where, expressions }
}

/** Any value will do for null, since the next part of the key tells the two apart. */
function withoutNull(value: string, { isNumeric, kind, column }: ColumnModel, dialect: Dialect): string {
  const sql = `ifnull(${value}, ${isNumeric || kind === 'boolean' ? '0' : "''"})`
  // On SQLite, a function's result has lost the column's collation.
  return dialect.name === 'sqlite' && column.collation ? `${sql} COLLATE ${dialect.quote(column.collation)}` : sql
}
