import type { Clock } from './clock.js'
import type { Class } from './types.js'

export type Operator = '<' | '<=' | '>' | '>=' | '==' | '!='

export type TypeName = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'array' | 'object'

/**
 * One thing a built-in constraint says about a value. Its predicate, its compiled check, its SQL and its JSON Schema
 * are all derived from these. Null satisfies every fact but `required`; a value of the wrong type satisfies none.
 */
export type Fact =
  | { readonly kind: 'required' }
  | { readonly kind: 'absent' }
  /** Text counts code points. `max` is `Infinity` when there is none. */
  | { readonly kind: 'size'; readonly of: 'text' | 'collection' | 'any'; readonly min: number; readonly max: number }
  | { readonly kind: 'notBlank' }
  /** `limit` is a finite decimal, possibly with an exponent. */
  | { readonly kind: 'bound'; readonly operator: '<' | '<=' | '>' | '>='; readonly limit: string }
  | { readonly kind: 'integer' }
  | { readonly kind: 'digits'; readonly integer: number; readonly fraction: number }
  | { readonly kind: 'oneOf'; readonly values: readonly unknown[] }
  | { readonly kind: 'type'; readonly type: TypeName | Class }
  /** The whole text matches. `flags` holds `u` wherever the source is legal under it, and never `g` or `y`. */
  | { readonly kind: 'pattern'; readonly source: string; readonly flags: string }
  /** Relates two properties of the value, and holds when either is null. */
  | {
      readonly kind: 'compare'
      readonly left: string
      readonly operator: Operator
      readonly right: string
      readonly test: (bean: NonNullable<unknown>, clock: Clock) => boolean
    }
  /** Anything that only code can say. `jsonSchema` holds keywords that describe it, where some do. */
  | {
      readonly kind: 'test'
      readonly test: (value: NonNullable<unknown>, clock: Clock) => boolean
      readonly jsonSchema?: Readonly<Record<string, unknown>>
    }

/** A value meets a constraint when all of these facts hold. */
export type Meaning = readonly Fact[]

/** A form in which a rule expects its values. `json` is JSON text, and `omitted` is `undefined` in place of null. */
export type Form = 'text' | 'number' | 'bigint' | 'boolean' | 'date' | 'json' | 'omitted'

/**
 * A sort of value that a rule accepts. It is used to notice a rule on a column that can never hold such a value.
 * `words` is text that cannot be read as a number, a boolean or a date, such as an email address.
 */
export type ValueKind = 'text' | 'words' | 'number' | 'boolean' | 'date' | 'array' | 'object'
