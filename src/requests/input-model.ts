import { inForms, SCALAR_CONVERSIONS } from '../columns/forms.js'
import { type RequestType, requestTypeOf } from '../columns/requests.js'
import type { Takes } from '../columns/type.js'
import { specOf } from '../constraints/built-in.js'
import { onNullable } from '../entities/shape.js'
import type { ConstraintSpec, Review } from '../metadata/constraint.js'
import { EVERY_GROUP } from '../metadata/groups.js'
import type { Meaning } from '../metadata/meaning.js'
import { type BeanModel, type Member, type Rule, withoutCascades } from '../metadata/model.js'
import { narrowed, viewWith } from '../metadata/narrowing.js'
import { type Class, toBeanType, type TypeReference } from '../metadata/types.js'
import { ownValueOf, UNKNOWN, type UnknownReads } from '../metadata/unknown.js'
import { formsOf, isBuiltIn, mapLeaves } from '../rows/reviews.js'
import { cached, isDate, isList, isMissing, isObject } from '../support.js'
import { declaredPropertiesOf, type DeclaredProperty } from '../typeorm-internals/declared-properties.js'
import { columnTypeOf, type DeclaredColumn, type InnerClasses, isNullable, storedAsOf } from './stored-as.js'

/** `NewRow` is an insert without the key, and `Reference` the key alone. Both are for the other end of a relation. */
export type InputKind = 'Insert' | 'Update' | 'NewRow' | 'Reference'

interface InputPlan extends InnerClasses {
  readonly kind: InputKind
  readonly properties: ReadonlyMap<string, DeclaredProperty>
  readonly pick: readonly string[] | undefined
  readonly omit: readonly string[]
  /** The class of the same kind for an embedded object. */
  readonly inputOf: (embedded: TypeReference) => Class
}

/** The entity's model for the properties that a request may carry, with what their columns state. */
export function inputModelOf(entity: BeanModel, plan: InputPlan): BeanModel {
  const { kind, properties, pick, omit } = plan
  const includes = (name: string): boolean =>
    !omit.includes(name) && (pick ? pick.includes(name) : isTakenUnpicked(properties.get(name), kind))
  const isOptional = (name: string): boolean =>
    kind === 'Update' || (kind !== 'Reference' && isFilledIn(properties.get(name)))
  const fill = (name: string): unknown => missingValueOf(properties.get(name), kind)
  const complete = (name: string, value: unknown, reads: UnknownReads): unknown =>
    completed(properties.get(name), value, kind, reads)

  const declared = entity.members.map((member) =>
    member.kind === 'field' ? asJudgedInWrite(member, properties.get(member.name)) : member,
  )
  const names = [
    ...new Set([...properties.keys(), ...declared.filter(({ kind }) => kind === 'field').map(({ name }) => name)]),
  ]
  const members = [
    ...names.flatMap((name) => [
      ...declared.filter((member) => member.kind === 'field' && member.name === name),
      ...(properties.has(name) ? [definitionOf(name, entity, plan)] : []),
    ]),
    ...declared.filter(({ kind }) => kind !== 'field'),
  ]
  const skipperOf = (name: string) => (isOptional(name) ? isLeftOut : undefined)
  return { ...entity, members: narrowed({ ...entity, members }, { known: names, includes, skipperOf, fill, complete }) }
}

/** Null is not left out: it would be written to the column, so it is checked. */
const isLeftOut = (value: unknown): boolean => value === undefined

/**
 * What a rule about several properties sees for one that the body lacks. That is the value which the row will get, or
 * `UNKNOWN` if only the database can say.
 */
function missingValueOf(property: DeclaredProperty | undefined, kind: InputKind): unknown {
  if (kind === 'Update') return UNKNOWN
  if (property?.kind !== 'column') return undefined
  if (!isFilledIn(property)) return null
  const fallback: unknown = property.options.transformer ? undefined : property.options.default
  return ['string', 'number', 'boolean'].includes(typeof fallback) ? fallback : UNKNOWN
}

/**
 * An embedded object as the rules of its holder see it, with `missingValueOf` in place of each property that it lacks.
 */
function completed(
  property: DeclaredProperty | undefined,
  value: unknown,
  kind: InputKind,
  reads: UnknownReads,
): unknown {
  if (property?.kind !== 'embedded' || !isObject(value) || isList(value)) return value
  const inner = cached(propertiesOfEmbeddeds, property, () => declaredPropertiesOf(property.type))
  return viewWith(toBeanType(property.type), [...new Set([...inner.keys(), ...Object.keys(value)])], reads, (name) => {
    const own = ownValueOf(value, name)
    return own === undefined ? missingValueOf(inner.get(name), kind) : completed(inner.get(name), own, kind, reads)
  })
}

const propertiesOfEmbeddeds = new WeakMap<object, ReadonlyMap<string, DeclaredProperty>>()

/**
 * Whether a class has this property where no `pick` is given. `property` is undefined for one that has rules and is not
 * stored.
 */
