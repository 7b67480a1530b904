import type { Settings } from '../engine/settings.js'
import { ValidationException } from '../exceptions.js'
import type { BeanModel, ValueModel } from '../metadata/model.js'
import { classOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { cached, isList, isObject, isPlainObject } from '../support.js'
import { declaredPropertiesOf } from '../typeorm-internals/declared-properties.js'

/** What is inside a value: a bean of some type, a collection of such values, or something that is not looked into. */
interface Content {
  readonly type?: (() => TypeReference | undefined) | undefined
  readonly elements?: Content | undefined
}

/** Assigned to an object, these would change its class. */
const HAZARDS = ['__proto__', 'constructor']

const contents = new WeakMap<BeanModel, Map<TypeReference, Map<string, Content>>>()

const contentOf = ({ cascade, elements }: ValueModel): Content => ({
  type: cascade?.type,
  elements: elements && contentOf(elements),
})

/** The properties that have a rule or a column. An `EntitySchema` has its columns itself, and its model does not. */
function knownTo(model: BeanModel, reference: TypeReference): Map<string, Content> {
  return cached(
    cached(contents, model, () => new Map<TypeReference, Map<string, Content>>()),
    reference,
    () => {
      const known = new Map<string, Content>()
      for (const [name, property] of declaredPropertiesOf(reference)) {
        known.set(name, {
          type:
            property.kind === 'embedded'
              ? () => property.type
              : property.kind === 'relation'
                ? property.target
                : undefined,
        })
      }
      for (const member of model.members.filter(({ kind }) => kind === 'field')) {
        const [own, earlier] = [contentOf(member), known.get(member.name)]
        known.set(member.name, {
          type: own.type ?? member.contentType ?? earlier?.type,
          elements: own.elements ?? earlier?.elements,
        })
      }
      return known
    },
  )
}

/** The value without hazardous keys, and with `whitelist` without unknown ones, at every depth. The original is not changed. */
export function stripped(
  value: unknown,
  type: TypeReference,
  whitelist: boolean,
  { models, limits }: Settings,
): unknown {
  const mapped = (given: object, entries: [string, unknown][]): object => {
    const isSame =
      entries.length === Object.keys(given).length && entries.every(([key, inner]) => inner === Reflect.get(given, key))
    return isSame
      ? given
      : (Object.setPrototypeOf(Object.fromEntries(entries), Object.getPrototypeOf(given) as object) as object)
  }
  const strip = (given: unknown, content: Content, depth: number): unknown => {
    const { elements } = content
    if (!isObject(given) || !(content.type ?? elements)) return given
    if (depth > limits.maxDepth)
      throw new ValidationException(`The value is nested deeper than limits.maxDepth (${limits.maxDepth})`)
    if (isList(given)) {
      const list = given.map((element) =>
        strip(element, (elements?.type ?? elements?.elements) ? elements : content, depth + 1),
      )
      return list.every((element, i) => element === given[i]) ? given : list
    }
    const declared = content.type?.()
    if (!declared)
      return elements && isPlainObject(given)
        ? mapped(
            given,
            Object.entries(given).map(([key, inner]) => [key, strip(inner, elements, depth + 1)]),
          )
        : given
    // class-validator's `@ValidateNested` names no type.
    const actual = declared === Object && !isPlainObject(given) ? classOf(given) : declared
    const known = knownTo(models.of(toBeanType(actual)), actual)
    const isKept = (key: string): boolean =>
      known.has(key) || !(HAZARDS.includes(key) || (whitelist && actual !== Object))
    const entries = Object.entries(given).filter(([key]) => isKept(key))
    return mapped(
      given,
      entries.map(([key, inner]) => [key, strip(inner, known.get(key) ?? {}, depth + 1)]),
    )
  }
  return strip(value, { type: () => type }, 0)
}
