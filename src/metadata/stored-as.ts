// What the parser of requests knows of entities. It is part of `/core`, which knows nothing of TypeORM, so it is told in these terms.
import type { Attributes, ConstraintSpec } from './constraint.js'
import type { Class, TypeReference } from './types.js'

/** How a value of a request is brought into the form that its property is declared to have. */
export interface Conversion {
  /** Gives `undefined` for a value that has no such form, or would lose something in it. */
  readonly convert: (value: NonNullable<unknown>) => unknown
  /** What such a value is told. */
  readonly refusalOf: (value: NonNullable<unknown>) => ConstraintSpec
  /** Whether empty text is a value. Otherwise it is what a form sends for a field that was left blank. */
  readonly takesEmptyText?: boolean
  /** The JSON Schema of a converted value. */
  readonly gives: Attributes
  /** That of the values whose keywords mean the same before and after conversion, where these are more than `gives`. */
  readonly takes?: Attributes
  /** That of the other ways to write a value, such as text for a number. */
  readonly spellings?: Attributes
}

/** How an entity stores one property. */
export type StoredAs = StoredColumn | StoredEmbedded | StoredRelation

export interface StoredColumn {
  readonly kind: 'column'
  readonly isNullable: boolean
  readonly isList: boolean
  /** Of the value, or of each element. None where the column does not decide the form, as for JSON or a transformer. */
  readonly conversion: Conversion | undefined
}

export interface StoredEmbedded {
  readonly kind: 'embedded'
  readonly isList: boolean
  readonly type: () => TypeReference
}

export interface StoredRelation {
  readonly kind: 'relation'
  readonly isNullable: boolean
  readonly isList: boolean
  /** Whether the class has left the relation out, and declares a property of the same name, which may hold something else. */
  readonly isRedeclared?: boolean
  /** None for a name that cannot be resolved. */
  readonly target: () => TypeReference | undefined
  readonly relatedRows: () => RelatedRows
}

/** What a whitelisted request may say about each row at the other end of a relation. */
export interface RelatedRows {
  /** A class with nothing but the key of a stored row. None where pointing at a row would change that row. */
  readonly reference: Class | undefined
  /** The class for a row that is to be inserted. None where the relation takes no new rows. */
  readonly newRow: Class | undefined
  /** The path to each column of the key. */
  readonly key: readonly (readonly string[])[]
}
