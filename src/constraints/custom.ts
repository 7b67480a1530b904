import { ConstraintDefinitionException } from '../exceptions.js'
import type {
  CompositionMode,
  ConstraintOptions,
  ConstraintSpec,
  MessageFunction,
  SqlContext,
  ValidatorClass,
  ValidatorFunction,
} from '../metadata/constraint.js'
import type { Constraint, Marker } from '../metadata/decorator-types.js'
import { problemWithGroups } from '../metadata/groups.js'
import { markerFactory, markOf } from '../metadata/markers.js'
import { isList, requireChoice, requireKnownOptions, withoutUndefined } from '../support.js'
import { constraintMark, demand, specOf, splitOptions } from './built-in.js'

type Defaults<A> = Partial<A> | (Partial<A> & Pick<ConstraintOptions, 'groups' | 'payload'>)

interface Definition<A extends object> {
  /** What the constraint is called in `violation.constraint.name`, in exceptions and in the key of its message. */
  readonly name: string
  /**
   * A template, in which `{min}` stands for the attribute `min`, or a function that writes the message. Unless given,
   * the key `<name>.message` is looked up in the validator's `messages`.
   */
  readonly message?: string | MessageFunction
  /** Values for what a declaration leaves out: its own attributes, and options such as `groups` and `payload`. */
  readonly defaults?: Defaults<A>
}

export interface ConstraintDefinition<T, A extends object> extends Definition<A> {
  /** The check: a function, or a class with `isValid`. It is called for null and undefined too. */
  readonly validatedBy: ValidatorFunction<T, A> | ValidatorClass<T, A>
  /**
   * Writes the rule as the expression of a CHECK, or returns `undefined` where there can be none. The expression must
   * accept every value that the validator does. Any change to its text causes a migration.
   */
  readonly sql?: (context: SqlContext<A>) => string | undefined
}

export interface CompositionDefinition<T, A extends object> extends Definition<A> {
  /** The parts, or a function that makes them from a declaration's attributes. */
  readonly of: readonly Marker[] | ((attributes: A) => readonly Marker[])
  /**
   * Whether every part must pass (`'and'`, the default), at least one (`'or'`), or none (`'all-false'`). Most
   * constraints accept null, so null usually fails under `'all-false'`.
   */
  readonly mode?: CompositionMode
  /** Reports this constraint's own message, in place of one for each part that fails. False unless given. */
  readonly reportAsSingleViolation?: boolean
  /** A check of its own, which counts as one more part. */
  readonly validatedBy?: ValidatorFunction<T, A> | ValidatorClass<T, A>
}

/**
 * A constraint of your own, as `defineConstraint` and `composeConstraint` return it. Call it to get a decorator for
 * values of type `T`. It takes its attributes `A` and the usual options in one object, which may be left out when every
 * attribute is optional.
 */
export type ConstraintFactory<T, A extends object> = (
  ...options: Partial<A> extends A ? [options?: A & ConstraintOptions] : [options: A & ConstraintOptions]
) => Constraint<T>

type AnyAttributes = Record<string, unknown>

/** With defaults, a declaration may leave out any attribute. */
interface WithDefaults<A> {
  readonly defaults: Defaults<A>
}

/**
 * Makes a constraint of your own from a function, or from a class with `isValid`. The result is used like a built-in
 * one: `@MultipleOf({ factor: 6 })`.
 *
 * The validator is called for null and undefined too. Let them pass, so that the constraint also suits optional
 * properties. It may be asynchronous in a write and under `validateAsync`. With `sql`, the rule becomes a CHECK as
 * well.
 *
 * ```ts
 * const MultipleOf = defineConstraint<number, { factor: number }>({
 *   name: 'MultipleOf',
 *   message: 'must be a multiple of {factor}',
 *   validatedBy: (value, { factor }) => value === null || value === undefined || value % factor === 0,
 *   sql: ({ column, attributes, literal }) => `${column} % ${literal(attributes.factor)} = 0`,
 * })
 * ```
 */
export function defineConstraint<T = unknown, A extends object = AnyAttributes>(
  definition: ConstraintDefinition<T, A> & WithDefaults<A>,
): ConstraintFactory<T, Partial<A>>
export function defineConstraint<T = unknown, A extends object = AnyAttributes>(
  definition: ConstraintDefinition<T, A>,
): ConstraintFactory<T, A>
export function defineConstraint<T, A extends object>(definition: ConstraintDefinition<T, A>): ConstraintFactory<T, A> {
  requireDefinition(definition, 'defineConstraint', ['validatedBy', 'sql'])
  const { name, validatedBy, sql } = definition as unknown as ConstraintDefinition<unknown, AnyAttributes>
  requireFunction(name, 'validatedBy', validatedBy)
  if (sql !== undefined) requireFunction(name, 'sql', sql)
  return factoryOf<T, A>(definition, () => ({ validatedBy, sql }))
}

