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

export interface Heritage {
  /** Whether the rule has no options but `scope` and `ignoreDeleted`, and so may have its DDL in users' migrations. */
  readonly isReleased: boolean
  readonly ddlVersion: 1 | 2
}

/** InnoDB's limit for a key. */
const MAX_KEY_BYTES = 3072

/** The entity's own key that holds the rule, or else an index of ours, or else why there can be none. */
export function uniquenessOf(rule: Unheld, heritage: Heritage, modelOf: ColumnModels, dialect: Dialect): Holding {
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
    obstacleOn(dialect, rule, heritage, modelOf)
  const raceStaysOpen = 'so the race between two writes of one value stays open'
  if (obstacle !== undefined) return { uniqueness: undefined, gap: `${obstacle}, ${raceStaysOpen}` }

  // An upgrade must not bring a rule an index that it did not have.
  if (heritage.isReleased && heritage.ddlVersion === 1 && key.filter !== undefined) {
    const withheld = (why: string): Holding => ({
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

function obstacleOn(dialect: Dialect, rule: Unheld, heritage: Heritage, modelOf: ColumnModels): string | undefined {
  const { key, table } = rule
  if (dialect.name === 'sqlite') return undefined
  if (dialect.name === 'postgres') {
    const isOld = parseInt(dataSourceOf(table).driver.version ?? '15') < 15
    return key.nullsAreEqual && isOld ? 'NULLS NOT DISTINCT needs PostgreSQL 15' : undefined
  }
  if (dialect.name === 'mariadb') {
    if (key.filter !== undefined) return 'this database has no partial index'
    return heritage.isReleased ? undefined : 'this database has no index on an expression'
  }

  const models = key.columns.map(modelOf)
  // A plain index is reckoned closely, so that each one that the server has taken stays. Any other has room to spare.
  const isPlain = heritage.isReleased && key.filter === undefined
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
