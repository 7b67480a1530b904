import type { BaseFinder } from '../metadata/model-repository.js'
import type { BeanModel, Rule } from '../metadata/model.js'
import { narrowed } from '../metadata/narrowing.js'
import { type Class, classOf, hierarchyOf, nameOf } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { groupedBy, isMissing } from '../support.js'
import { declaredPropertiesOf } from '../typeorm-internals/declared-properties.js'

/**
 * Gives a class from Nest's `PartialType`, `PickType`, `OmitType` or `IntersectionType` the rules of the classes that it was
 * made from. Nest copies class-validator's alone, and offers no hook.
 */
export const findMappedBase: BaseFinder = (type, models) => {
  const source = typeof type === 'string' ? '' : Function.prototype.toString.call(type)
  if (!/^class \w*(?:ClassType|TypeClass) ?\{/.test(source) || !source.includes('inheritPropertyInitializers'))
    return undefined
  const isPartial = source.startsWith('class Partial')
  const taken = propertiesTakenBy(type as Class, (origin) => namesIn(models.of(origin)))

  const members = [...groupedBy(taken, ({ origin }) => origin)].flatMap(([origin, properties]) => {
    const model = models.of(origin)
    return narrowed(withoutCopied(model), {
      known: namesIn(model),
      includes: (name) => properties.some((property) => property.name === name),
      // As in Nest, a partial class takes null too.
      skips: (_, value) => isPartial && isMissing(value),
      fill: () => (isPartial ? UNKNOWN : undefined),
    })
  })
  return { type, members }
}

/** The properties that have a rule or a column, or that a rule depends on. */
function namesIn({ type, members }: BeanModel): string[] {
  const ofMembers = members.flatMap(({ kind, name, rules, condition }) => [
    ...(kind === 'field' ? [name] : []),
    ...rules.flatMap(({ constraint }) => constraint.dependsOn ?? []),
    ...Object.keys(condition?.match ?? {}),
  ])
  return [...new Set([...ofMembers.map((path) => path.split('.')[0]!), ...declaredPropertiesOf(type).keys()])]
}

/** Without the rules that Nest has copied itself, and the cascades that came with those alone. */
function withoutCopied(model: BeanModel): BeanModel {
  const isCopied = ({ constraint, host }: Rule): boolean =>
    !!constraint.foreign && hierarchyOf(model.type).includes(host)
  const members = model.members
    .filter(({ rules }) => rules.length === 0 || !rules.every(isCopied))
    .map((member) => ({ ...member, rules: member.rules.filter((rule) => !isCopied(rule)) }))
  return { ...model, members }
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
  let failure: { error: unknown } | undefined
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