/**
 * Gives a name to a combination of constraints, so that you can declare it in one word: `@ZipCode()`. By default every
 * part must pass, and each one that fails is reported with its own message. The parts take the groups and the payload
 * of the whole.
 *
 * `Valid`, `Each`, `When` and the rules about stored rows, such as `UniqueValue`, cannot be parts.
 *
 * ```ts
 * const ZipCode = composeConstraint<string>({
 *   name: 'ZipCode',
 *   of: [NotNull(), Pattern(/\d{5}/)],
 *   message: 'must be five digits',
 *   reportAsSingleViolation: true,
 * })
 * ```
 */
export function composeConstraint<T = unknown, A extends object = AnyAttributes>(
  definition: CompositionDefinition<T, A> & WithDefaults<A>,
): ConstraintFactory<T, Partial<A>>
export function composeConstraint<T = unknown, A extends object = AnyAttributes>(
  definition: CompositionDefinition<T, A>,
): ConstraintFactory<T, A>
export function composeConstraint<T, A extends object>(
  definition: CompositionDefinition<T, A>,
): ConstraintFactory<T, A> {
  requireDefinition(definition, 'composeConstraint', ['of', 'mode', 'reportAsSingleViolation', 'validatedBy'])
  const { name, of, mode = 'and', reportAsSingleViolation = false } = definition
  const validatedBy = definition.validatedBy as ConstraintSpec['validatedBy']
  requireChoice(mode, ['and', 'or', 'all-false'], `The mode of ${name}`, ConstraintDefinitionException)
  if (validatedBy !== undefined) requireFunction(name, 'validatedBy', validatedBy)
  if (typeof of !== 'function') partsOf(name, of)

  return factoryOf<T, A>(definition, (attributes, common) => {
    const parts = partsOf(name, typeof of === 'function' ? of(attributes) : of, typeof of === 'function')
    return {
      validatedBy,
      composition: { mode, reportAsSingleViolation, parts: parts.map((part) => adopt(part, common)) },
    }
  })
}

function factoryOf<T, A extends object>(
  { name, message, defaults }: Definition<A>,
  behaviourOf: (attributes: A, common: ConstraintOptions) => Omit<ConstraintSpec, 'descriptor'>,
): ConstraintFactory<T, A> {
  const {
    message: defaultMessage,
    groups,
    payload,
    dependsOn,
    ...defaultAttributes
  }: ConstraintOptions = defaults ?? {}
  const defaultOptions = { message: message ?? defaultMessage, groups, payload, dependsOn }
  return markerFactory(name, (options?: unknown) => {
    const [attributes, given] = splitOptions(options, defaultAttributes as A)
    const common = { ...defaultOptions, ...withoutUndefined(given) }
    return constraintMark(name, attributes, common, behaviourOf(attributes, common))
  })
}

/**
 * The constraints in a composition's `of`. Where a function has made them from attributes (`fromAttributes`), a wrong
 * part is blamed on the declaration that gave those attributes. Otherwise it is blamed on the definition.
 */
function partsOf(name: string, markers: unknown, fromAttributes = false): ConstraintSpec[] {
  if (!isList(markers) || markers.length === 0) {
    throw new ConstraintDefinitionException(`${name} must be composed of an array of at least one constraint`)
  }
  return markers.map(markOf).map((mark) => {
    if (mark.kind === 'constraint' && !mark.constraint.storedRule) return mark.constraint
    const other =
      mark.kind === 'constraint' ? 'a rule that needs stored rows' : mark.kind === 'when' ? 'When' : 'Valid or Each'
    const problem = mark.kind === 'mistake' ? mark.problem : `only constraints can be composed, not ${other}`
    demand(!fromAttributes, problem)
    throw new ConstraintDefinitionException(`${name}: ${problem}`)
  })
}

/** A part with the groups, payload and `dependsOn` of the composition that holds it. It keeps its own message. */
function adopt({ descriptor, ...behaviour }: ConstraintSpec, outer: ConstraintOptions): ConstraintSpec {
  const { name, attributes, messageTemplate } = descriptor
  const composition = behaviour.composition && {
    ...behaviour.composition,
    parts: behaviour.composition.parts.map((part) => adopt(part, outer)),
  }
  return specOf(name, attributes, { ...outer, message: messageTemplate }, { ...behaviour, composition })
}

function requireDefinition(definition: Definition<object>, maker: string, own: readonly string[]): void {
  requireKnownOptions(definition, ['name', 'message', 'defaults', ...own], maker, ConstraintDefinitionException)
  if (typeof definition.name !== 'string' || definition.name === '') {
    throw new ConstraintDefinitionException(`${maker} needs a name`)
  }
  if (!['undefined', 'string', 'function'].includes(typeof definition.message)) {
    throw new ConstraintDefinitionException(`The message of ${definition.name} must be a string or a function`)
  }
  const { groups }: ConstraintOptions = definition.defaults ?? {}
  const problem = groups === undefined ? undefined : problemWithGroups(groups)
  if (problem) throw new ConstraintDefinitionException(`${definition.name}: defaults.groups: ${problem}`)
}

function requireFunction(name: string, option: string, value: unknown): void {
  if (typeof value !== 'function') throw new ConstraintDefinitionException(`${name}: ${option} must be a function`)
}
