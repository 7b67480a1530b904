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

export function buildValidatorFactory(options: ValidatorOptions = {}): ValidatorFactory {
  return createFactory(host, options)
}

const settings = /* @__PURE__ */ plainSettings(host)

/** `validate` of a validator with no options. */
export const validate: Validator['validate'] = /* @__PURE__ */ validateWith(settings)

/** Checks a method's arguments and result on every call; on a class, those of its constructor and all its methods. */
export const Validated: (options?: ValidatedOptions) => ValidatedDecorator = /* @__PURE__ */ createValidated(
  () => settings,
)

/** A type's constraints as a Standard Schema, for pipes, form libraries and API documentation. */
export const standardSchema: StandardSchemaFactory = /* @__PURE__ */ createStandardSchema(() => settings)
