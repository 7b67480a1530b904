// These types describe an entity's columns and relations to the parser of requests. The parser is part of `/core`, and so
// cannot read TypeORM's metadata itself.
import type { Attributes, ConstraintSpec } from './constraint.js'
import type { Class, TypeReference } from './types.js'

/** How a value of a request is brought into the form that its property is declared to have. */
export interface Conversion {
  /** Converts a value. Gives `undefined` if that is impossible, or would lose information. */
  readonly convert: (value: NonNullable<unknown>) => unknown
  /** The constraint whose violation is reported for a value that could not be converted. */
  readonly refusalOf: (value: NonNullable<unknown>) => ConstraintSpec
  /** Whether the empty string is a real value. Otherwise it is taken for a form field that was left blank. */
  readonly takesEmptyText?: boolean
  /** The JSON Schema of a converted value. */
  readonly gives: Attributes
  /**
   * The JSON Schema of the input to which a rule's keywords, such as `minimum`, apply just as they do after conversion.
   * It is needed only where that is wider than `gives`.
   */
  readonly takes?: Attributes
  /** The JSON Schema of the other ways to write a value, such as text for a number. */
  readonly spellings?: Attributes
}

/** How an entity stores one property. */
export type StoredAs = StoredColumn | StoredEmbedded | StoredRelation

interface StoredColumn {
  readonly kind: 'column'
  readonly isNullable: boolean
  readonly isList: boolean
  /**
   * How to convert the value, or each element of a list. Undefined where the column does not decide the form, as with
   * JSON or a transformer.
   */
  readonly conversion: Conversion | undefined
}

interface StoredEmbedded {
  readonly kind: 'embedded'
  readonly isList: boolean
  readonly type: () => TypeReference
}

export interface StoredRelation {
  readonly kind: 'relation'
  readonly isNullable: boolean
  readonly isList: boolean
  /**
   * Whether the request class omits the relation and declares a property of the same name, which may hold something
   * else.
   */
  readonly isRedeclared?: boolean
  /** The related entity. Undefined if the relation gives it by a name that cannot be resolved. */
  readonly target: () => TypeReference | undefined
  readonly relatedRows: () => RelatedRows
}

/** What a whitelisted request may say about each row at the other end of a relation. */
export interface RelatedRows {
  /**
   * The class for a reference to a stored row, which has nothing but the key. Undefined where referring to a row would
   * change it.
   */
  readonly reference: Class | undefined
  /** The class for a row that is to be inserted. Undefined where the relation takes no new rows. */
  readonly newRow: Class | undefined
  /** The path to each column of the key. */
  readonly key: readonly (readonly string[])[]
}
