import type { MaybePromise } from '../support.js'
import type { Clock } from './clock.js'
import type { Group } from './groups.js'
import type { Form, Meaning, ValueKind } from './meaning.js'

export type Attributes = Readonly<Record<string, unknown>>

/** Describes one constraint as it was declared. A violation has it as `constraint`. */
export interface ConstraintDescriptor {
  /** Such as `Size`. Unlike the message, it is the same in every locale, so it can serve as an error code. */
  readonly name: string
  /** The constraint's own options, such as `min` and `max`, with their defaults filled in. */
  readonly attributes: Attributes
  /** The groups that it belongs to. `[Default]` if the declaration named none. */
  readonly groups: readonly Group[]
  /** What the declaration gave as `payload`. */
  readonly payload: unknown
  /** The message before anything is filled in, such as `{Size.message}`. */
  readonly messageTemplate: string
  /** The parts of a constraint from `composeConstraint`. Empty for any other. */
  readonly composingConstraints: readonly ConstraintDescriptor[]
  /** Whether a composed constraint reports its own message in place of its parts'. Other constraints lack it. */
  readonly reportAsSingleViolation?: boolean
}

/** Writes a message in code. What it returns is final, and never read as a template. */
export type MessageFunction = (context: {
  readonly value: unknown
  readonly attributes: Attributes
  readonly parameters: Attributes
  readonly locale: string
}) => string

/** The options that every constraint takes, beside its own. */
export interface ConstraintOptions {
  /**
   * Replaces the constraint's message. In a text, `{min}` stands for the attribute `min`, `{some.key}` for an entry of
   * the validator's `messages`, and `${validatedValue}` for the value. What a function returns is used as it is.
   */
  readonly message?: string | MessageFunction
  /** The constraint is checked only when one of these groups is asked for. `[Default]` unless given. */
  readonly groups?: readonly Group[]
  /** Anything that you want to find again as `violation.constraint.payload`, such as a severity or an error code. */
  readonly payload?: unknown
  /**
   * For a rule on a class or a getter: the properties that it reads. A write that does not know them all, such as an
   * `update` that sets only some, skips the rule.
   */
  readonly dependsOn?: readonly string[]
}

/**
 * What a validator of your own is given beside the value. It tells about the check, and lets the validator shape the
 * violations that are reported if it returns false.
 */
export interface ConstraintValidatorContext<A extends object = Attributes> {
  /** The options that this use of the constraint was given, with their defaults filled in. */
  readonly attributes: A
  /** The object that holds the value. There is none in `validateValue`. */
  readonly bean: object | undefined
  /** The validator's clock. Read the time from it, so that the option `clock` applies to your rule too. */
  readonly clock: Clock
  /** The language tag that messages are being written for. */
  readonly locale: string
  /** Makes `{name}` stand for `value` in this check's messages. The value is never read as a template. */
  addMessageParameter(name: string, value: unknown): void
  /**
   * Adds a violation, which is reported only if the validator returns false. `path` puts it on something inside the
   * value: it is a property's name, or a list of names and indexes.
   *
   * Pass data as `parameters` and refer to it as `{name}`. Data that is joined into `template` would be read as part of
   * the template. `${…}` expressions are not evaluated here.
   */
  addViolation(
    template: string,
    options?: { readonly path?: string | readonly (string | number)[]; readonly parameters?: Attributes },
  ): void
  /** Attaches any value to this check's violations, where it can be read as `violation.dynamicPayload`. */
  withDynamicPayload(payload: unknown): void
  /**
   * Leaves out the constraint's own violation, so that only those from `addViolation` are reported. A validator that
   * then returns false must have added at least one.
   */
  disableDefaultViolation(): void
}

/** Says whether a value is valid. It is called for null and undefined too. */
export type ValidatorFunction<T = unknown, A extends object = Attributes> = (
  value: T | null | undefined,
  attributes: A,
  context: ConstraintValidatorContext<A>,
) => MaybePromise<boolean>

/**
 * A validator written as a class, for the `validatedBy` of `defineConstraint`. Prefer it to a function when the
 * validator needs injected services. One instance is made for each use of the constraint, by the
 * `constraintValidatorFactory` if there is one.
 */
export interface ConstraintValidator<T = unknown, A extends object = Attributes> {
  /**
   * Receives the constraint's attributes before `isValid` is called. If one instance serves several uses of the
   * constraint, it is called again whenever the use changes.
   */
  initialize?(attributes: A): void
  /**
   * Says whether the value is valid. It is called for null and undefined too. It may return a promise in a write and
   * under `validateAsync`, and plain `validate` throws if it does.
   */
  isValid(value: T | null | undefined, context: ConstraintValidatorContext<A>): MaybePromise<boolean>
}

export type ValidatorClass<T = unknown, A extends object = Attributes> = new (
  ...dependencies: never[]
) => ConstraintValidator<T, A>

export type SqlDialect = 'sqlite' | 'postgres' | 'mariadb' | 'mysql'

export interface SqlContext<A extends object = Attributes> {
  /** The column's name, already quoted. */
  readonly column: string
  /** The options that this use of the constraint was given, with their defaults filled in. */
  readonly attributes: A
  /** The database that the expression is for. */
  readonly dialect: SqlDialect
  /** Writes a value as an SQL literal. */
  readonly literal: (value: string | number | bigint | boolean) => string
}

