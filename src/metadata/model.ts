import type { ConstraintSpec, Match } from './constraint.js'
import { Default, type Group, type GroupSet, type Sequence } from './groups.js'
import type { StoredAs } from './stored-as.js'
import type { BeanType } from './types.js'

/** A constraint, together with the type that declares it. */
export interface Rule {
  readonly constraint: ConstraintSpec
  /** The type that declares it. */
  readonly host: BeanType
  /** The last subclass that declares it again, word for word. */
  readonly repeatedBy?: BeanType
  /**
   * Its groups. A Default constraint is also in the group of its host class, so that the class can stand for it in a
   * sequence.
   */
  readonly groups: readonly Group[]
}

export interface Cascade {
  /** The type of plain objects, from `@Valid(() => Type)`. */
  readonly type: (() => BeanType) | undefined
  /** Whether a value that is no object is a violation. */
  readonly demandsObject?: boolean
  /** The model for the value whatever its class. */
  readonly model?: BeanModel
  /** Changes the model that the value's class or type gives. */
  readonly refine?: (model: BeanModel) => BeanModel
  readonly conversions: ReadonlyMap<Group, Group>
}

/** All that applies to one value. */
export interface ValueModel {
  readonly rules: readonly Rule[]
  readonly elements?: ValueModel | undefined
  readonly keys?: ValueModel | undefined
  readonly cascade?: Cascade | undefined
  /**
   * On `elements` or `keys` that were declared for a Java type argument, whose container is not known. `keys` then also
   * stands for the elements of an array or set, and both for a value that is no container, as in `Optional<T>`.
   */
  readonly isTypeArgument?: boolean
}

/** The condition of a `@When`. */
export interface Condition {
  readonly holds: (bean: object) => boolean
  /** The values that it asks for. Undefined if it is a function, which cannot be turned into SQL. */
  readonly match: Match | undefined
}

/** A value of a bean: a property, an argument or result of a call, or, for class-level rules, the bean itself. */
export interface Member extends ValueModel {
  /** A `getter` computes its value: it is a method, or an accessor with no setter. */
  readonly kind: 'field' | 'getter' | 'class' | 'call'
  /** Empty for the bean itself. */
  readonly name: string
  /** Gives the value or `UNKNOWN`. Without it, the value is `bean[name]`. */
  readonly read: ((bean: object) => unknown) | undefined
  /** The member applies only when this holds for the bean's view. */
  readonly when?: ((view: object) => boolean) | undefined
  /**
   * The class that declares it, if the modelled class copied it from there, as a request class does from its entity.
   */
  readonly borrowedFrom?: BeanType | undefined
  /** A parameter's position. */
  readonly index?: number
  /** Whether it may be left out, although its rules refuse null. */
  readonly isOptional?: boolean | undefined
  /** How the entity stores the property. Only the model of a request has this. */
  readonly storedAs?: StoredAs | undefined
  /** The `@When` that `when` comes from, if it comes from one. */
  readonly condition?: Condition | undefined
}

export interface DefaultSequence {
  /** The hosts whose rules it orders: the class that declares it and its superclasses. Those of subclasses run as plain Default. */
  readonly governs: ReadonlySet<BeanType>
  readonly steps: Sequence | ((view: object | undefined) => Sequence)
}

/** All that applies to one type, merged from its superclasses, decorators and mappings. */
export interface BeanModel {
  readonly type: BeanType
  /** In declaration order, superclasses first and class-level rules last. */
  readonly members: readonly Member[]
  readonly defaultSequence?: DefaultSequence | undefined
  /** The object that violations name, where the engine is handed a stand-in for it. */
  readonly beanOf?: (bean: object) => object | undefined
  /** The object that users' code is given, where the bean is not an instance of the type. */
  readonly viewOf?: (bean: object) => object | undefined
}

export function hasCascade(value: ValueModel | undefined): boolean {
  return value !== undefined && (value.cascade !== undefined || hasCascade(value.elements) || hasCascade(value.keys))
}

/** The rules of a value, its elements and its keys. */
export function rulesWithin(value: ValueModel | undefined): readonly Rule[] {
  if (!value) return []
  const { rules, elements, keys } = value
  return (elements ?? keys) ? [...rules, ...rulesWithin(elements), ...rulesWithin(keys)] : rules
}

/** The same value with other rules, on its elements and keys too. */
export function mapRules<T extends ValueModel>(value: T, change: (rules: readonly Rule[]) => readonly Rule[]): T {
  const { rules, elements, keys } = value
  return {
    ...value,
    rules: change(rules),
    elements: elements && mapRules(elements, change),
    keys: keys && mapRules(keys, change),
  }
}

/** Whether validating `groups` can reach a rule of `model`, through a fixed redefinition of Default too. */
export function mayApply(rule: Rule, model: BeanModel, groups: GroupSet): boolean {
  if (groups.hasAny(rule.groups)) return true
  const sequence = model.defaultSequence
  if (!sequence?.governs.has(rule.host) || !groups.has(Default) || typeof sequence.steps === 'function') return false
  return sequence.steps.some((step) => step.hasAny(rule.groups))
}

/** The same value with other cascades, on its elements and keys too. */
export function mapCascades<T extends ValueModel>(value: T, change: (cascade: Cascade) => Cascade | undefined): T {
  const { cascade, elements, keys } = value
  return {
    ...value,
    cascade: cascade && change(cascade),
    elements: elements && mapCascades(elements, change),
    keys: keys && mapCascades(keys, change),
  }
}

export const withoutCascades = <T extends ValueModel>(value: T): T => mapCascades(value, () => undefined)
