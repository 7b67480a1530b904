import type { Attributes } from '../../metadata/constraint.js'
import type { Marker } from '../../metadata/decorator-types.js'
import { markOf } from '../../metadata/markers.js'
import {
  annotationsIn,
  asText,
  asType,
  type AttributeReader,
  listOf,
  readAttributes,
  readerLike,
  single,
} from './attribute-values.js'
import type { ConstraintType } from './built-in-constraints.js'
import type { ConstraintTypes } from './constraint-types.js'
import { choices, type Element } from './element.js'
import { fromJavaPattern } from './java-pattern.js'
import { blaming, fail } from './mistakes.js'
import type { TypeNames } from './type-names.js'

/** What the names in one mapping file mean. */
export interface Scope {
  readonly names: TypeNames
  readonly constraints: ConstraintTypes
}

/** Java repeats a constraint through a nested annotation of this name. */
const REPEATED = /[$.]List$/

/** Inside a `List`, a constraint's common options are attributes like any other. */
const COMMON_READERS: Readonly<Record<string, AttributeReader>> = {
  message: single(asText),
  groups: listOf((name, _, at, names) => names.group(name, at)),
  payload: listOf(asType),
  dependsOn: listOf(asText),
}

/** The `<constraint>` children of an element. */
export function readConstraints(owner: Element, scope: Scope): Marker[] {
  return owner.all('constraint').flatMap((constraint) => {
    const className = constraint.requiredAttribute('annotation')
    const type = scope.constraints.require(className.replace(REPEATED, ''), scope.names, constraint)
    if (REPEATED.test(className)) {
      // Those without attributes are all alike, and too many fit in a file to give each a declaration of its own.
      let bare: Marker | undefined
      const read = (annotation: Element): Marker => declare(type, annotation, {}, scope.names)
      return repeatsIn(constraint).map((repeat) =>
        repeat.children.length > 0 ? read(repeat) : (bare ??= read(repeat)),
      )
    }
    constraint.allow(['annotation'], ['message', 'groups', 'payload', 'element'])
    return declare(type, constraint, commonOptionsOf(constraint, scope.names), scope.names)
  })
}

function repeatsIn(constraint: Element): Element[] {
  const list = constraint.allow(['annotation'], ['element']).optional('element')
  if (list?.attribute('name') !== 'value') fail(constraint, 'a List needs <element name="value">')
  return annotationsIn(list).map((annotation) => annotation.allow([], ['element']))
}

function commonOptionsOf(constraint: Element, names: TypeNames): Attributes {
  const [groups, payload] = ['groups', 'payload'].map((name) => constraint.optional(name)?.values())
  return {
    message: constraint.optional('message')?.text(),
    groups: groups?.map((value) => names.group(value.text(), value)),
    payload: payload?.map((value) => names.require(value.text(), value)),
  }
}

function declare(type: ConstraintType, element: Element, common: Attributes, names: TypeNames): Marker {
  const { name, factory, isBuiltIn, positional = [] } = type
  const readers = readersOf(type)
  const attributes = readAttributes(element, names, (attribute, at) => {
    if (Object.hasOwn(COMMON_READERS, attribute)) return COMMON_READERS[attribute]!
    const reader = readers.get(attribute)
    if (!reader && isBuiltIn) fail(at, `${name} has no attribute ${attribute}${choices([...readers.keys()])}`)
    return reader ?? readerLike(undefined)
  })
  const missing = positional.find((attribute) => attributes[attribute] === undefined)
  if (missing !== undefined) fail(element, `${name} needs <element name="${missing}">`)
  if (isBuiltIn && readers.has('regexp')) Object.assign(attributes, patternOf(attributes, element))

  const options = Object.entries({ ...common, ...attributes }).filter(([key]) => !positional.includes(key))
  const marker = blaming(element, () =>
    factory(...positional.map((attribute) => attributes[attribute]), Object.fromEntries(options)),
  )
  const mark = markOf(marker)
  if (mark.kind === 'mistake') fail(element, mark.problem)
  return marker
}

function patternOf({ regexp, flags = [] }: Attributes, constraint: Element): Attributes {
  // Flags have nothing to act on then, as in Java, where the pattern would be `.*`.
  if (regexp === undefined) return { flags: undefined }
  const origin = constraint.all('element').find((element) => element.attribute('name') === 'regexp')!
  return fromJavaPattern(regexp as string, flags as string[], origin)
}

function readersOf(type: ConstraintType): Map<string, AttributeReader> {
  const derived = Object.entries(defaultsOf(type)).map(([name, example]) => [name, readerLike(example)] as const)
  return new Map([...derived, ...Object.entries(type.readers ?? {})])
}

/** A declaration without attributes shows the defaults, unless the constraint cannot be declared so. */
function defaultsOf({ factory }: ConstraintType): Attributes {
  try {
    const mark = markOf(factory({}))
    return mark.kind === 'constraint' ? mark.constraint.descriptor.attributes : {}
  } catch {
    return {}
  }
}
