// A layout says what the parser does with each property of a class. `layouts.ts` works it out, and `reading.ts` follows it.
import type { Conversion, RelatedRows } from '../metadata/stored-as.js'
import type { BeanType } from '../metadata/types.js'
import type { DeclaredForm } from './declared-forms.js'

/** How the NestJS pipe and `standardSchema` treat a request before they check it. All are off unless given. */
export interface ParsingOptions {
  /**
   * Strips each property that has no rule and no column, in nested objects too. Off by default, and then a body can
   * carry any property, such as an `id`, to your `save`. An entity keeps all its columns, its key too, so make the class
   * with `InsertInput` or `UpdateInput`. A class that has no rules at all is left whole, with a warning.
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

/** What the decorators of another library, which in practice is class-transformer, say of a property. */
export interface Hint {
  /** The type of the value or, for an array, of its elements. */
  readonly type?: unknown
  readonly adjustment?: Adjustment | undefined
  /** Tells the application of a decorator that the parser ignores. */
  readonly warning?: string | undefined
  /** Why the value cannot be converted as the decorators ask. Under `transform`, this is thrown. */
  readonly obstacle?: string | undefined
}

export type Hints = (type: BeanType, name: string) => Hint | undefined

export interface Layout {
  readonly type: BeanType
  /** The properties that have a rule or a column. */
  readonly fields: ReadonlyMap<string, Field>
  /** Whether some field has variants, so that the order in which properties are read matters. */
  readonly hasVariants: boolean
  /** Whether the other properties are stripped. */
  readonly isClosed: boolean
  /** Makes the instance that receives the converted values. There is none where values are not converted. */
  readonly create: (() => object) | undefined
  /** What the application should be told once, when a request first meets this class. */
  readonly warnings: readonly string[]
}

/** What the parser does with one property. */
export interface Field {
  readonly content: Content
  /**
   * Other contents, for a property whose type depends on its value or on other properties, as under
   * `@When(…, Valid(() => Card))`. The first whose condition holds is used in place of `content`.
   */
  readonly variants: readonly { readonly when: (bean: object, value: unknown) => boolean; readonly content: Content }[]
  readonly isRelation: boolean
  /**
   * How a value gets into an instance. It is `none` for a getter without a setter, whose value in a request is dropped.
   */
  readonly access: 'plain' | 'setter' | 'none'
  /** What empty text becomes. `undefined` means that the property counts as left out. */
  readonly blank: '' | null | undefined
  /** The type that TypeScript has recorded. Swagger shows this one where the rules allow several. */
  readonly recorded: DeclaredForm | undefined
  readonly adjustment: Adjustment | undefined
  readonly warning: string | undefined
}

/** A function of the application's that changes a value, as one in class-transformer's `@Transform` does. */
export interface Adjustment {
  readonly apply: (value: unknown, holder: object) => unknown
  /**
   * Whether the function gets this value after the parser has converted it. Otherwise it gets the value as it was sent.
   */
  readonly followsConversion: (given: unknown) => boolean
}

/** What a property, or each element of it, holds. */
export type Content = OpaqueContent | ScalarContent | ObjectContent | CollectionContent | RelatedContent

/** A value that is not looked into. */
interface OpaqueContent {
  readonly kind: 'opaque'
  /** Given if the value arrives as text, where the rules suggest a number but nothing declares that type. */
  readonly warningOnText?: string
}

interface ScalarContent {
  readonly kind: 'scalar'
  readonly conversion: Conversion
}

export interface ObjectContent {
  readonly kind: 'object'
  /** There is none where neither `@Valid` nor anything else names the object's class. */
  readonly layout: (() => Layout) | undefined
  /** Whether an array of such objects is taken too. `@Valid` alone does not say which of the two a property holds. */
  readonly mayBeList: boolean
}

export interface CollectionContent {
  readonly kind: 'collection'
  readonly elements: Content
  /** Whether it has to be an array. `@Each` alone also allows an object, whose values are then the elements. */
  readonly isList: boolean
  /** Whether null as an element is a violation. */
  readonly refusesNull: boolean
}

/** One row at the other end of a relation, under `whitelist`. */
export interface RelatedContent {
  readonly kind: 'related'
  readonly resolve: () => RelatedLayouts
}

/** The layouts of the two things that a related row may be: a reference to a stored row, or a new row. */
export interface RelatedLayouts {
  readonly rows: RelatedRows
  readonly reference: Layout | undefined
  readonly newRow: Layout | undefined
}

/**
 * The content of the elements, however deeply collections are nested. Anything but a collection is returned as it is.
 */
export const innermostOf = (content: Content): Exclude<Content, CollectionContent> =>
  content.kind === 'collection' ? innermostOf(content.elements) : content
