import { RETURN_VALUE } from '../metadata/executable-model.js'
import type { Member } from '../metadata/model.js'
import { headPlace, type Place, stepsTo } from './place.js'

export type NodeKind =
  | 'BEAN'
  | 'PROPERTY'
  | 'CONTAINER_ELEMENT'
  | 'METHOD'
  | 'CONSTRUCTOR'
  | 'PARAMETER'
  | 'CROSS_PARAMETER'
  | 'RETURN_VALUE'

/** One step of `violation.nodes`, for code that needs to know what each part of a path is. */
export interface PathNode {
  /** What the step leads to. `'BEAN'` is an object as a whole, and ends the path of a class-level constraint. */
  readonly kind: NodeKind
  /**
   * The name of the property, method or parameter. For an element it is `<list element>`, `<iterable element>`,
   * `<map key>`, `<map value>`, or the name that a `ValueExtractor` gave. A `'BEAN'` has none.
   */
  readonly name: string | undefined
  /** For an element: its index in an array, its key in a map, or its position in a set. */
  readonly key?: unknown
  /** For a parameter: its position, counted from 0. */
  readonly parameterIndex?: number
}

export const MAP_KEY = '<map key>'
export const MAP_VALUE = '<map value>'

/** A place with what only nodes show. */
interface Step extends Place {
  /** The names of the wrappers that were opened here, outermost first. */
  readonly wrappers?: readonly string[]
  /** At the head of a call: its parameters, or its result. */
  readonly members?: readonly Member[]
}

/** A wrapper adds nothing to the path, and still counts as a level: it may hold itself. */
export function insideWrapper(place: Step, name: string | undefined): Step {
  return { ...place, depth: place.depth + 1, ...(name && { wrappers: [...(place.wrappers ?? []), name] }) }
}

export function callPlace(name: string, kind: 'METHOD' | 'CONSTRUCTOR', members: readonly Member[]): Step {
  return Object.assign(headPlace(name, kind), { members })
}

/** Whether the names and indexes of a path say all that its nodes would. */
export function isPlainPath(place: Place | undefined): boolean {
  for (let step: Step | undefined = place; step !== undefined; step = step.parent)
    if (step.label !== undefined || step.wrappers !== undefined) return false
  return true
}

/** `place` is needed only for a path that is not plain. Its keys may have moved on, so they come from `path`. */
export function nodesOf(path: readonly unknown[], place: Place | undefined, isBean: boolean): PathNode[] {
  const steps = stepsTo<Step>(place)
  const nodes = path.flatMap((key, i): PathNode[] => [
    nodeOf(key, steps[i], steps[i - 1]),
    ...(steps[i]?.wrappers ?? []).map((name): PathNode => ({ kind: 'CONTAINER_ELEMENT', name })),
  ])
  return isBean ? [...nodes, { kind: 'BEAN', name: undefined }] : nodes
}

function nodeOf(key: unknown, step: Step | undefined, parent: Step | undefined): PathNode {
  const isName = step ? step.style === 'name' : typeof key === 'string'
  if (!isName) return { kind: 'CONTAINER_ELEMENT', name: step?.label ?? '<list element>', key }
  const name = key as string
  if (step?.members) return { kind: step.label as NodeKind, name }
  if (!parent?.members) return { kind: 'PROPERTY', name }
  const parameterIndex = parent.members.find((member) => member.name === name)?.index
  if (parameterIndex !== undefined) return { kind: 'PARAMETER', name, parameterIndex }
  return { kind: name === RETURN_VALUE ? 'RETURN_VALUE' : 'CROSS_PARAMETER', name }
}
