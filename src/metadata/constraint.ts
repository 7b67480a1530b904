import type { MaybePromise } from '../support.js'
import type { Clock } from './clock.js'
import type { Group } from './groups.js'
import type { Form, Meaning, ValueKind } from './meaning.js'

export type Attributes = Readonly<Record<string, unknown>>

/** A constraint as it was declared. */
export interface ConstraintDescriptor {
  readonly name: string
  /** Its own attributes, with their defaults filled in. */
  readonly attributes: Attributes
  readonly groups: readonly Group[]
  readonly payload: unknown
  readonly messageTemplate: string
  readonly composingConstraints: readonly ConstraintDescriptor[]
  /** Only for a composed one. */
  readonly reportAsSingleViolation?: boolean
}

/** Writes a message in code. What it returns is final, and never read as a template. */
export type MessageFunction = (context: {
  readonly value: unknown
  readonly attributes: Attributes
  readonly parameters: Attributes
  readonly locale: string
}) => string

/** What every constraint takes beside its own attributes. */
export interface ConstraintOptions {
  readonly message?: string | MessageFunction
  readonly groups?: readonly Group[]
  /** Anything you want to find again on `violation.constraint.payload`. */
  readonly payload?: unknown
  /** On a class or a getter: the properties it reads. A write that does not know them all skips it. */
  readonly dependsOn?: readonly string[]
}

export interface ConstraintValidatorContext<A extends object = Attributes> {
  readonly attributes: A
  /** The object that holds the value. There is none in `validateValue`. */
  readonly bean: object | undefined
  readonly clock: Clock
  readonly locale: string
  /** Makes `{name}` stand for `value` in this check's messages. The value is never read as a template. */
  addMessageParameter(name: string, value: unknown): void
  /**
   * Reports a further violation if the validator returns false. `path` continues the constraint's own: a property
   * name, or a list of names and indexes. `${…}` is not evaluated in `template`; pass data as `parameters`.
   */
  addViolation(
    template: string,
    options?: { readonly path?: string | readonly (string | number)[]; readonly parameters?: Attributes },
  ): void
  /** Becomes the `dynamicPayload` of this check's violations. */
  withDynamicPayload(payload: unknown): void
  /** Leaves out the constraint's own message, so that only added violations are reported. */
  disableDefaultViolation(): void
}

/** Like every validator, it is also asked about null and undefined. */
export type ValidatorFunction<T = unknown, A extends object = Attributes> = (
  value: T | null | undefined,
  attributes: A,
  context: ConstraintValidatorContext<A>,
) => MaybePromise<boolean>

export interface ConstraintValidator<T = unknown, A extends object = Attributes> {
  initialize?(attributes: A): void
  isValid(value: T | null | undefined, context: ConstraintValidatorContext<A>): MaybePromise<boolean>
}

export type ValidatorClass<T = unknown, A extends object = Attributes> = new (
  ...dependencies: never[]
) => ConstraintValidator<T, A>

export type SqlDialect = 'sqlite' | 'postgres' | 'mariadb' | 'mysql'

export interface SqlContext<A extends object = Attributes> {
  /** The column's name, already quoted. */
  readonly column: string
  readonly attributes: A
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
  /** What the validator demands beyond all this. None where there is nothing. */
  readonly gap?: string | undefined
}

/** What an adapter says of a rule that comes from another library's decorator. */
export interface ForeignRule {
  /** One decorator may make several rules, and `explain` lists it once. */
  readonly decorator: object
  /** For a decorator that refuses null only in passing: how to let null through. */
  readonly adviceOnNull?: string | undefined
  /** The only sort of value that it accepts, where that is known. */
  readonly accepts?: ValueKind | undefined
}

type Value = string | number | bigint | boolean | Date | null

/** For each property, its value or a list of those that will do. */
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
  /** The function that made it, by which a mapping gives it another validator. */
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
  /** Whether it stays silent where another rule has just spoken of the same value. */
  readonly isFallback?: boolean
  readonly foreign?: ForeignRule
  /** The property of the value, or the path into it, that a violation is reported on. */
  readonly reportOn?: string | readonly string[] | undefined
  readonly dependsOn?: readonly string[] | undefined
  /** A write checks it on what the caller passed, whatever its groups, and it never reaches the schema. */
  readonly beforeListeners?: boolean
  /** The forms that a validator of another library expects its values in. Those of a built-in follow from its meaning. */
  readonly forms?: readonly Form[] | undefined
  /** What stands in its place on a nullable column. Null means nothing. */
  readonly ifNullable?: ConstraintSpec | null | undefined
  /** Has the last word on a check, and may make it again on another value. Writes use this to allow for the column. */
  readonly review?: Review
  /** Where these hold, the review lets a value pass that has passed the check. A review that may refuse such a value needs them. */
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
