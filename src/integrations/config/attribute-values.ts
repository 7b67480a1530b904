import { isList } from '../../support.js'
import { type Element, toBoolean } from './element.js'
import { fail, Mentions } from './mistakes.js'
import type { TypeNames } from './type-names.js'

/** Makes the value of an attribute from its `<element>`. */
export type AttributeReader = (element: Element, names: TypeNames) => unknown

type Conversion<T = unknown> = (text: string, attribute: string, at: Element, names: TypeNames) => T

const RESERVED = ['message', 'groups', 'payload']
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const WHOLE_NUMBER = /^[+-]?\d+$/

export const asText: Conversion<string> = (text) => text

/** Where nothing tells the type: a boolean or a number if it is written as JavaScript prints one, and otherwise text. */
export const asLiteral: Conversion = (text) => {
  if (text === 'true' || text === 'false') return text === 'true'
  return NUMBER.test(text) && String(Number(text)) === text ? Number(text) : text
}

export const asNumber: Conversion<number> = (text, attribute, at) => {
  if (!NUMBER.test(text)) fail(at, `${attribute} must be a number, not "${text}"`)
  const number = Number(text)
  const fits = WHOLE_NUMBER.test(text) ? Number.isSafeInteger(number) : Number.isFinite(number)
  return fits ? number : fail(at, `${attribute} is too large for a JavaScript number: ${text}`)
}

const asBigInt: Conversion = (text, attribute, at) =>
  WHOLE_NUMBER.test(text) ? BigInt(text) : fail(at, `${attribute} must be a whole number, not "${text}"`)

export const asType: Conversion = (text, _, at, names) => names.require(text, at)

export function listOf<T>(convert: Conversion<T>): (element: Element, names: TypeNames) => T[] {
  return (element, names) => {
    const attribute = element.requiredAttribute('name')
    if (element.children.length > 0) {
      return element.values('name').map((value) => convert(value.text(), attribute, value, names))
    }
    const text = element.text('name')
    return text === '' ? [] : [convert(text, attribute, element, names)]
  }
}

export function single<T>(convert: Conversion<T>): (element: Element, names: TypeNames) => T {
  return (element, names) => {
    const attribute = element.requiredAttribute('name')
    const values = listOf(convert)(element, names)
    if (values.length > 1) fail(element, `${attribute} takes one value, not ${values.length}`)
    return values[0] ?? convert('', attribute, element, names)
  }
}

/** Java converts by the annotation's declared types. All that is known of those here is the attribute's default. */
export function readerLike(example: unknown): AttributeReader {
  return (element, names) => {
    const isMany = isList(example) || (example === undefined && element.children.length > 1)
    if (element.children[0]?.name !== 'annotation') {
      return (isMany ? listOf : single)(conversionLike(isList(example) ? example[0] : example))(element, names)
    }
    const nested = annotationsIn(element).map((annotation) =>
      readAttributes(annotation.allow([], ['element']), names, () => readerLike(undefined)),
    )
    return isMany || nested.length > 1 ? nested : nested[0]
  }
}

/** A condition of values is one `<annotation>`, with an `<element>` for each property. An empty one stands for null. */
export const match: AttributeReader = (element, names) => {
  const [annotation, ...others] = annotationsIn(element)
  if (!annotation || others.length > 0) fail(element, `${element.requiredAttribute('name')} takes one <annotation>`)
  const choices: AttributeReader = (property) => {
    const values = listOf((text, ...rest) => (text === '' ? null : asLiteral(text, ...rest)))(property, names)
    return values.length > 1 ? values : (values[0] ?? null)
  }
  return readAttributes(annotation.allow([], ['element']), names, () => choices)
}

function conversionLike(example: unknown): Conversion {
  if (typeof example === 'string') return asText
  if (typeof example === 'number') return asNumber
  if (typeof example === 'bigint') return asBigInt
  if (typeof example === 'boolean') return toBoolean
  return example === undefined || example === null ? asLiteral : asType
}

export function annotationsIn(element: Element): Element[] {
  return element.allow(['name'], ['annotation']).all('annotation')
}

/** The `<element>` children of a constraint, or of an annotation inside one. */
export function readAttributes(
  owner: Element,
  names: TypeNames,
  readerOf: (attribute: string, element: Element) => AttributeReader,
): Record<string, unknown> {
  const seen = new Mentions()
  const entries = owner.all('element').map((element) => {
    const attribute = element.requiredAttribute('name')
    if (owner.name === 'constraint' && RESERVED.includes(attribute)) {
      fail(element, `write <${attribute}> in place of <element name="${attribute}">`)
    }
    seen.add(attribute, `the attribute ${attribute}`, element)
    return [attribute, readerOf(attribute, element)(element, names)] as const
  })
  return Object.fromEntries(entries)
}
