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

/** A column as the entity declares it, and the database that it is in. */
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

/** Describes the values that a column takes, as the message and the attributes of a violation of `Fits`. */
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
  /**
   * Only for 64-bit integers, whose limits are too long to be of help in a message. A value that is not even of the
   * right kind, which `admits` tests, is given this simpler message.
   */
  readonly ofKind?: { readonly takes: Takes; readonly admits: (value: Present) => boolean } | undefined
  /**
   * True for a type that is not modelled, such as geometry. All that is known is what the driver does with any value.
   */
  readonly isUnknown?: boolean
  /** The most characters of a text, or the digits of a decimal. */
  readonly capacity?: { readonly length: number } | { readonly precision: number; readonly scale: number } | undefined
  /** The most characters that a text can have, by its length or by its type. */
  readonly longest?: number
  /** Whether it holds instants more precisely than a `Date`, which is what they are loaded as. */
  readonly isFinerThanDate?: boolean
  /** The most milliseconds by which the database may round an instant up as it stores it. */
  readonly roundsUpBy?: number
  /** Whether the value is what the definition asks for, on any database. */
  admits(value: Present): boolean
  /** A shortcut for the usual values: true only if this one is admitted, and comes back as it is. */
  keeps?(value: Present): boolean
  /** Whether TypeORM turns the value into another before the driver sees it. */
  alters?(value: Present): boolean
  /**
   * What the driver returns when it loads a column that was sent this parameter. It is a `Misfit` if the parameter does
   * not fit, and `UNKNOWN` if only the server can tell. This is not used for SQLite, which has `storeByAffinity`.
   */
  store(parameter: Parameter): unknown
  /** A loaded text without what the database adds as it prints one: padding, or a currency's symbols. */
  unadorned?(text: string): string | undefined
  /** Converts a loaded value into those of `forms` that need knowledge of this type, such as a `time` into a `Date`. */
  otherForms?(value: string | number | bigint | boolean, forms: readonly Form[]): unknown[]
  /** Like `store`, for a JavaScript array on PostgreSQL, whose driver converts it element by element. */
  storeList?(list: readonly unknown[]): unknown
}

/** How a value fails to fit. */
export class Misfit {
  constructor(readonly fate: 'refused' | 'altered' | 'spread') {}
}

/** The driver or the database raises an error. */
export const REFUSED = new Misfit('refused')
/** A different value is stored, and no error is raised. */
export const ALTERED = new Misfit('altered')
/** The driver expands the value into several parameters, or into SQL, so that it can end up in other columns. */
export const SPREAD = new Misfit('spread')

export const isMySqlFamily = (dialect: SqlDialect | undefined): boolean => dialect === 'mariadb' || dialect === 'mysql'

export const isScalar = (value: unknown): value is string | number | bigint | boolean =>
  ['string', 'number', 'bigint', 'boolean'].includes(typeof value)
