import { ValidationException } from '../exceptions.js'
import type { MessageBundles } from '../messages/catalog.js'
import type { Clock } from '../metadata/clock.js'
import type { ConstraintMapping, MappingStep } from '../metadata/mapping.js'
import type { Class } from '../metadata/types.js'
import { isList, isObject, requireChoice, requireKnownOptions, withoutUndefined } from '../support.js'
import type {
  ConstraintValidatorFactory,
  MessageInterpolator,
  TraversableResolver,
  ValueExtractor,
} from './extension-points.js'
import { DEFAULT_LIMITS, type Limits } from './limits.js'
import type { PropertyNodeNameProvider } from './place.js'

export type ExecutableType = 'CONSTRUCTORS' | 'NON_GETTER_METHODS' | 'GETTER_METHODS'

/** The options of `buildValidatorFactory` and `getValidator`. An unknown option throws a `ValidationException`. */
export interface ValidatorOptions {
  /**
   * The language of messages, as a tag such as `de-CH`. `en` unless given. A text that the language lacks is taken from
   * English. With `/core`, pass the translation in `messages` too.
   */
  readonly locale?: string
  /**
   * Your own texts, by locale and key: `{ en: { 'NotNull.message': 'is required' } }`. They override the shipped texts
   * of the same language.
   */
  readonly messages?: MessageBundles
  /** Constraints that are declared without our decorators: a `ConstraintMapping`, or `fromClassValidator()`. */
  readonly mappings?: readonly (ConstraintMapping | MappingStep)[]
  /** Stops at the first constraint that fails, instead of collecting all violations. False unless given. */
  readonly failFast?: boolean
  /** What `Past`, `Future` and the like take as now. The system's clock unless given. */
  readonly clock?: Clock | (() => Date | number)
  /** Bounds on the work of one validation, which protect against huge or deeply nested input. */
  readonly limits?: Partial<Limits>
  /** Writes the messages, in place of the built-in handling of templates. */
  readonly messageInterpolator?: MessageInterpolator
  /** Decides which properties may be read, and which `Valid` ones may be followed. */
  readonly traversableResolver?: TraversableResolver
  /** Creates the instances of validator classes, for dependency injection. Without it, they get no arguments. */
  readonly constraintValidatorFactory?: ConstraintValidatorFactory
  /**
   * Whether to generate code for each class, which is faster and gives the same results. True unless given. Set it to
   * false where even a failed attempt at `new Function` would be reported. A bundle for a browser never generates code.
   */
  readonly compile?: boolean
  /**
   * Gives the names of a method's parameters, for the paths of violations. `method` is `'constructor'` for a
   * constructor. They are `arg0`, `arg1` and so on unless given.
   */
  readonly parameterNames?: (type: Class, method: string) => readonly string[] | undefined
  /** Let `Each`, `EachKey` and `Valid` look inside container classes of your own. */
  readonly valueExtractors?: readonly ValueExtractor[]
  /** Renames properties in the paths of violations, for example to the names that they have in your JSON. */
  readonly propertyNodeNameProvider?: PropertyNodeNameProvider
  /**
   * How many milliseconds a moment may be on the wrong side of now for `Past`, `Future` and the like. It allows for
   * clocks that differ a little. 0 unless given.
   */
  readonly temporalValidationTolerance?: number
  /** Chooses which calls `Validated` checks. */
  readonly executableValidation?: {
    /** False turns `@Validated` off. */
    readonly enabled?: boolean
    /** What `@Validated` on a class covers. All but getters unless given. */
    readonly types?: readonly ExecutableType[]
  }
}

const hasMethods =
  (...names: string[]) =>
  (value: unknown): boolean =>
    isObject(value) && names.every((name) => typeof value[name] === 'function')

const EXPECTED: Record<keyof ValidatorOptions, [string, (value: unknown) => boolean]> = {
  locale: ['a language tag', (value) => typeof value === 'string' && value !== ''],
  messages: ['an object of bundles by locale', isObject],
  mappings: ['an array', isList],
  failFast: ['a boolean', (value) => typeof value === 'boolean'],
  clock: ['a function, or an object with now()', (value) => typeof value === 'function' || hasMethods('now')(value)],
  limits: ['an object', isObject],
  messageInterpolator: ['an object with interpolate()', hasMethods('interpolate')],
  traversableResolver: ['an object with isReachable() and isCascadable()', hasMethods('isReachable', 'isCascadable')],
  constraintValidatorFactory: ['an object with getInstance()', hasMethods('getInstance')],
  compile: ['a boolean', (value) => typeof value === 'boolean'],
  parameterNames: ['a function', (value) => typeof value === 'function'],
  valueExtractors: [
    'an array of objects with a class as type, and extractValues()',
    (value) => isList(value) && value.every((one) => hasMethods('type', 'extractValues')(one)),
  ],
  propertyNodeNameProvider: ['an object with getName()', hasMethods('getName')],
  temporalValidationTolerance: [
    'a number of milliseconds, 0 or more',
    (value) => Number.isFinite(value) && (value as number) >= 0,
  ],
  executableValidation: ['an object', isObject],
}

export function requireOptions(options: ValidatorOptions): void {
  requireKnownOptions(options, Object.keys(EXPECTED), 'A validator')
  for (const [name, value] of Object.entries(withoutUndefined(options))) {
    const [expected, accepts] = EXPECTED[name as keyof ValidatorOptions]
    if (!accepts(value)) throw new ValidationException(`The option ${name} must be ${expected}`)
  }
  const { limits = {}, executableValidation = {} } = options
  requireKnownOptions(executableValidation, ['enabled', 'types'], 'executableValidation')
  requireChoice(executableValidation.enabled ?? true, [true, false], 'executableValidation.enabled')
  for (const type of [executableValidation.types ?? []].flat())
    requireChoice(type, ['CONSTRUCTORS', 'NON_GETTER_METHODS', 'GETTER_METHODS'], 'An executable type')
  requireKnownOptions(limits, Object.keys(DEFAULT_LIMITS), 'limits')
  for (const [name, limit] of Object.entries(withoutUndefined(limits))) {
    if (!(limit >= 1 && (Number.isInteger(limit) || limit === Infinity))) {
      throw new ValidationException(`limits.${name} must be a whole number, 1 or more`)
    }
  }
}