export type CompositionMode = 'and' | 'or' | 'all-false'

export interface Composition {
  readonly mode: CompositionMode
  readonly parts: readonly ConstraintSpec[]
  readonly reportAsSingleViolation: boolean
}

/** What is known of every value that a validator accepts. It feeds SQL and JSON Schema, and never decides a check. */
export interface Implication {
  readonly facts: Meaning
  /** Further facts about those values that are text. */
  readonly ofText?: Meaning
  /** Says what the validator demands beyond these facts, for `explain`. Undefined if the facts are the whole rule. */
  readonly gap?: string | undefined
}

/** What an adapter says of a rule that comes from another library's decorator. */
interface ForeignRule {
  /** The decorator that the rule comes from. One may make several rules, and `explain` lists it only once. */
  readonly decorator: object
  /** How to let null through, for a decorator such as `@IsEmail` that refuses null without being meant to. */
  readonly adviceOnNull?: string | undefined
  /** The only sort of value that it accepts, where that is known. */
  readonly accepts?: ValueKind | undefined
}

type Value = string | number | bigint | boolean | Date | null

/** A condition on an object. Each property that it names must have the given value, or one of an array of values. */
export type Match = Readonly<Record<string, Value | readonly Value[]>>

/** A rule that needs the stored row, or other rows, and so is judged only in a write. */
export type StoredRuleDeclaration =
  | {
      readonly name: 'UniqueValue'
      readonly scope: readonly string[]
      readonly ignoreDeleted: boolean
      readonly where: Match
      readonly ignoreCase: boolean
      readonly nullsDistinct: boolean
    }
  | { readonly name: 'Exists'; readonly scope: readonly string[]; readonly where: Match }
  | { readonly name: 'Immutable'; readonly except: readonly string[] }
  | {
      readonly name: 'Transitions'
      readonly map: Readonly<Partial<Record<string, readonly Value[]>>>
      readonly initial: readonly Value[] | undefined
    }

/**
 * Everything the package knows about one declared constraint. A built-in has a `meaning`; the others have a validator,
 * a composition or both.
 */
export interface ConstraintSpec {
  readonly descriptor: ConstraintDescriptor
  /** The function that made it, such as `Email`. A mapping names that function to give it another validator. */
  readonly factory?: unknown
  readonly messageFunction?: MessageFunction | undefined
  readonly meaning?: Meaning
  /** Message parameters that a built-in draws from the value it refused. */
  readonly parametersOf?: (value: unknown) => Attributes
  readonly validatedBy?: ValidatorFunction | ValidatorClass | undefined
  /** Only beside `validatedBy`. The constraint's `sql` is then for text columns, and stands for its `test` facts. */
  readonly implies?: Implication | undefined
  readonly sql?: ((context: SqlContext) => string | undefined) | undefined
  readonly composition?: Composition
  readonly storedRule?: StoredRuleDeclaration
  /** Whether its violation is dropped when the previous violation was about the same value, or a part of it. */
  readonly isFallback?: boolean
  readonly foreign?: ForeignRule
  /** The property of the value, or the path into it, that a violation is reported on. */
  readonly reportOn?: string | readonly string[] | undefined
  readonly dependsOn?: readonly string[] | undefined
  /** A write checks it on what the caller passed, whatever its groups, and it never reaches the schema. */
  readonly beforeListeners?: boolean
  /** The forms that a validator of another library expects its values in. Those of a built-in follow from its meaning. */
  readonly forms?: readonly Form[] | undefined
  /** The constraint that replaces this one on a nullable column. Null means that it is dropped there. */
  readonly ifNullable?: ConstraintSpec | null | undefined
  /**
   * Wraps the check, and may repeat it on another form of the value or overrule its result. Writes use this to allow
   * for what the column does to a value.
   */
  readonly review?: Review
  /**
   * Lets generated code skip the review: a value that passes the check and has these facts is sure to pass the review
   * too. A review that can refuse a value which passed the check must state them.
   */
  readonly reviewPasses?: Meaning
}

/** `check` gives the failures of a value, of which a valid one has none. */
export type Review = <Failure>(
  value: unknown,
  bean: object,
  check: (value: unknown) => MaybePromise<readonly Failure[]>,
) => MaybePromise<readonly Failure[]>

/** The constraints that must each hold for this one to: itself, what it implies, and the parts of an `and`. */
export function conjunctsOf(constraint: ConstraintSpec): ConstraintSpec[] {
  const { descriptor, implies, composition } = constraint
  if (implies) return [constraint, { descriptor, meaning: implies.facts }]
  return [constraint, ...(composition?.mode === 'and' ? composition.parts.flatMap(conjunctsOf) : [])]
}

/** The facts that hold for every value that a constraint accepts. */
export function factsOf(constraint: ConstraintSpec): Meaning {
  if (!constraint.implies && !constraint.composition) return constraint.meaning ?? []
  return conjunctsOf(constraint).flatMap(({ meaning = [] }) => meaning)
}

/** Whether checking a constraint calls a user's validator, which may return a promise. */
export function callsValidator({ validatedBy, composition }: ConstraintSpec): boolean {
  return validatedBy !== undefined || (composition?.parts.some(callsValidator) ?? false)
}
