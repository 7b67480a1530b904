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
 * Also validates the object that a property holds, or each object in its array, set or map. Without it, the constraints
 * of a nested object are not checked. Null and undefined pass.
 *
 * Each object is checked by the constraints of its own class. A plain object, such as parsed JSON, has no class, and
 * makes a bare `@Valid()` throw. Name the type wherever one may turn up: `@Valid(() => Address)`.
 */
export const Valid: (type?: () => TypeReference) => Constraint = /* @__PURE__ */ markerFactory('Valid', (type) => {
  if (type !== undefined && (typeof type !== 'function' || isClassSyntax(type))) {
    throw new ConstraintDeclarationException('give the type as a function: @Valid(() => Address)')
  }
  return { kind: 'valid', type }
})

/**
 * Checks a nested object under another group than its owner: `@ConvertGroup({ to: 'driver' })`. It needs `@Valid()`
 * beside it. `from` is the group to replace, and is `Default` unless given.
 */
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

/**
 * Applies constraints to each element of an array or set, and to each value of a map or plain object:
 * `@Each(NotBlank(), Length({ max: 20 }))`. It can be nested, for a list of lists. A value that is no collection is a
 * violation. Null and undefined pass.
 */
export const Each: Nesting<object> = /* @__PURE__ */ nesting('Each', 'elements')

/**
 * Applies constraints to each key of a map or plain object: `@EachKey(Pattern(/[A-Z]{3}/))`. A value that has no keys,
 * such as an array, is a violation. Null and undefined pass.
 */
export const EachKey: Nesting<object> = /* @__PURE__ */ nesting('EachKey', 'keys')

/**
 * Checks the arguments of a method together, by applying constraints to the array of them:
 * `@CrossParameter(Assert<number[]>(([from = 0, to = 0]) => from < to))`. On a class, it checks those of the
 * constructor. Calls are checked only under `Validated`.
 */
export const CrossParameter: Nesting<unknown> = /* @__PURE__ */ nesting('CrossParameter', 'crossParameter')

/**
 * Goes on a class, and checks each object that its constructor has made: `@ConstructorResult(Valid())`. Write
 * `Validated` on the class too. An instance of a subclass is not checked, because its own fields are not yet set at
 * that point.
 */
export const ConstructorResult: Nesting<unknown> = /* @__PURE__ */ nesting('ConstructorResult', 'returnValue')

/**
 * Makes a base class for a group that includes several others, since a class can extend only one. Validating the new
 * group checks the constraints of all of them.
 *
 * ```ts
 * class Billing {}
 * class Complete extends AllGroups(Default, Billing) {}
 * ```
 */
export function AllGroups(...parents: Group[]): new () => object {
  const problem =
    problemWithGroups(parents) ?? (parents.some(isSequence) ? 'a sequence cannot be inherited' : undefined)
  if (problem) throw new GroupDefinitionException(`AllGroups: ${problem}`)
  class Combined {}
  otherParents.set(Combined, parents)
  return Combined
}

/**
 * Checks groups one after another, and stops after the first that has a violation. Use it to run costly rules only once
 * the cheap ones have passed.
 *
 * - On an empty class, it makes that class a group that stands for the sequence:
 *   `@GroupSequence([Default, Costly]) class InOrder {}`.
 * - On a class with constraints, it replaces `Default` for that class. The list must then have the class itself, which
 *   stands for its own `Default` constraints: `@GroupSequence([User, Costly]) class User {}`. A standard decorator
 *   cannot refer to its own class, and lists the name instead: `'User'`.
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

/**
 * Goes on a class, and chooses for each object which groups are checked in place of `Default`, and in what order:
 * `@GroupSequenceProvider<Customer>((customer) => (customer?.isCompany ? [Customer, 'company'] : [Customer]))`.
 *
 * The list must have the class itself, which stands for its own `Default` constraints. In `validateValue` there is no
 * object, and the function gets `undefined`. Rules that are reached only through a provider do not become part of the
 * schema.
 */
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
