import type { Attributes, ConstraintDescriptor, ConstraintValidator, ValidatorClass } from '../metadata/constraint.js'
import type { BeanType, Class } from '../metadata/types.js'

/** What a `MessageInterpolator` is told about the violation that it writes a message for. */
export interface MessageContext {
  /** The constraint that failed, with its name and attributes. */
  readonly constraint: ConstraintDescriptor
  /** The value that failed. It may be a secret, and messages are often logged. */
  readonly validatedValue: unknown
  /** The values that the validator supplied for its message, as with `addMessageParameter`. */
  readonly parameters: Attributes
  /** The language tag that the message is wanted in. */
  readonly locale: string
  /** Fills in a template as the validator would without your interpolator, from its own `messages` and translations. */
  interpolateDefault(template: string): string
}

/**
 * Takes over the writing of messages, for example to use your application's translation library. Pass it as the option
 * `messageInterpolator`. It is not asked about a constraint whose `message` is a function.
 *
 * ```ts
 * const validatorFactory = buildValidatorFactory({
 *   messageInterpolator: {
 *     interpolate: (template, context) => `[${context.constraint.name}] ${context.interpolateDefault(template)}`,
 *   },
 * })
 * ```
 */
export interface MessageInterpolator {
  /** Returns the finished message for a template such as `{Size.message}`. */
  interpolate(template: string, context: MessageContext): string
}

/** Tells a `TraversableResolver` where the property that it is asked about lies. */
export interface TraversalContext {
  /** The class of the object that the validation began with, or its entity's name if it has no class. */
  readonly rootType: BeanType
  /** The names, indexes and keys that lead from that object to the one that holds the property. */
  readonly path: readonly unknown[]
  /** `'getter'` for a `getX()` or `isX()` method, and for an accessor with no setter. Otherwise `'field'`. */
  readonly kind: 'field' | 'getter'
}

/**
 * Keeps validation away from some properties, such as those that would be costly to load. Pass it as the option
 * `traversableResolver`. Each question is asked once for each object and property in a validation. `bean` is the object
 * that holds the property, and is undefined in `validateValue`.
 *
 * A validator with a resolver is slower, because it cannot use generated code.
 */
export interface TraversableResolver {
  /** Asked before a property is read. With false it is not read, and nothing on it or inside it is checked. */
  isReachable(bean: object | undefined, property: string, context: TraversalContext): boolean
  /**
   * Asked about a reachable property with `Valid`. With false its own constraints are checked, but not the object that
   * it holds.
   */
  isCascadable(bean: object | undefined, property: string, context: TraversalContext): boolean
}

/**
 * Creates the instances of your validator classes, so that they can come from a dependency injection container. Pass it
 * as the option `constraintValidatorFactory`. Without one, a class is constructed with no arguments.
 */
export interface ConstraintValidatorFactory {
  /**
   * Returns an instance of the class, which is then kept for that use of the constraint. A promise can be awaited only
   * in a write and under `validateAsync`.
   */
  getInstance(type: ValidatorClass): ConstraintValidator | Promise<ConstraintValidator>
}

/**
 * What a `ValueExtractor` hands each value of its container to. Call the method that fits the kind of container.
 * `nodeName` is a label of your choice, such as `<stack item>`, and appears only in `violation.nodes`.
 */
export interface ValueReceiver {
  /** Takes the single value of a wrapper, such as an optional. It adds nothing to the property path. */
  value(nodeName: string | undefined, value: unknown): void
  /** Takes an element of a collection that has no indexes. Its path reads `tags[]`. */
  iterableValue(nodeName: string, value: unknown): void
  /** Takes an element of a list. Its path reads `lines[0]`. */
  indexedValue(nodeName: string, index: number, value: unknown): void
  /** Takes an entry of a map. Its path reads `prices[EUR]`, and `EachKey` checks the key. */
  keyedValue(nodeName: string, key: unknown, value: unknown): void
}

/**
 * Lets `Each`, `EachKey` and `Valid` look inside a container class of your own. Arrays, sets and maps need none. A
 * validator with extractors is slower, because it cannot use generated code.
 *
 * ```ts
 * class Stack {
 *   items: unknown[] = []
 * }
 *
 * const stacks: ValueExtractor<Stack> = {
 *   type: Stack,
 *   extractValues: ({ items }, receiver) => items.forEach((item, i) => receiver.indexedValue('<stack item>', i, item)),
 * }
 *
 * const validatorFactory = buildValidatorFactory({ valueExtractors: [stacks] })
 * ```
 */
export interface ValueExtractor<Container extends object = object> {
  /** The container's class. The extractor also serves its subclasses, unless they have one of their own. */
  readonly type: Class<Container>
  /**
   * With true, the constraints on a property that holds such a container apply to the values inside it, with no need
   * for `Each`. A constraint can opt out with `payload: Unwrapping.Skip`. False unless given.
   */
  readonly unwrapByDefault?: boolean
  /** Hands each value in the container to the receiver. */
  extractValues(container: Container, receiver: ValueReceiver): void
}
