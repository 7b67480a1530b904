import type { ColumnModel } from '../../columns/model.js'
import type { ColumnKind } from '../../columns/type.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import type { Operator } from '../../metadata/meaning.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Condition } from '../condition.js'
import { tokensOf, unquoted } from '../sql-tokens.js'

export interface SqlColumn {
  readonly metadata: ColumnMetadata
  /** Its quoted name. */
  readonly sql: string
  readonly kind: ColumnKind
  readonly model: ColumnModel
}

/**
 * The kinds of refusal that PostgreSQL, MariaDB and MySQL have in common. `foreignKey` is a row that refers to a
 * missing one, and `referenced` a row that others still refer to.
 */
export type RefusalKind =
  'check' | 'notNull' | 'unique' | 'exclusion' | 'foreignKey' | 'referenced' | 'tooLarge' | 'malformed'

/** Why the database has refused a statement, as far as its error says. Each driver tells different parts of it. */
export interface Refusal {
  readonly kind: RefusalKind | 'trigger' | 'tooLongForIndex'
  readonly constraint?: string | undefined
  readonly table?: string | undefined
  readonly schema?: string | undefined
  readonly columns?: readonly string[] | undefined
  /** A text that names the column or the constraint, in whatever language the server speaks. */
  readonly mentions?: string | undefined
  /**
   * Whether the error may have come from a statement inside a trigger. Only PostgreSQL says. Elsewhere, the sign of
   * that is an error about another table than the one that was written.
   */
  readonly isIndirect?: boolean
}

interface DriverError {
  readonly message: string
  readonly code?: string
  readonly errno?: number
  readonly constraint?: string
  readonly schema?: string
  readonly table?: string
  readonly column?: string
  readonly detail?: string
  readonly where?: string
  readonly routine?: string
}

/**
 * Writes conditions in one database's SQL, and reads its errors.
 *
 * The name of a CHECK is a hash of this SQL, and stands in users' migrations. So the output for a rule that already has
 * some must never change. Only `respell` may write it differently.
 */
export interface Dialect {
  readonly name: SqlDialect
  /** The dialect to use for a query, if a query can express more than this dialect puts into a CHECK. */
  readonly inQueries?: Dialect
  /** The dialect that `ddlVersion: 2` would give, if it differs from this one. */
  readonly inVersion2?: Dialect
  quote(identifier: string): string
  /** A string literal that survives TypeORM's parsing of the catalogue and its writing of migrations. */
  text(value: string): string
  /** The length is counted in code points. */
  lengthBetween(column: SqlColumn, min: number, max: number): Condition
  notBlank(column: SqlColumn): Condition
  /** The texts are compared code point for code point, whatever the column's collation. */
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
  /** Where the length of an index's key is limited: the most bytes that a character of the column takes. */
  bytesPerCharacter?(column: ColumnMetadata): number
  /** Adjusts the whole expression of a CHECK, which may hold a user's SQL, before its name is made from it. */
  finish?(condition: Condition): Condition
  /**
   * Rewrites an expression so that it means the same, and survives more settings and tools. This happens after the
   * CHECK has been named, so a spelling can be mended here without causing a migration.
   */
  respell(expression: string, columns: readonly ColumnMetadata[]): string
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
 * A literal for a translated pattern, which holds no quote or `#`. Each backslash is written as `#`, and the database
 * puts it back. That is because `migration:generate` does not escape backslashes before TypeORM 0.3.31, and what one
 * means in a literal also depends on the server's settings.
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
    .map((piece, i) => (i % 2 ? `${characterFunction}(${piece.charCodeAt(0)})` : quoted(piece)))
    .filter((piece) => piece !== "''")
  return pieces.length > 1 ? `(${pieces.join(' || ')})` : (pieces[0] ?? "''")
}

/**
 * Does the job of `concatenated` in a single literal, for PostgreSQL. A concatenation would be of type text, whereas a
 * literal takes the type of the column that it is compared with.
 */
export function untypedLiteral(value: string): string {
  if (!AWKWARD.test(value)) return quoted(value)
  const pieces = value
    .replaceAll('!', '!!')
    .split(AWKWARD)
    .map((piece, i) => (i % 2 ? `!${piece.charCodeAt(0).toString(16).padStart(4, '0')}` : piece))
  return `U&${quoted(pieces.join(''))} UESCAPE '!'`
}

const INVISIBLE = /((?! )[\p{Z}\p{Cf}\p{Default_Ignorable_Code_Point}])/u

/** Spells out the characters of string literals that nobody could see in a migration. */
export function withVisibleTexts(expression: string, dialect: SqlDialect, characterFunction: string): string {
  const tokens = tokensOf(expression, dialect)
  const respelt = tokens.map((token, i) => {
    // A literal with a prefix, which only a user's SQL has, follows other rules.
    if (token.kind !== 'text' || tokens[i - 1]?.kind === 'word' || !INVISIBLE.test(token.source)) return token.source
    const pieces = unquoted(token)
      .split(INVISIBLE)
      .map((piece, j) => (j % 2 ? `${characterFunction}(${piece.codePointAt(0)})` : quoted(piece)))
    return `(${pieces.filter((piece) => piece !== "''").join(' || ')})`
  })
  return respelt.join('')
}

export const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`
