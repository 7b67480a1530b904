// A layout says what the parser does with each property of a class. `layouts.ts` works it out, and `reading.ts` follows it.
import type { Conversion, RelatedRows } from '../metadata/stored-as.js'
import type { BeanType } from '../metadata/types.js'
import type { DeclaredForm } from './declared-forms.js'

/** How the NestJS pipe and `standardSchema` treat a request before they check it. All are off unless given. */
export interface ParsingOptions {
  /**
   * Strips each property that has no rule and no column, in nested objects too. Off by default, and then a body can
   * carry any property, such as an `id`, to your `save`.
   *
   * A related row is cut down to either its key or the columns of a new row, so that a body cannot edit a stored row
   * through a cascade. To allow more, declare a class for those rows with `@Valid` in the request's class.
   */
  readonly whitelist?: boolean
  /**
   * Refuses a property that `whitelist` would strip, with a violation named `UnknownProperty`. It needs
   * `whitelist: true`. Off by default.
   */
  readonly forbidNonWhitelisted?: boolean
  /**
   * Gives an instance of the class, with its initializers for what was left out, and each value converted to its
   * property's type: `'2'` becomes `2`. A value that cannot be converted is a violation. The class must be
   * constructible without arguments. Off by default.
   */
  readonly transform?: boolean
}

/** What another library's decorators say of a property. */
export interface Hint {
  /** Of the value, or of its elements. */
  readonly type?: unknown
  readonly adjustment?: Adjustment | undefined
  /** What they ask for, and the parser does not do. */
  readonly warning?: string | undefined
  /** Why the value cannot be converted as they ask. */
  readonly obstacle?: string | undefined
}

export type Hints = (type: BeanType, name: string) => Hint | undefined

export interface Layout {
  readonly type: BeanType
  /** The properties that have a rule or a column. */
  readonly fields: ReadonlyMap<string, Field>
  readonly hasVariants: boolean
  /** Whether the other properties are stripped. */
  readonly isClosed: boolean
  /** Makes the object that takes the converted values. None where values are left as they are. */
  readonly create: (() => object) | undefined
  /** What the application should be told once, when a request first meets this class. */
  readonly warnings: readonly string[]
}

export interface Field {
  readonly content: Content
  /** For a property whose type depends on its value or on the others, as under `@When(…, Valid(() => Card))`. The first that holds counts. */
  readonly variants: readonly { readonly when: (bean: object, value: unknown) => boolean; readonly content: Content }[]
  readonly isRelation: boolean
  /** How a value gets into an instance. A column that is a getter takes none. */
  readonly access: 'plain' | 'setter' | 'none'
  /** What empty text becomes. As `undefined`, it counts as left out. */
  readonly blank: '' | null | undefined
  /** What TypeScript has recorded, which a document prefers where the rules allow several types. */
  readonly recorded: DeclaredForm | undefined
  readonly adjustment: Adjustment | undefined
  readonly warning: string | undefined
}

/** A function of the application's that changes a value. */
export interface Adjustment {
  readonly apply: (value: unknown, holder: object) => unknown
  /** Whether it is to see this value once that has been converted, and not as it was sent. */
  readonly followsConversion: (given: unknown) => boolean
}

export type Content = OpaqueContent | ScalarContent | ObjectContent | CollectionContent | RelatedContent

/** A value that is not looked into. */
interface OpaqueContent {
  readonly kind: 'opaque'
  /** For a value that is probably meant to be converted, though nothing says into what. */
  readonly warningOnText?: string
}

interface ScalarContent {
  readonly kind: 'scalar'
  readonly conversion: Conversion
}

export interface ObjectContent {
  readonly kind: 'object'
  /** None where `@Valid` names no type, and nothing else does. */
  readonly layout: (() => Layout) | undefined
  /** `@Valid` alone does not say whether it is on one object or an array of them. */
  readonly mayBeList: boolean
}

export interface CollectionContent {
  readonly kind: 'collection'
  readonly elements: Content
  /** Otherwise it may also be a record, as for `@Each` alone. */
  readonly isList: boolean
  readonly refusesNull: boolean
}

/** One row at the other end of a relation, under `whitelist`. */
export interface RelatedContent {
  readonly kind: 'related'
  readonly resolve: () => RelatedLayouts
}

export interface RelatedLayouts {
  readonly rows: RelatedRows
  readonly reference: Layout | undefined
  readonly newRow: Layout | undefined
}

/** What is inside all the collections that there may be. */
export const innermostOf = (content: Content): Exclude<Content, CollectionContent> =>
  content.kind === 'collection' ? innermostOf(content.elements) : content