function isTakenUnpicked(property: DeclaredProperty | undefined, kind: InputKind): boolean {
  if (kind === 'Reference') return property !== undefined && hasColumn(property, ({ options }) => !!options.primary)
  if (property?.kind !== 'column') return property === undefined || property.kind === 'embedded'
  const { options, isMaintained } = property
  // With a key, `save` would go to whichever row the body names.
  if (options.primary && kind !== 'Insert') return false
  return !isMaintained && options[kind === 'Update' ? 'update' : 'insert'] !== false
}

/** Whether TypeORM or the database gives the column a value if an insert has none. */
function isFilledIn(property: DeclaredProperty | undefined): boolean {
  return property?.kind === 'column' && (property.isMaintained || !isMissing(property.options.default))
}

/** Whether some column of a property, or of the embedded object in it, passes a test. */
function hasColumn(property: DeclaredProperty, test: (column: DeclaredColumn) => boolean): boolean {
  if (property.kind === 'embedded')
    return [...declaredPropertiesOf(property.type).values()].some((inner) => hasColumn(inner, test))
  return property.kind === 'column' && test(property)
}

/**
 * A member with the rules that follow from a property's column, relation or embedded object, such as NOT NULL and a
 * length. As in a write, they are reported only for a value that no declared rule has refused.
 */
function definitionOf(name: string, { type: host, members }: BeanModel, plan: InputPlan): Member {
  const { kind, properties, inputOf } = plan
  const property = properties.get(name)!
  const rules: Rule[] = []
  const state = (constraint: string, meaning: Meaning, { message, attributes = {} }: Partial<Takes> = {}): void => {
    rules.push({
      constraint: specOf(constraint, attributes, { message }, { meaning, isFallback: true }),
      host,
      groups: [EVERY_GROUP],
    })
  }
  const refusesNull =
    property.kind === 'relation'
      ? property.isRequired
      : hasColumn(property, ({ options }) => !isNullable(options) && !options.transformer)
  // An insert may leave a whole embedded object out if none of its columns needs a value from the body.
  const isNeeded =
    property.kind !== 'embedded' ||
    kind === 'Update' ||
    kind === 'Reference' ||
    hasColumn(property, (column) => !isNullable(column.options) && !isFilledIn(column) && isTakenUnpicked(column, kind))
  if (refusesNull && isNeeded) state('NotNull', [{ kind: 'required' }])

  const member: Member = {
    kind: 'field',
    name,
    read: undefined,
    rules,
    storedAs: storedAsOf(name, property, members, plan),
  }
  if (property.kind === 'column') {
    const { options } = property
    const type = columnTypeOf(property)
    if (type) {
      // PostgreSQL fails the lookup of a key that its column could not hold, so there a key has that database's limits.
      const { checks } = plan.driver?.isPostgres ? requestTypeOf(options, 'postgres') : type
      for (const { fact, takes } of checks) state('Fits', [fact], takes)
    } else if (!isNullable(options)) {
      // Nothing says which values a transformer takes, but a request still has to bring one.
      state('NotNull', [{ kind: 'required' }])
    }
    return member
  }
  if (property.kind !== 'embedded') return member
  state('Valid', [{ kind: 'type', type: property.isArray ? 'array' : 'object' }])
  const conversions = members.find((other) => other.name === name && other.cascade)?.cascade?.conversions ?? new Map()
  return { ...member, cascade: { type: () => inputOf(property.type), conversions } }
}

/**
 * Adjusts the entity's own rules for a property to its column, so that a request gets the verdict that a write would
 * give.
 */
function asJudgedInWrite(member: Member, property: DeclaredProperty | undefined): Member {
  if (property?.kind === 'embedded') return withoutCascades(member)
  if (property?.kind !== 'column')
    return property?.kind === 'relation' && !property.isRequired ? onNullable(member) : member
  const own = isNullable(property.options) ? onNullable(member) : member
  const { rounding, moment } = columnTypeOf(property) ?? {}
  if (!rounding && !moment) return own
  const reviewPasses: Meaning = rounding ? [{ kind: 'test', test: rounding.keeps }] : []
  return mapLeaves(own, (leaf) =>
    isBuiltIn(leaf)
      ? { ...leaf, review: rounding ? alsoRounded(rounding) : asLoaded(leaf, moment), reviewPasses }
      : leaf,
  )
}

/** A decimal column rounds its value, so a value that passes a rule has to pass it after rounding too. */
const alsoRounded =
  ({ keeps, round }: NonNullable<RequestType['rounding']>): Review =>
  (value, _, check) => {
    const failures = check(value)
    const stored =
      isList(failures) && failures.length === 0 && !isMissing(value) && !keeps(value) ? round(value) : undefined
    return typeof stored === 'string' ? check(typeof value === 'number' ? Number(stored) : stored) : failures
  }

/**
 * TypeORM loads a day as text and an instant as a `Date`. A value in that form must not fail just because a rule asks
 * for the other form, so it is converted and tried again.
 */
const asLoaded =
  (leaf: ConstraintSpec, moment: RequestType['moment']): Review =>
  (value, _, check) => {
    const failures = check(value)
    const [other] =
      isList(failures) && failures.length > 0 && (moment === 'day' ? typeof value === 'string' : isDate(value))
        ? inForms(value, formsOf(leaf), SCALAR_CONVERSIONS)
        : []
    return other === undefined ? failures : check(other)
  }
