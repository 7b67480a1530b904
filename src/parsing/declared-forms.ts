// A property's form is the type that its value is converted to. Where no column decides it, it comes from `@OfType`,
// from the type that TypeScript has recorded, or from the property's initializer.
import { TYPE_TESTS } from '../constraints/values.js'
import { factsOf } from '../metadata/constraint.js'
import type { Fact, TypeName } from '../metadata/meaning.js'
import type { ValueModel } from '../metadata/model.js'
import type { BeanType, Class } from '../metadata/types.js'
import { isObject } from '../support.js'

/** A name of `@OfType`, or a class of the application. */
export type DeclaredForm = TypeName | Class

/** What TypeScript records for types that are no class of the application. `Object` stands for any union or interface. */
const BUILT_IN = /* @__PURE__ */ new Map<unknown, TypeName | undefined>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Date, 'date'],
  [Array, 'array'],
  ...[Object, Function, Symbol, Promise, Set, Map].map((type) => [type, undefined] as const),
])

/** Whether a recorded type is a class of the application's, and not one of the language's own or a `Buffer`. */
export function isOwnClass(type: unknown): type is Class {
  if (typeof type !== 'function' || !isObject(type.prototype)) return false
  return !BUILT_IN.has(type) && type !== Uint8Array && !(type.prototype instanceof Uint8Array)
}

export const formOfType = (type: unknown): DeclaredForm | undefined => (isOwnClass(type) ? type : BUILT_IN.get(type))

/** What `emitDecoratorMetadata` has recorded. There is none without reflect-metadata, or under esbuild. */
export function recordedFormOf(type: BeanType, name: string): DeclaredForm | undefined {
  const { getMetadata } = Reflect as { getMetadata?: (key: string, target: object, name: string) => unknown }
  return typeof type === 'string' ? undefined : formOfType(getMetadata?.('design:type', type.prototype as object, name))
}

/**
 * An initializer is the only clue for a property such as `page = 1`, because TypeScript records `Object` for a type
 * that it has inferred.
 */
export function formOfInitialValue(value: unknown): DeclaredForm | undefined {
  return (['string', 'number', 'bigint', 'boolean', 'date', 'array'] as const).find((name) => TYPE_TESTS[name](value))
}

const ownFactsOf = (values: readonly ValueModel[]): Fact[] =>
  values.flatMap(({ rules }) => rules.flatMap(({ constraint }) => (constraint.foreign ? [] : factsOf(constraint))))

/** What `@OfType` says. */
export function statedFormOf(values: readonly ValueModel[]): DeclaredForm | undefined {
  const stated = ownFactsOf(values).findLast((fact) => fact.kind === 'type')?.type
  return typeof stated === 'function' ? formOfType(stated) : stated
}

/**
 * Whether there is a rule such as `@Min` or `@Integer`. Those pass numeric text too, so without a warning nobody would
 * notice that the text has not been converted.
 */
export const hasNumericRule = (values: readonly ValueModel[]): boolean =>
  ownFactsOf(values).some(({ kind }) => kind === 'bound' || kind === 'integer')
