// Gives a class from Nest's `PartialType`, `PickType`, `OmitType` or `IntersectionType` the rules of the classes that
// it was made from. Nest itself copies only the rules of class-validator.
import { isRequired } from '../constraints/predicates.js'
import { factsOf } from '../metadata/constraint.js'
import { decoratorsOf } from '../metadata/declarations.js'
import type { BaseFinder, ModelRepository } from '../metadata/model-repository.js'
import type { BeanModel, Rule } from '../metadata/model.js'
import { narrowed, type Narrowing } from '../metadata/narrowing.js'
import { type BeanType, type Class, hierarchyOf, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { cached, isMissing, onceEach } from '../support.js'
import { declaredPropertiesOf, type DeclaredProperty } from '../typeorm-internals/declared-properties.js'
import { classValidatorRecordsOf, isCondition } from './class-validator-records.js'
import { isPartial, looksMapped, type Origin, originsOf } from './mapped-type-probe.js'

export const findMappedBase: BaseFinder = (type, heir, models) => {
  if (!isMapped(type)) return undefined
  const origins = originsIn(type, models)
  if (lacksAnOrigin(type, origins)) {
    warnOnce(
      heir,
      'lacks the rules of a class that it was mapped from, since that class cannot be constructed without arguments',
    )
  }
  const isAllOptional = isPartial(type)
  const members = origins.flatMap(({ type: origin, names }) => {
    const model = withoutCopied(models.of(origin))
    return narrowed(model, {
      known: namesIn(origin, models),
      includes: (name) => names.includes(name),
      skipperOf: isAllOptional ? skipperOfPartial(type, model, heir) : () => undefined,
      fill: () => (isAllOptional ? UNKNOWN : undefined),
    })
  })
  return { type, members }
}

/** A column, relation or embedded object of the entity that a class is, or has been made from. */
export interface EntityProperty {
  readonly entity: TypeReference
  readonly name: string
  readonly property: DeclaredProperty
  /**
   * How the class comes to have the property.
   * - `own`: the class is the entity, or extends it.
   * - `picked`: `PickType` has named it.
   * - `mapped`: another mapped type has taken it along, without naming it.
   * - `elsewhere`: a mapped type has left it out, or the class is from `InsertInput` or `UpdateInput`, whose model
   * deals with it.
   */
  readonly standing: 'own' | 'picked' | 'mapped' | 'elsewhere'
}

export function entityPropertiesOf(reference: TypeReference, models: ModelRepository): EntityProperty[] {
  const all = (entity: TypeReference, standing: EntityProperty['standing']): EntityProperty[] =>
    [...declaredPropertiesOf(entity)].map(([name, property]) => ({ entity, name, property, standing }))
  const first = hierarchyOf(toBeanType(reference))[0]!
  const madeFrom = decoratorsOf(first)?.madeFrom
  const mapped = (isMapped(first) ? originsIn(first, models) : []).flatMap((origin) =>
    entityPropertiesOf(origin.type, models).map((taken) => ({ ...taken, standing: standingIn(origin, taken) })),
  )
  return [...(madeFrom ? all(madeFrom, 'elsewhere') : mapped), ...all(reference, 'own')]
}

function standingIn({ names, isPicked }: Origin, { name, standing }: EntityProperty): EntityProperty['standing'] {
  if (standing === 'elsewhere' || !names.includes(name)) return 'elsewhere'
  return isPicked || standing === 'picked' ? 'picked' : 'mapped'
}

function isMapped(type: BeanType): type is Class {
  return typeof type !== 'string' && !decoratorsOf(type) && looksMapped(type) && declaredPropertiesOf(type).size === 0
}

/**
 * The key is the list of a class's declarations. That list is replaced when any declaration changes, and the class is
 * then probed again.
 */
const probed = new WeakMap<object, Origin[]>()

const originsIn = (mapped: Class, models: ModelRepository): Origin[] =>
  cached(probed, models.declaredFor(mapped), () => originsOf(mapped, (origin) => namesIn(origin, models)))

/**
 * Whether the probe has missed an origin. Nest names an intersection after all its origins, so a missing one shows in
 * the name.
 */
function lacksAnOrigin({ name }: Class, origins: readonly Origin[]): boolean {
  const [, listed] = /^Intersection(?!(?:ClassType|ObjectType|TypeClass)$)(.*)$/.exec(name) ?? []
  return origins.length === 0 || (listed !== undefined && listed !== origins.map(({ type }) => type.name).join(''))
}

/** The properties that have a rule or a column, or that a rule depends on. */
function namesIn(type: Class, models: ModelRepository): string[] {
  const ofMembers = models
    .of(type)
    .members.flatMap(({ kind, name, rules, condition }) => [
      ...(kind === 'field' ? [name] : []),
      ...rules.flatMap(({ constraint }) => constraint.dependsOn ?? []),
      ...Object.keys(condition?.match ?? {}),
    ])
  const ofColumns = entityPropertiesOf(type, models).flatMap(({ name, standing }) =>
    standing === 'elsewhere' ? [] : name,
  )
  return [...new Set([...ofMembers.map((path) => path.split('.')[0]!), ...ofColumns])]
}

/**
 * The model without class-validator's rules, which Nest has copied itself and which would be checked twice. A member
 * that has only such rules goes altogether, with its cascade.
 */
function withoutCopied(model: BeanModel): BeanModel {
  const isCopied = ({ constraint, host }: Rule): boolean =>
    !!constraint.foreign && hierarchyOf(model.type).includes(host)
  const members = model.members
    .filter(({ rules }) => rules.length === 0 || !rules.every(isCopied))
    .map((member) => ({ ...member, rules: member.rules.filter((rule) => !isCopied(rule)) }))
  return { ...model, members }
}

/**
 * Which values a partial class leaves unchecked. As in Nest, that is null as well as undefined, unless the class was
 * made with `skipNullProperties: false`.
 */
function skipperOfPartial(partial: Class, origin: BeanModel, heir: BeanType): Narrowing['skipperOf'] {
  const checksNull = checksNullIn(partial, origin.type)
  if (checksNull !== undefined) return () => (checksNull ? (value) => value === undefined : isMissing)
  return (name) => {
    const rules = origin.members.flatMap((member) => (member.name === name ? member.rules : []))
    if (!rules.some(({ constraint }) => isRequired(factsOf(constraint)))) return isMissing
    return (value) => {
      if (value === null) warnOnce(heir, NULL_LET_THROUGH)
      return isMissing(value)
    }
  }
}

const NULL_LET_THROUGH =
  'has let null past a rule that refuses it. PartialType does so, and Nest leaves no trace of skipNullProperties: false on a class ' +
  "without class-validator's decorators. To refuse null, make the class with UpdateInput"

/**
 * Whether a partial class was made with `skipNullProperties: false`, or undefined if that cannot be told. The only
 * trace of the option is the condition that Nest adds to the properties that class-validator or GraphQL knows, so we
 * try that on null.
 */
function checksNullIn(partial: Class, origin: BeanType): boolean | undefined {
  const copied = classValidatorRecordsOf(origin).map(({ constraints }) => constraints)
  const added = classValidatorRecordsOf(partial).find(
    (record) => isCondition(record) && !copied.includes(record.constraints),
  )
  const applies = added?.constraints?.[0] as ((bean: object, value: unknown) => boolean) | undefined
  return added && applies?.({ [added.propertyName]: null }, null)
}

const warners = new WeakMap<object, (message: string) => void>()

function warnOnce(heir: BeanType, problem: string): void {
  const warn = cached(warners, heir as Class, () => onceEach((message) => console.warn(message)))
  warn(`${nameOf(heir)} ${problem}`)
}
