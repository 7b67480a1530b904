import type { ColumnKind } from '../../columns/type.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import type { Operator } from '../../metadata/meaning.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Condition } from '../condition.js'

export interface SqlColumn {
  readonly metadata: ColumnMetadata
  /** Its quoted name. */
  readonly sql: string
  readonly kind: ColumnKind
}

/** What the database says went wrong. Drivers tell different parts of it. */
export interface Refusal {
  readonly kind: 'check' | 'notNull' | 'unique' | 'foreignKey' | 'referenced' | 'tooLarge' | 'malformed'
  readonly constraint?: string | undefined
  readonly table?: string | undefined
  readonly schema?: string | undefined
  readonly columns?: readonly string[] | undefined
}

export interface DriverError {
  readonly message: string
  readonly code?: string
  readonly errno?: number
  readonly constraint?: string
  readonly schema?: string
  readonly table?: string
  readonly column?: string
}

/**
 * One database's way of saying things. CHECK names are hashes of this SQL and stand in users' migrations, so the output
 * for a rule that already has some must never change.
 */
export interface Dialect {
  readonly name: SqlDialect
  quote(identifier: string): string
  /** A string literal that survives TypeORM's parsing of the catalogue and its writing of migrations. */
  text(value: string): string
  /** In code points. */
  lengthBetween(column: SqlColumn, min: number, max: number): Condition
  notBlank(column: SqlColumn): Condition
  /** Code point for code point, whatever the collation. */
  textIn(column: SqlColumn, values: readonly string[]): Condition
  matches(column: SqlColumn, source: string, flags: string): Condition
  booleanIs(column: SqlColumn, value: boolean): Condition
  /** A decimal as a literal that compares exactly with the column's values, if there is one. */
  number(column: SqlColumn, decimal: string): string | undefined
  /** Amends a comparison with such literals for the oddities of the column's type. */
  amend?(comparison: Condition, column: SqlColumn, operator: Operator): Condition
  isWhole(column: SqlColumn): Condition
  /** Relates two numeric columns, or two temporal ones of the same type. */
  compare(left: SqlColumn, operator: Operator, right: SqlColumn): Condition
  /** Why the column may not appear in a CHECK, if so. */
  barrierTo?(column: ColumnMetadata): string | undefined
  /** The last word on a whole expression, which may hold a user's SQL. */
  finish?(condition: Condition): Condition
  readRefusal(error: DriverError): Refusal | undefined
}

export const SQL_OPERATORS: Readonly<Record<Operator, string>> = {
  '<': '<',
  '<=': '<=',
  '>': '>',
  '>=': '>=',
  '==': '=',
  '!=': '<>',
}

export const doubleQuoted = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`

export function between(subject: string, min: number, max: number): string {
  if (max === Infinity) return `${subject} >= ${min}`
  return min === 0 ? `${subject} <= ${max}` : `${subject} BETWEEN ${min} AND ${max}`
}

/**
 * A translated pattern, which holds no quote or `#`, with its backslashes put in by the database. Before 0.3.31,
 * `migration:generate` does not escape them, and what one means in a literal also depends on the server's settings.
 */
export function regexLiteral(source: string, backslash: string): string {
  return source.includes('\\') ? `replace('${source.replaceAll('\\', '#')}', '#', ${backslash})` : `'${source}'`
}

// Line breaks hide a CHECK from TypeORM, and the rest mean something to its parser or inside a generated migration.
// eslint-disable-next-line no-control-regex -- control characters are the point
const AWKWARD = /([\x00-\x1f\x7f-\x9f\u2028\u2029"$)\\`])/

/** Quotes the ordinary runs of a string, and spells out each other character with the database's function for it. */
export function concatenated(value: string, characterFunction: string): string {
  const pieces = value
    .split(AWKWARD)
    .map((piece, i) => (i % 2 ? `${characterFunction}(${piece.charCodeAt(0)})` : `'${piece.replaceAll("'", "''")}'`))
    .filter((piece) => piece !== "''")
  return pieces.length > 1 ? `(${pieces.join(' || ')})` : (pieces[0] ?? "''")
}
