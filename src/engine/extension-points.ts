import type { Attributes, ConstraintDescriptor, ConstraintValidator, ValidatorClass } from '../metadata/constraint.js'
import type { BeanType, Class } from '../metadata/types.js'

export interface MessageContext {
  readonly constraint: ConstraintDescriptor
  readonly validatedValue: unknown
  /** Those that the validator added. */
  readonly parameters: Attributes
  readonly locale: string
  /** Runs the standard interpolation, with the factory's bundles. */
  interpolateDefault(template: string): string
}

/** Turns a template into a message. */
export interface MessageInterpolator {
  interpolate(template: string, context: MessageContext): string
}

/** Where a `TraversableResolver` is asked. */
export interface TraversalContext {
  readonly rootType: BeanType
  /** From the root to the object that holds the property. */
  readonly path: readonly unknown[]
  readonly kind: 'field' | 'getter'
}

/** Decides which properties may be read and followed. There is no `bean` in `validateValue`. */
export interface TraversableResolver {
  /** Asked before a property is read. False means no read, no constraints and no cascade. */
  isReachable(bean: object | undefined, property: string, context: TraversalContext): boolean
  /** Asked about a reachable `@Valid` property. False stops the cascade alone. */
  isCascadable(bean: object | undefined, property: string, context: TraversalContext): boolean
}

/** Makes the instances of validator classes: the hook for dependency injection. It is asked once per declaration. */
export interface ConstraintValidatorFactory {
  getInstance(type: ValidatorClass): ConstraintValidator | Promise<ConstraintValidator>
}

/** Is told of each value in a container. `nodeName` is for `violation.nodes`. */
export interface ValueReceiver {
  /** The one value of a wrapper, which adds nothing to the path. */
  value(nodeName: string | undefined, value: unknown): void
  iterableValue(nodeName: string, value: unknown): void
  indexedValue(nodeName: string, index: number, value: unknown): void
  keyedValue(nodeName: string, key: unknown, value: unknown): void
}

/** Opens a container class of your own to `@Each`, `@EachKey` and `@Valid`. */
export interface ValueExtractor<Container extends object = object> {
  readonly type: Class<Container>
  /** Whether the constraints on such a property apply to the values inside it. */
  readonly unwrapByDefault?: boolean
  extractValues(container: Container, receiver: ValueReceiver): void
}
