import type { ValidatorOptions } from './engine/options.js'
import { type Host, plainSettings } from './engine/settings.js'
import { createValidated, type ValidatedDecorator, type ValidatedOptions } from './engine/validated.js'
import { validateWith } from './engine/validation-cache.js'
import { createFactory, type Validator, type ValidatorFactory } from './engine/validator.js'
import { createStandardSchema, type StandardSchemaFactory } from './integrations/standard-schema/standard-schema.js'

export { BitcoinAddress } from './constraints/bitcoin-address.js'
export { CreditCardNumber, EAN, ISBN, LuhnCheck, Mod10Check, Mod11Check } from './constraints/checksums.js'
export { CodePointLength } from './constraints/code-point-length.js'
export { Contains } from './constraints/contains.js'
export { Assert, Compare } from './constraints/cross-field.js'
export { Currency } from './constraints/currency.js'
export { composeConstraint, type ConstraintFactory, defineConstraint } from './constraints/custom.js'
export { DateTimeFormat } from './constraints/date-time-format.js'
export type { Numeric } from './constraints/decimal.js'
export { DurationMax, DurationMin } from './constraints/duration.js'
export { Email } from './constraints/email.js'
export { IpAddress } from './constraints/ip-address.js'
export {
  DecimalMax,
  DecimalMin,
  Digits,
  Integer,
  Max,
  Min,
  Negative,
  NegativeOrZero,
  Port,
  Positive,
  PositiveOrZero,
  Range,
} from './constraints/numbers.js'
export { AssertFalse, AssertTrue, NotNull, Null } from './constraints/presence.js'
export { Exists, Immutable, Transitions, UniqueValue } from './constraints/stored-rules.js'
export { Length, NotBlank, NotEmpty, NullOrNotBlank, NullOrNotEmpty, Size, type Sized } from './constraints/size.js'
export { Future, FutureOrPresent, Past, PastOrPresent } from './constraints/temporal.js'
export { Normalized, Pattern } from './constraints/text.js'
export { UniqueElements } from './constraints/unique-elements.js'
export { URL } from './constraints/url.js'
export { UUID } from './constraints/uuid.js'
export { OfType, OneOf } from './constraints/values.js'
export { When } from './constraints/when.js'
export { Unwrapping } from './engine/containers.js'
export type { ExecutableValidator } from './engine/method-validation.js'
export type {
  ConstraintValidatorFactory,
  MessageContext,
  MessageInterpolator,
  TraversableResolver,
  TraversalContext,
  ValueExtractor,
  ValueReceiver,
} from './engine/extension-points.js'
export type { PathNode } from './engine/nodes.js'
export type { PropertyNodeNameProvider } from './engine/place.js'
export type { ValidatorOptions } from './engine/options.js'
export type { ValidatedDecorator } from './engine/validated.js'
export type { Validator, ValidatorFactory } from './engine/validator.js'
export { ConstraintViolation } from './engine/violation.js'
export { ConstraintViolationException } from './engine/violation-exception.js'
export {
  ConstraintDeclarationException,
  ConstraintDefinitionException,
  GroupDefinitionException,
  ValidationException,
} from './exceptions.js'
export { type ProblemDetails, type ProblemDetailsOptions, toProblemDetails } from './integrations/problem-details.js'
export type { StandardSchema } from './integrations/standard-schema/standard-schema.js'
export type { MessageBundles } from './messages/catalog.js'
export type { Clock } from './metadata/clock.js'
export type {
  ConstraintDescriptor,
  ConstraintOptions,
  ConstraintValidator,
  ConstraintValidatorContext,
} from './metadata/constraint.js'
export type { ClassMarker, Constraint, Marker } from './metadata/decorator-types.js'
export {
  AllGroups,
  ConstructorResult,
  ConvertGroup,
  CrossParameter,
  Each,
  EachKey,
  GroupSequence,
  GroupSequenceProvider,
  Valid,
} from './metadata/decorators.js'
export type { BeanDescriptor } from './metadata/descriptors.js'
export { Default, type Group } from './metadata/groups.js'
export { ConstraintMapping, type MappingStep } from './metadata/mapping.js'

const host: Host = { bundles: {} }

/**
 * Makes a factory of validators that have options, such as a locale, messages of your own or mappings. Build it once
 * and keep it. This entry has only the English messages. Pass others from `/locales` as `messages`.
 *
 * ```ts
 * const validator = buildValidatorFactory({ locale: 'de', messages: { de } }).getValidator()
 * ```
 */
export function buildValidatorFactory(options: ValidatorOptions = {}): ValidatorFactory {
  return createFactory(host, options)
}

const settings = /* @__PURE__ */ plainSettings(host)

/**
 * Checks an instance of a class against its constraints, and returns the violations. The list is empty if the object is
 * valid. Any further arguments are the groups to check, in place of `Default`.
 *
 * It uses the default options, so its messages are in English. It skips the rules that need the database, such as
 * `UniqueValue`. It throws for a plain object, and if a validator returns a promise. For those, use `validateAs` or
 * `validateAsync` of a validator from `buildValidatorFactory`.
 */
export const validate: Validator['validate'] = /* @__PURE__ */ validateWith(settings)

/**
 * Checks a method's arguments and result on every call, and throws a `ConstraintViolationException` if they are
 * invalid. Constraints on the parameters apply to the arguments, and those on the method to its result, which is
 * awaited if it is a promise. So with `@Validated()` on it, `find(@Min(1) id: number)` refuses an id of 0.
 *
 * On a class, it covers the constructor and the instance methods that the class itself declares, apart from getters
 * such as `getX()` and `isX()`. To check a constructor it replaces the class with a subclass of the same name, so write
 * decorators that register the class, such as `@Entity()`, above it.
 *
 * Arguments can have asynchronous validators only if the method is declared `async`.
 */
export const Validated: (options?: ValidatedOptions) => ValidatedDecorator = /* @__PURE__ */ createValidated(
  () => settings,
)

/**
 * Turns the constraints of a class into a Standard Schema, which many routers and form libraries accept. The schema can
 * also describe itself as JSON Schema.
 *
 * It checks a plain object and gives it back unchanged, unless you set `whitelist` to strip unknown properties, or
 * `transform` to get an instance with converted values. It returns a promise only if a validator does.
 *
 * ```ts
 * async function check(type: new () => object, body: unknown) {
 *   const result = await standardSchema(type, { whitelist: true })['~standard'].validate(body)
 *   return result.issues ?? []
 * }
 * ```
 */
export const standardSchema: StandardSchemaFactory = /* @__PURE__ */ createStandardSchema(() => settings)
