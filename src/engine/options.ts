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

export interface ValidatorOptions {
  /** A language tag such as `de-CH`. `en` unless given. */
  readonly locale?: string
  readonly messages?: MessageBundles
  readonly mappings?: readonly (ConstraintMapping | MappingStep)[]
  /** Stops at the first constraint that fails. */
  readonly failFast?: boolean
  readonly clock?: Clock | (() => Date | number)
  readonly limits?: Partial<Limits>
  readonly messageInterpolator?: MessageInterpolator
  readonly traversableResolver?: TraversableResolver
  readonly constraintValidatorFactory?: ConstraintValidatorFactory
  /** False never tries to generate code, for pages whose content security policy reports the attempt. */
  readonly compile?: boolean
  /** The names of a method's parameters, or the constructor's. `arg0`, `arg1` and so on unless given. */
  readonly parameterNames?: (type: Class, method: string) => readonly string[] | undefined
  readonly valueExtractors?: readonly ValueExtractor[]
  readonly propertyNodeNameProvider?: PropertyNodeNameProvider
  /** How many milliseconds a moment may be on the wrong side of now. */
  readonly temporalValidationTolerance?: number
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
