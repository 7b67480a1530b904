import type { BaseFinder } from '../metadata/model-repository.js'
import { type BeanModel, type Member, rulesWithin, UNKNOWN } from '../metadata/model.js'
import { narrowed } from '../metadata/narrowing.js'
import { type Class, classOf, hierarchyOf, nameOf } from '../metadata/types.js'
import { groupedBy, isMissing } from '../support.js'

/**
 * Gives a class from Nest's `PartialType`, `PickType`, `OmitType` or `IntersectionType` the rules of the classes that it was
 * made from. Nest copies class-validator's alone, and offers no hook.
 */
export const findMappedBase: BaseFinder = (type, models) => {
  const source = typeof type === 'string' ? '' : Function.prototype.toString.call(type)
  if (!/^class \w*(?:ClassType|TypeClass) ?\{/.test(source) || !source.includes('inheritPropertyInitializers'))
    return undefined
  const isPartial = source.startsWith('class Partial')
  const namesIn = ({ members }: BeanModel): string[] =>
    members.flatMap(({ kind, name }) => (kind === 'field' ? name : []))
  const taken = propertiesTakenBy(type as Class, (origin) => namesIn(models.of(origin)))

  const members = [...groupedBy(taken, ({ origin }) => origin)].flatMap(([origin, properties]) => {
    const model = models.of(origin)
    const isCopied = (member: Member): boolean =>
      rulesWithin(member).some(({ constraint, host }) => constraint.isForeign && hierarchyOf(origin).includes(host))
    return narrowed(
      {
        ...model,
        members: model.members
          .filter((member) => !isCopied(member) || rulesWithin(member).some(({ constraint }) => !constraint.isForeign))
          .map((member) =>
            isCopied(member)
              ? { ...member, rules: member.rules.filter(({ constraint }) => !constraint.isForeign) }
              : member,
          ),
      },
      {
        known: [],
        includes: (name) => properties.some((property) => property.name === name),
        // As in Nest, a partial class takes null too.
        skips: (_, value) => isPartial && isMissing(value),
        fill: () => (isPartial ? UNKNOWN : undefined),
      },
    )
  })
  return { type, members }
}

/**
 * Such a class keeps its origins in a closure. Its constructor, though, makes an instance of each, lists the properties of
 * that, and copies those that it was told to keep. So for one synchronous call we answer that listing with a marker in each
 * constrained property, and see which markers arrive.
 */
function propertiesTakenBy(mapped: Class, namesOf: (origin: Class) => string[]): { name: string; origin: Class }[] {
  const taken: { name: string; origin: Class }[] = []
  const markers = new Map<unknown, Class>()
  const { getOwnPropertyNames } = Object
  const marking = (instance: object): string[] => {
    Object.getOwnPropertyNames = getOwnPropertyNames
    try {
      const marker = {}
      markers.set(marker, classOf(instance))
      for (const name of namesOf(classOf(instance)))
        Reflect.defineProperty(instance, name, { value: marker, configurable: true })
      return getOwnPropertyNames(instance)
    } catch (error) {
      // Nest would swallow it.
      failure = { error }
      return []
    } finally {
      Object.getOwnPropertyNames = marking
    }
  }
  let failure: { error: unknown } | undefined
  const receiver = function () {}
  receiver.prototype = new Proxy(
    {},
    {
      set: (_, name, marker) =>
        !markers.has(marker) || taken.push({ name: String(name), origin: markers.get(marker)! }) > 0,
    },
  )
  Object.getOwnPropertyNames = marking
  try {
    Reflect.construct(mapped, [], receiver)
  } finally {
    Object.getOwnPropertyNames = getOwnPropertyNames
  }
  if (failure) throw failure.error
  if (markers.size === 0)
    console.warn(
      `${nameOf(mapped)} lacks the constraints of the class that it was mapped from, since that cannot be constructed without arguments`,
    )
  return taken
}
