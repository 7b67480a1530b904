// Questions that a migration puts to the catalogue as it runs, and statements that depend on the answers.
import { quoted } from '../../dialects/dialect.js'
import { mariadb } from '../../dialects/mariadb.js'

/** Where a table is. */
export interface Place {
  /** It is `undefined` for the connection's own database. */
  readonly database: string | undefined
  readonly tableName: string
}

export const quote = (name: string): string => mariadb.quote(name)

/** The table's name as a statement has to write it. */
export const nameAt = ({ database, tableName }: Place): string =>
  [...(database ? [database] : []), tableName].map(quote).join('.')

/** A string as SQL. Backslashes are spelt with `CHAR`, because what one means in a literal depends on `sql_mode`. */
export function literal(text: string): string {
  const pieces = text.split('\\').map(quoted)
  return pieces.length > 1 ? `CONCAT(${pieces.join(', CHAR(92 USING utf8mb4), ')})` : pieces[0]!
}

/** SQL that sums up what `MODIFY` repeats of a column's definition, apart from its nullability and its collation. */
export const TRAITS =
  "CONCAT_WS(' ', COLUMN_TYPE, NULLIF(COLUMN_DEFAULT, 'NULL'), NULLIF(EXTRA, ''), NULLIF(COLUMN_COMMENT, ''))"

/** The views of `information_schema` that we ask, and the column in which each has the database. */
const VIEWS = {
  TABLES: 'TABLE_SCHEMA',
  COLUMNS: 'TABLE_SCHEMA',
  STATISTICS: 'TABLE_SCHEMA',
  TABLE_CONSTRAINTS: 'TABLE_SCHEMA',
  CHECK_CONSTRAINTS: 'CONSTRAINT_SCHEMA',
  REFERENTIAL_CONSTRAINTS: 'CONSTRAINT_SCHEMA',
}
type View = keyof typeof VIEWS

/** The part of a query after `FROM`, which picks a view's rows for one database or one table. */
export function entriesOf(view: View, { database, tableName }: Partial<Place>): string {
  const table = tableName === undefined ? '' : ` AND TABLE_NAME = ${literal(tableName)}`
  return `information_schema.${view} WHERE ${VIEWS[view]} = ${database ? literal(database) : 'DATABASE()'}${table}`
}

export const exists = (view: View, place: Place, ...conditions: string[]): string =>
  `EXISTS (SELECT 1 FROM ${[entriesOf(view, place), ...conditions].join(' AND ')})`

/** The name is compared as bytes, since a rename may change only the case of a letter. */
export const hasColumn = (place: Place, name: string, ...conditions: string[]): string =>
  exists('COLUMNS', place, `CAST(COLUMN_NAME AS BINARY) = ${literal(name)}`, ...conditions)

export const hasIndex = (place: Place, name: string): string =>
  exists('STATISTICS', place, `INDEX_NAME = ${literal(name)}`)

export const hasForeignKey = (place: Place, name: string): string =>
  exists('TABLE_CONSTRAINTS', place, `CONSTRAINT_NAME = ${literal(name)}`, "CONSTRAINT_TYPE = 'FOREIGN KEY'")

/**
 * Runs the statement whose text the expression gives. On MySQL, that is the only way to choose a statement outside a
 * stored routine. The statement must hold no expression of its own: preparing an `ADD INDEX` on an expression has
 * crashed MySQL 8.4.
 */
export const executionOf = (expression: string): string[] => [
  `SET @statement = ${expression}`,
  'PREPARE statement FROM @statement',
  'EXECUTE statement',
]

export const onlyIf = (condition: string, statement: string, isMariaDb: boolean): string[] =>
  isMariaDb
    ? [`IF ${condition} THEN ${statement}; END IF`]
    : executionOf(`IF(${condition}, ${literal(statement)}, 'DO 0')`)

/**
 * A statement that fails with the message which the query returns, if it returns one.
 *
 * MySQL allows a conditional `SIGNAL` only in a stored routine. So there the message is assigned to a boolean setting,
 * and the server quotes it as it refuses the value. That needs no privilege, and leaves nothing behind.
 */
export function failingWith(query: string, isMariaDb: boolean): string {
  if (!isMariaDb) return `SET sql_warnings = COALESCE((${query}), IF(@@sql_warnings, 'ON', 'OFF'))`
  const signal = "IF problem IS NOT NULL THEN SIGNAL SQLSTATE '23000' SET MESSAGE_TEXT = problem; END IF"
  return `BEGIN NOT ATOMIC DECLARE problem TEXT DEFAULT (${query}); ${signal}; END`
}
