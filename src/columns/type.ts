import { specOf } from '../constraints/built-in.js'
import type { Attributes, ConstraintSpec, SqlDialect } from '../metadata/constraint.js'
import type { Form } from '../metadata/meaning.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/** `padded` is `char(n)` on a server, which adds or drops trailing spaces. `float` has single precision. */
export type ColumnKind =
  | 'text'
  | 'padded'
  | 'enum'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'double'
  | 'boolean'
  | 'temporal'
  | 'collection'
  | 'other'

/** A column as it is declared, and where. */
export interface Definition {
  readonly column: ColumnMetadata
  /** The type's name in the database, such as `character varying` for `String`. */
  readonly name: string
  /** The length that the column has, be it declared or the dialect's default. */
  readonly length: number | undefined
  readonly dialect: SqlDialect | undefined
  readonly serverVersion: string | undefined
}

/** What a driver sends. PostgreSQL gets text for all but bytes and dates. */
export type Parameter = string | number | bigint | Uint8Array | Date

export type Present = NonNullable<unknown>

/** What a column takes, for the message of `Fits`. */
export interface Takes {
  readonly message: string
  readonly attributes?: Attributes
}

export const fitsSpecOf = ({ message, attributes = {} }: Takes): ConstraintSpec =>
  specOf('Fits', attributes, { message }, {})

/** One type of column. The values here are those that a transformer has already changed. */
export interface ColumnType {
  readonly kind: ColumnKind
  readonly takes: Takes
  /** Where the limits in `takes` are too wide to mean anything: what a value is told that is not even of the right kind. */
  readonly ofKind?: { readonly takes: Takes; readonly admits: (value: Present) => boolean } | undefined
  /** True for a type of which nothing is known but what its driver does with any value. */
  readonly isUnknown?: boolean
  /** The most characters of a text, or the digits of a decimal. */
  readonly capacity?: { readonly length: number } | { readonly precision: number; readonly scale: number } | undefined
  /** The most characters that a text can have, by its length or by its type. */
  readonly longest?: number
  /** Whether it holds instants more precisely than a `Date`, which is what they are loaded as. */
  readonly isFinerThanDate?: boolean
  /** By how many milliseconds it may round an instant up. */
  readonly roundsUpBy?: number
  /** Whether the value is what the definition asks for, on any database. */
  admits(value: Present): boolean
  /** A shortcut for the usual values: true only if this one is admitted, and comes back as it is. */
  keeps?(value: Present): boolean
  /** Whether TypeORM turns the value into another before the driver sees it. */
  alters?(value: Present): boolean
  /** What a server's driver returns for a parameter: a value, a `Misfit` or `UNKNOWN`. SQLite goes by affinity instead. */
  store(parameter: Parameter): unknown
  /** A loaded text without what the database adds as it prints one: padding, or a currency's symbols. */
  unadorned?(text: string): string | undefined
  /** A loaded value in those of these forms that only this type knows. */
  otherForms?(value: string | number | bigint | boolean, forms: readonly Form[]): unknown[]
  /** As `store` for PostgreSQL, whose driver sends an array element by element. */
  storeList?(list: readonly unknown[]): unknown
}

/** How a value fails to fit. */
export class Misfit {
  constructor(readonly fate: 'refused' | 'altered' | 'spread') {}
}

/** The driver or the database raises an error. */
export const REFUSED = new Misfit('refused')
/** Something else is stored, without a word. */
export const ALTERED = new Misfit('altered')
/** The driver takes the value for several parameters, or for SQL, which reaches other columns. */
export const SPREAD = new Misfit('spread')

export const isMySqlFamily = (dialect: SqlDialect | undefined): boolean => dialect === 'mariadb' || dialect === 'mysql'

export const isScalar = (value: unknown): value is string | number | bigint | boolean =>
  ['string', 'number', 'bigint', 'boolean'].includes(typeof value)
