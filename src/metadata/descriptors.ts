import { requireChoice, requireKnownOptions } from '../support.js'
import type { ConstraintDescriptor } from './constraint.js'
import { validatedSubclasses } from './declared.js'
import { propertyOfGetter } from './decoration-site.js'
import {
  CROSS_PARAMETER,
  type ExecutableModel,
  executableModelOf,
  executableNamesOf,
  type ParameterNames,
} from './executable-model.js'
import { groupsIn, resolveOrder } from './group-order.js'
import type { Group } from './groups.js'
import type { ModelRepository } from './model-repository.js'
import { type BeanModel, mayApply, type Member, type Rule, type ValueModel } from './model.js'
import type { BeanType } from './types.js'

export interface ConstraintFilter {
  /** Keeps what validating these groups would check, in no particular order. */
  readonly groups?: readonly Group[]
  /** `'local'` leaves out what superclasses declare. */
  readonly scope?: 'local' | 'hierarchy'
  /** Tells the constraints on a property's field from those on its getter. */
  readonly declaredOn?: 'field' | 'getter'
}

export interface ElementDescriptor {
  /** Every constraint that is declared here, inherited ones included. */
  readonly constraints: readonly ConstraintDescriptor[]
  /** Those of `constraints` that match the filter. */
  findConstraints(filter?: ConstraintFilter): ConstraintDescriptor[]
}

/** A property, a parameter, a result, or the elements or keys of one of these. */
export interface ValueDescriptor extends ElementDescriptor {
  /** Whether it has `Valid`. */
  readonly isCascaded: boolean
  /** What `ConvertGroup` declares for it. */
  readonly groupConversions: readonly { readonly from: Group; readonly to: Group }[]
  /** What `Each` declares for its elements. */
  readonly elements: ValueDescriptor | undefined
  /** What `EachKey` declares for its keys. */
  readonly keys: ValueDescriptor | undefined
}

export interface NamedValueDescriptor extends ValueDescriptor {
  readonly name: string
}

export interface ExecutableDescriptor {
  readonly name: string
  readonly isGetter: boolean
  readonly hasConstrainedParameters: boolean
  readonly hasConstrainedReturnValue: boolean
  /** The constrained parameters. */
  readonly parameters: readonly (NamedValueDescriptor & { readonly index: number })[]
  readonly crossParameter: ElementDescriptor
  readonly returnValue: ValueDescriptor
}

/**
 * Describes the constraints of a class, for code that builds forms or documentation from them. It comes from
 * `validator.getConstraintsForClass`. Its own `constraints` are those on the class itself, and not on its properties.
 */
export interface BeanDescriptor extends ElementDescriptor {
  /** The class that is described, or the name of an entity that has no class. */
  readonly type: BeanType
  /** Whether `validate` has anything to check. Constraints on methods other than getters do not count. */
  readonly isBeanConstrained: boolean
  /** The properties that have a constraint, `Each`, `EachKey` or `Valid`, inherited ones included. */
  readonly constrainedProperties: readonly NamedValueDescriptor[]
  /** The methods with constraints on their parameters or result. The constructor has the name `constructor`. */
  readonly constrainedMethods: readonly ExecutableDescriptor[]
  /** Describes one property. Null if nothing is declared for it. */
  getConstraintsForProperty(name: string): NamedValueDescriptor | null
  /** Describes the parameters and result of one method. Null if nothing is declared for them. */
  getConstraintsForMethod(name: string): ExecutableDescriptor | null
  /** Describes the parameters and result of the constructor. Null if nothing is declared for them. */
  getConstraintsForConstructor(): ExecutableDescriptor | null
}

export function describeBean(
  type: BeanType,
  models: ModelRepository,
  namesOf: ParameterNames | undefined,
): BeanDescriptor {
  const model = models.of(type)
  const properties = describeMembers(model).filter(({ name }) => name !== '')
  const methods = executableNamesOf(type, models).flatMap((name) =>
    describeExecutable(type, name, executableModelOf(type, name, models, namesOf)),
  )
  return {
    ...describeElement(membersNamed(model, ''), model),
    type,
    isBeanConstrained: model.members.length > 0,
    constrainedProperties: properties,
    constrainedMethods: methods,
    getConstraintsForProperty: (name) => properties.find((property) => property.name === name) ?? null,
    getConstraintsForMethod: (name) => methods.find((method) => method.name === name) ?? null,
    getConstraintsForConstructor: () => methods.find((method) => method.name === 'constructor') ?? null,
  }
}

function describeExecutable(
  type: BeanType,
  name: string,
  { parameters, result }: ExecutableModel,
): ExecutableDescriptor[] {
  if (parameters.members.length + result.members.length === 0) return []
  return [
    {
      name,
      isGetter:
        typeof type !== 'string' &&
        parameters.members.length === 0 &&
        !!propertyOfGetter(name, Reflect.get(type.prototype, name) as () => unknown),
      hasConstrainedParameters: parameters.members.length > 0,
      hasConstrainedReturnValue: result.members.length > 0,
      parameters: parameters.members.flatMap((member) =>
        member.index === undefined
          ? []
          : { name: member.name, index: member.index, ...describeValue([member], parameters) },
      ),
      crossParameter: describeElement(membersNamed(parameters, CROSS_PARAMETER), parameters),
      returnValue: describeValue(result.members, result),
    },
  ]
}

// A field and its getter are two members, and one property.
const membersNamed = (model: BeanModel, name: string) => model.members.filter((member) => member.name === name)

function describeMembers(model: BeanModel): NamedValueDescriptor[] {
  const names = new Set(model.members.map((member) => member.name))
  return [...names].map((name) => ({ name, ...describeValue(membersNamed(model, name), model) }))
}

function describeValue(values: readonly ValueModel[], model: BeanModel): ValueDescriptor {
  const nested = (side: 'elements' | 'keys'): ValueDescriptor | undefined => {
    const inner = values.flatMap((value) => value[side] ?? [])
    return inner.length > 0 ? describeValue(inner, model) : undefined
  }
  const cascades = values.flatMap((value) => value.cascade ?? [])
  return {
    ...describeElement(values, model),
    isCascaded: cascades.length > 0,
    groupConversions: cascades.flatMap(({ conversions }) => [...conversions].map(([from, to]) => ({ from, to }))),
    elements: nested('elements'),
    keys: nested('keys'),
  }
}

function describeElement(values: readonly ValueModel[], model: BeanModel): ElementDescriptor {
  const isOwn = ({ host: first, repeatedBy: host = first }: Rule): boolean =>
    host === model.type || (typeof host !== 'string' && validatedSubclasses.get(host) === model.type)
  const findConstraints = (filter: ConstraintFilter = {}): ConstraintDescriptor[] => {
    requireKnownOptions(filter, ['groups', 'scope', 'declaredOn'], 'findConstraints')
    const { groups, scope = 'hierarchy', declaredOn } = filter
    requireChoice(scope, ['local', 'hierarchy'], 'scope')
    requireChoice(declaredOn ?? 'field', ['field', 'getter'], 'declaredOn')
    return values
      .filter((value) => !declaredOn || (value as Partial<Member>).kind === declaredOn)
      .flatMap((value) => value.rules)
      .filter((rule) => scope !== 'local' || isOwn(rule))
      .filter((rule) => !groups || mayApply(rule, model, groupsIn(resolveOrder(groups))))
      .map((rule) => rule.constraint.descriptor)
  }
  return { constraints: findConstraints(), findConstraints }
}
