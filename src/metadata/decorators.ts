import { ConstraintDeclarationException, GroupDefinitionException } from '../exceptions.js'
import { requireKnownOptions } from '../support.js'
import { declareOn, type SequenceProvider, type TypeDeclaration } from './declarations.js'
import { isClassSyntax, labelOf, siteOf } from './decoration-site.js'
import type { ClassMarker, Constraint, Marker } from './decorator-types.js'
import { isSequence, resolveDefaultSequence } from './group-order.js'
import { Default, type Group, otherParents, problemWithGroups } from './groups.js'
import { markerFactory, markOf } from './markers.js'
import type { Class, TypeReference } from './types.js'

/**
 * Validates the value as a bean too: an object, or those in an array, set or map. Give `type` where the value may be a
 * plain object.
 */
export const Valid: (type?: () => TypeReference) => Constraint = /* @__PURE__ */ markerFactory('Valid', (type) => {
  if (type !== undefined && (typeof type !== 'function' || isClassSyntax(type))) {
    throw new ConstraintDeclarationException('give the type as a function: @Valid(() => Address)')
  }
  return { kind: 'valid', type }
})

/** Swaps one group for another while crossing the `@Valid` beside it. `from` is Default unless given. */
export const ConvertGroup: (conversion: { readonly from?: Group; readonly to: Group }) => Constraint =
  /* @__PURE__ */ markerFactory('ConvertGroup', (conversion) => {
    requireKnownOptions(conversion, ['from', 'to'], 'it', ConstraintDeclarationException)
    const { from, to } = { from: Default, ...conversion }
    const problem = problemWithGroups([from, to])
    if (problem) throw new ConstraintDeclarationException(problem)
    return { kind: 'convertGroup', from, to }
  })

type Nesting<T> = (...markers: Marker[]) => Constraint<T>

function nesting<T>(name: string, kind: 'elements' | 'keys' | 'crossParameter' | 'returnValue'): Nesting<T> {
  return markerFactory(name, (...markers) => {
    if (markers.length === 0) throw new ConstraintDeclarationException('it needs at least one constraint')
    return { kind, marks: markers.map(markOf) }
  })
}

/** Applies constraints to each element of an array or set, and to each value of a map or record. */
export const Each: Nesting<object> = /* @__PURE__ */ nesting('Each', 'elements')

/** Applies constraints to each key of a map or record. */
export const EachKey: Nesting<object> = /* @__PURE__ */ nesting('EachKey', 'keys')

/** Applies constraints to the array of arguments of the method it is on, or of the class's constructor. */
export const CrossParameter: Nesting<unknown> = /* @__PURE__ */ nesting('CrossParameter', 'crossParameter')

/** On a class: applies constraints, or `Valid`, to the object that its constructor has made. */
export const ConstructorResult: Nesting<unknown> = /* @__PURE__ */ nesting('ConstructorResult', 'returnValue')

/** A group that inherits several: `class Complete extends AllGroups(Default, Billing) {}`. */
export function AllGroups(...parents: Group[]): new () => object {
  const problem =
    problemWithGroups(parents) ?? (parents.some(isSequence) ? 'a sequence cannot be inherited' : undefined)
  if (problem) throw new GroupDefinitionException(`AllGroups: ${problem}`)
  class Combined {}
  otherParents.set(Combined, parents)
  return Combined
}

/**
 * On a group class, makes it a sequence that stops at the first group to fail. On a bean class that it lists,
 * redefines Default for that class.
 */
export function GroupSequence(groups: readonly Group[]): ClassMarker {
  return sequenceDecorator(groups, (type, label) => {
    const problem = problemWithGroups(groups) ?? (groups.length === 0 ? 'it is empty' : undefined)
    const hint = groups?.includes?.(undefined as never)
      ? `. A standard decorator lists its own class as '${label}'`
      : ''
    if (problem) throw new GroupDefinitionException(`The group sequence of ${label} is wrong: ${problem}${hint}`)
    if (groups.includes(type)) resolveDefaultSequence(type, groups)
  })
}

/** Redefines Default for each instance. The list must hold the class itself; there is no bean in `validateValue`. */
export function GroupSequenceProvider<T extends object>(
  provider: (bean: T | undefined) => readonly Group[],
): ClassMarker {
  return sequenceDecorator(provider as SequenceProvider, (_, label) => {
    if (typeof provider !== 'function' || isClassSyntax(provider)) {
      throw new GroupDefinitionException(`The group sequence provider of ${label} must be a function of the bean`)
    }
  })
}

function sequenceDecorator(
  sequence: NonNullable<TypeDeclaration['sequence']>,
  check: (type: Class, label: string) => void,
): ClassMarker {
  return (...args) => {
    const site = siteOf(args)
    const label = labelOf(site)
    if (site.kind !== 'class') throw new GroupDefinitionException(`${label}: a group sequence belongs on a class`)
    check(args[0], label)
    const declaration = declareOn(site.owner)
    if (declaration.sequence) throw new GroupDefinitionException(`${label} has more than one group sequence`)
    declaration.sequence = sequence
  }
}
