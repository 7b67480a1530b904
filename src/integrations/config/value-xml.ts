import type { Marker } from '../../metadata/decorator-types.js'
import { ConvertGroup, Valid } from '../../metadata/decorators.js'
import { markOf, toMarker } from '../../metadata/markers.js'
import { readConstraints, type Scope } from './constraint-xml.js'
import type { Element } from './element.js'
import { fail, Mentions } from './mistakes.js'

const INDEX = 'type-argument-index'

/** What a field, getter, parameter, result or container element says about its value. */
export function readValue(element: Element, attributes: readonly string[], scope: Scope): Marker[] {
  element.allow(attributes, ['valid', 'convert-group', 'container-element-type', 'constraint'])
  return [
    ...(element.optional('valid')?.allow([], []) ? [Valid()] : []),
    ...readConversions(element, scope),
    ...readConstraints(element, scope),
    ...readContainerElements(element, scope),
  ]
}

function readConversions(element: Element, { names }: Scope): Marker[] {
  const converted = new Mentions()
  return element.all('convert-group').map((conversion) => {
    const source = conversion.allow(['from', 'to'], []).attribute('from') ?? 'jakarta.validation.groups.Default'
    const from = names.group(source, conversion)
    converted.add(from, `the conversion of ${source}`, conversion)
    return ConvertGroup({ from, to: names.group(conversion.requiredAttribute('to'), conversion) })
  })
}

function readContainerElements(owner: Element, scope: Scope): Marker[] {
  const elements = owner.all('container-element-type')
  const indexes = new Mentions()
  return elements.flatMap((element) => {
    const index = element.attribute(INDEX)
    indexes.add(index, 'this container element', element)
    const kind = sideOf(element, elements.length === 1)
    const marks = readValue(element, [INDEX], scope).map(markOf)
    // Only a map has a second type argument. Of the rest, Java knows the declared type, and we see only the value.
    const isTypeArgument = elements.length === 1 && index !== '1'
    return marks.length > 0 ? [toMarker({ kind, marks, isTypeArgument })] : []
  })
}

function sideOf(element: Element, isAlone: boolean): 'elements' | 'keys' {
  const index = element.attribute(INDEX)
  if (index === '1' || (index === undefined && isAlone)) return 'elements'
  if (index === '0') return 'keys'
  return fail(element, `${INDEX} must be 0 for the elements of a list or the keys of a map, or 1 for a map's values`)
}
