import { CROSS_PARAMETER, RETURN_VALUE } from '../metadata/executable-model.js'
import type { Place } from './place.js'

export type NodeKind =
  | 'BEAN'
  | 'PROPERTY'
  | 'CONTAINER_ELEMENT'
  | 'METHOD'
  | 'CONSTRUCTOR'
  | 'PARAMETER'
  | 'CROSS_PARAMETER'
  | 'RETURN_VALUE'

/** One step of a violation's path. */
export interface PathNode {
  readonly kind: NodeKind
  /** For an element: `<list element>`, `<iterable element>`, `<map key>`, `<map value>`, or what its extractor calls it. */
  readonly name: string | undefined
  /** For an element: its index, its key, or its turn in a set. */
  readonly key?: unknown
}

export const MAP_KEY = '<map key>'

/** Whether the names and indexes of a path say all that its nodes would. */
export function isPlainPath(place: Place | undefined): boolean {
  for (let step = place; step !== undefined; step = step.parent) if (step.label !== undefined) return false
  return true
}

/** `place` is needed only for a path that is not plain. Its keys may have moved on, so they come from `path`. */
export function nodesOf(path: readonly unknown[], place: Place | undefined, isBean: boolean): PathNode[] {
  const steps: Place[] = []
  for (let step = place; step !== undefined; step = step.parent) steps.push(step)
  steps.reverse()
  const head = steps[0]?.style === 'name' ? (steps[0].label as 'METHOD' | 'CONSTRUCTOR' | undefined) : undefined
  const nodes = path.map((key, i): PathNode => {
    const isName = steps[i] ? steps[i].style === 'name' : typeof key === 'string'
    if (!isName) return { kind: 'CONTAINER_ELEMENT', name: steps[i]?.label ?? '<list element>', key }
    const ofCall = key === RETURN_VALUE ? 'RETURN_VALUE' : key === CROSS_PARAMETER ? 'CROSS_PARAMETER' : 'PARAMETER'
    return { kind: (head && [head, ofCall][i]) ?? 'PROPERTY', name: key as string } as PathNode
  })
  return isBean ? [...nodes, { kind: 'BEAN', name: undefined }] : nodes
}
