import { display } from '../messages/display.js'
import type { GroupSet } from '../metadata/groups.js'
import type { BeanModel, Member } from '../metadata/model.js'
import type { BeanType } from '../metadata/types.js'

/** `name` is a property, `key` an array's index or a map's key, and `position` an element's turn in a set. */
type Style = 'name' | 'key' | 'position'

/**
 * Renames properties in the paths of violations, for example to the names that they have in your JSON. Pass it as the
 * option `propertyNodeNameProvider`.
 *
 * ```ts
 * const validatorFactory = buildValidatorFactory({
 *   propertyNodeNameProvider: { getName: ({ name }) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`) },
 * })
 * ```
 */
export interface PropertyNodeNameProvider {
  /** Returns the name to show for a property of `type`, or `undefined` to keep its own. */
  getName(property: { readonly type: BeanType; readonly name: string }): string | undefined
}

/** A step on the way from the root to a value. Paths are spelt out only for violations. */
export interface Place {
  readonly parent: Place | undefined
  readonly style: Style
  /** Generated code moves one place along an array instead of making one for each element. */
  key: unknown
  /** How many cascades lead to a bean found here. */
  readonly depth: number
  /** For a cascaded property: the bean that holds it and the groups it is being validated for. */
  readonly owner: object | undefined
  readonly groups: GroupSet | undefined
  /** For a property: the type that has it. */
  readonly type: BeanType | undefined
  /** The name of an element that is not in an array, or the kind of a call. */
  readonly label: string | undefined
}

export function propertyPlace(
  parent: Place | undefined,
  name: string,
  type?: BeanType,
  owner?: object,
  groups?: GroupSet,
): Place {
  return {
    parent,
    style: 'name',
    key: name,
    depth: parent === undefined ? 1 : parent.depth + 1,
    owner,
    groups,
    type,
    label: undefined,
  }
}

/** A parameter is no property, and so keeps its name. */
export function placeOfMember(
  { kind, name }: Member,
  { type }: BeanModel,
  place: Place | undefined,
  bean: object,
  groups: GroupSet | undefined,
): Place | undefined {
  return kind === 'class' ? place : propertyPlace(place, name, kind === 'call' ? undefined : type, bean, groups)
}

export function elementPlace(parent: Place | undefined, key: unknown, style: Style = 'key', label?: string): Place {
  // A container inside another counts as a level, since one that holds itself has no end either.
  const depth = parent === undefined ? 0 : parent.style === 'name' ? parent.depth : parent.depth + 1
  return { parent, style, key, depth, owner: undefined, groups: undefined, type: undefined, label }
}

/** The head of a path that is no level of nesting, such as a method's name. */
export function headPlace(name: string, label?: 'METHOD' | 'CONSTRUCTOR'): Place {
  return { ...propertyPlace(undefined, name), depth: 0, label }
}

/** Continues a path by names and indexes. A first name is a property of `type`. */
export function extendPlace(place: Place | undefined, path: readonly unknown[], type?: BeanType): Place | undefined {
  return path.reduce<Place | undefined>(
    (parent, key, i) =>
      typeof key === 'string' ? propertyPlace(parent, key, i === 0 ? type : undefined) : elementPlace(parent, key),
    place,
  )
}

/** From the root to `place`. */
export function stepsTo<Step extends Place>(place: Step | undefined): Step[] {
  const steps: Place[] = []
  for (let step: Place | undefined = place; step !== undefined; step = step.parent) steps.push(step)
  return steps.reverse() as Step[]
}

/** The same place, with the user's names for its properties. */
export function renamed(place: Place | undefined, provider: PropertyNodeNameProvider): Place | undefined {
  return stepsTo(place).reduce<Place | undefined>((parent, step) => {
    const { type, key } = step
    return { ...step, parent, key: type === undefined ? key : (provider.getName({ type, name: key as string }) ?? key) }
  }, undefined)
}

export function pathOf(place: Place | undefined): unknown[] {
  if (place?.parent === undefined) return place ? [place.key] : []
  let length = 0
  for (let step: Place | undefined = place; step !== undefined; step = step.parent) length++
  // An array that grows reserves room for 17 elements, and a run may keep thousands of paths.
  const path = new Array<unknown>(length)
  for (let step: Place | undefined = place; step !== undefined; step = step.parent) path[--length] = step.key
  return path
}

const MAX_CONCATENATED_DEPTH = 3

export function textOf(place: Place | undefined): string {
  if (place?.parent === undefined) return place ? stepText(place) : ''
  if (place.depth <= MAX_CONCATENATED_DEPTH) return textOf(place.parent) + stepText(place)
  // Concatenating would keep every piece of every long path alive.
  return stepsTo(place).map(stepText).join('')
}

function stepText({ style, key, parent }: Place): string {
  if (style === 'name') return parent === undefined ? (key as string) : `.${key as string}`
  return style === 'key' ? `[${typeof key === 'number' ? key : display(key)}]` : '[]'
}

/** A map's key may be any value, an entity included, and only its text may leave the process. */
export function toJsonPath(path: readonly unknown[]): (string | number)[] {
  return path.map((key) => (typeof key === 'number' ? key : display(key)))
}

/** A property path with its indexes and keys left out, or each put as `replacement`. */
export function withoutKeys(propertyPath: string, replacement = ''): string {
  return propertyPath.replace(/\[[^[\]]*\]/g, replacement)
}
