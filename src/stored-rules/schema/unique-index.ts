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

type Outcome = Pick<UniqueRule, 'uniqueness' | 'gap'>
type UndecidedRule = Omit<UniqueRule, 'name' | keyof Outcome>

interface Compatibility {
  /**
   * Whether the rule uses no options but `scope` and `ignoreDeleted`. Release 0.2 had those, so the index of such a
   * rule, or its lack of one, may be in users' migrations already and must not change.
   */
  readonly hasOnlyOldOptions: boolean
  readonly ddlVersion: 1 | 2
}

/** InnoDB's limit for a key. */
const MAX_KEY_BYTES = 3072

/**
 * Decides how the database enforces a `UniqueValue`: by a key that the entity declares, or else by an index of ours. If
 * there can be neither, it gives the reason as `gap`.
 */
export function uniquenessOf(
  rule: UndecidedRule,
  compatibility: Compatibility,
  modelOf: ColumnModels,
  dialect: Dialect,
): Outcome {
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

  const obstacle =
    (placement.member.when ? 'it applies only under a condition' : undefined) ??
    obstacleIn(table) ??
    placement.obstacle ??
    obstacleOn(dialect, rule, compatibility, modelOf)
  const raceStaysOpen = 'so the race between two writes of one value stays open'
  if (obstacle !== undefined) return { uniqueness: undefined, gap: `${obstacle}, ${raceStaysOpen}` }

  // Release 0.2 gave these rules no index, and an upgrade alone must not produce a migration. So the index is opt-in.
  if (compatibility.hasOnlyOldOptions && compatibility.ddlVersion === 1 && key.filter !== undefined) {
    const withheld = (why: string): Outcome => ({
      uniqueness: undefined,
      gap: `${why}, ${raceStaysOpen}; ddlVersion: 2 adds an index`,
    })
    if (onColumns.length > 0) return withheld(`the entity’s own partial index has another predicate than ${key.filter}`)
    if (dialect.name === 'mysql') return withheld('this database has no partial index')
  }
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
  dialect: Dialect,
  rule: UndecidedRule,
  compatibility: Compatibility,
  modelOf: ColumnModels,
): string | undefined {
  const { key, table } = rule
  if (dialect.name === 'sqlite') return undefined
  if (dialect.name === 'postgres') {
    const isOld = parseInt(dataSourceOf(table).driver.version ?? '15') < 15
    return key.nullsAreEqual && isOld ? 'NULLS NOT DISTINCT needs PostgreSQL 15' : undefined
  }
  if (dialect.name === 'mariadb') {
    if (key.filter !== undefined) return 'this database has no partial index'
    return compatibility.hasOnlyOldOptions ? undefined : 'this database has no index on an expression'
  }

  const models = key.columns.map(modelOf)
  // The size of a plain index is estimated tightly, so that no index which the server has already accepted is dropped.
  // That of any other is estimated generously, so that the server is sure to accept it.
  const isPlain = compatibility.hasOnlyOldOptions && key.filter === undefined
  const bytesOf = ({ type: { longest }, column }: ColumnModel): number => {
    if (longest === undefined) return isPlain ? 4 : 32
    return longest * (isPlain ? dialect.bytesPerCharacter!(column) : 4)
  }
  if (
    models.some(({ typeName }) => /text|blob|json/.test(typeName)) ||
    models.map(bytesOf).reduce((sum, size) => sum + size) > MAX_KEY_BYTES
  )
    return 'the columns are too long for an index on MySQL'
  const dependsOnZone =
    key.nullsAreEqual && models.some(({ typeName, column }) => typeName === 'timestamp' && column.isNullable)
  return dependsOnZone ? 'MySQL cannot index an expression of a timestamp' : undefined
}

/** The name is a hash of the definition and is in users' migrations, so what goes into the hash must not change. */
function indexOf(rule: UndecidedRule, columns: readonly string[], modelOf: ColumnModels, dialect: Dialect): Index {
  const { table, key, among } = rule
  const filter = selecting(among, modelOf, dialect, { isForIndex: true }).sql
  const isMySql = dialect.name === 'mysql'
  const where = isMySql ? undefined : filter
  const nameOf = (...definition: unknown[]): string =>
    INDEX_PREFIX + sha256(JSON.stringify([table.tableName, columns, where ?? null, ...definition])).slice(0, 24)
  if (!key.folded?.length && !key.nullsAreEqual && where === filter) return { name: nameOf(), columns, where }

  const parts = columns.map((name) => key.columns.find(({ databaseName }) => databaseName === name)!)
  // Only PostgreSQL has NULLS NOT DISTINCT, so elsewhere a nullable column is replaced by expressions that are never
  // null. Those go last, because a search can use the index only up to the first of them.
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
  // MySQL has no partial index. This extra part is null for the rows that do not compete, and nulls never collide.
  if (isMySql && filter !== undefined) expressions.push(`(CASE WHEN ${filter} THEN 1 END)`)
  return key.nullsAreEqual && dialect.name === 'postgres'
    ? { name: nameOf(expressions, 'nulls'), columns, where, expressions, nullsDistinct: false }
    : { name: nameOf(expressions), columns, where, expressions }
}

/** Replaces null with a value. Any value will do, since the next part of the index says whether the column was null. */
function withoutNull(value: string, { isNumeric, kind, column }: ColumnModel, dialect: Dialect): string {
  const sql = `ifnull(${value}, ${isNumeric || kind === 'boolean' ? '0' : "''"})`
  // On SQLite, a function's result has lost the column's collation.
  return dialect.name === 'sqlite' && column.collation ? `${sql} COLLATE ${dialect.quote(column.collation)}` : sql
}
