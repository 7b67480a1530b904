import type { Class } from './types.js'

declare const markerBrand: unique symbol

/**
 * What you get by calling a constraint, `Valid`, `Each` or `When`, such as `NotNull()`. Besides being used as a
 * decorator, it can be passed to `Each`, to `When` or to a mapping.
 */
export interface Marker {
  readonly [markerBrand]: true
}

/** A method is judged by its result, and a promise (a lazy relation, an async method) by what it yields. */
type Judged<V> = V extends (...args: never[]) => infer Result ? Awaited<Result> : Awaited<V>

interface WrongType<Accepted> {
  readonly 'this constraint only applies to': Accepted
}

/** `unknown` when a member of type `V` can hold an accepted value, and otherwise a type that no argument has. */
type Accepting<Accepted, V> = unknown extends Accepted
  ? unknown
  : unknown extends Judged<V>
    ? unknown
    : [Extract<Judged<V>, Accepted> | Extract<Accepted, Judged<V>>] extends [never]
      ? WrongType<Accepted>
      : unknown

/** Private members are not among `keyof`, so they go unchecked. */
type MemberOf<Owner, Key> = Key extends keyof Owner ? Owner[Key] : unknown

interface StandardContext<V> {
  readonly kind: 'field' | 'accessor' | 'getter' | 'method'
  readonly access: { get(owner: never): V }
}

/**
 * The decorator that a call such as `Min(2)` returns. It works as a legacy and as a standard decorator. Putting it on a
 * public property that cannot hold a `T` is a compile error.
 */
export interface Constraint<T = unknown> extends Marker {
  (target: Class, context?: ClassDecoratorContext): void
  (target: object, method: string | symbol | undefined, parameterIndex: number): void
  <V>(value: unknown, context: StandardContext<V> & Accepting<T, V>): void
  // For a member whose type is a type parameter, which no conditional type can judge.
  <Key extends string>(target: { readonly [K in Key]?: T | null }, key: Key, descriptor?: PropertyDescriptor): void
  <Owner extends object, Key extends string | symbol>(
    target: Owner,
    key: Key & Accepting<T, MemberOf<Owner, Key>>,
    descriptor?: PropertyDescriptor,
  ): void
}

/** A decorator that goes only on a class, as `GroupSequence` returns. It works as a legacy and as a standard one. */
export type ClassMarker = (target: Class, context?: ClassDecoratorContext) => void
