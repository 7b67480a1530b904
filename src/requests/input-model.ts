import type { ColumnOptions } from 'typeorm'
import { inForms, SCALAR_CONVERSIONS } from '../columns/forms.js'
import { type RequestType, requestTypeOf } from '../columns/requests.js'
import { specOf } from '../constraints/built-in.js'
import { onNullable } from '../entities/shape.js'
import type { ConstraintSpec, Review } from '../metadata/constraint.js'
import { EVERY_GROUP } from '../metadata/groups.js'
import type { Meaning } from '../metadata/meaning.js'
import { type BeanModel, type Member, type Rule, withoutCascades } from '../metadata/model.js'
import { narrowed, viewWith } from '../metadata/narrowing.js'
import { type Class, toBeanType, type TypeReference } from '../metadata/types.js'
import { UNKNOWN, type UnknownReads } from '../metadata/unknown.js'
import { formsOf, isBuiltIn, mapLeaves } from '../rows/reviews.js'
import { cached, isList, isMissing, isObject } from '../support.js'
import { declaredPropertiesOf, type DeclaredProperty } from '../typeorm-internals/declared-properties.js'

export interface InputPlan {
  readonly kind: 'Insert' | 'Update'
  readonly properties: ReadonlyMap<string, DeclaredProperty>
  readonly pick: readonly string[] | undefined
  readonly omit: readonly string[]
  /** The class of the same kind for an embedded object. */
  readonly inputOf: (embedded: TypeReference) => Class
}

const isNullable = ({ nullable, default: fallback }: ColumnOptions): boolean => nullable ?? fallback === null

/** The entity's model for the properties that a request may carry, with what their columns state. */
export function inputModelOf(entity: BeanModel, plan: InputPlan): BeanModel {
  const { kind, properties, pick, omit } = plan
  const includes = (name: string): boolean =>
    !omit.includes(name) && (pick ? pick.includes(name) : isWritten(properties.get(name), kind))
  const isOptional = (name: string): boolean => kind === 'Update' || isFilledIn(properties.get(name))
  const fill = (name: string): unknown => missingValueOf(properties.get(name), kind)
  const complete = (name: string, value: unknown, reads: UnknownReads): unknown =>
    completed(properties.get(name), value, kind, reads)

  const declared = entity.members.map((member) =>
    member.kind === 'field' ? forProperty(member, properties.get(member.name)) : member,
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
  const skips = (name: string, value: unknown): boolean => value === undefined && isOptional(name)
  return { ...entity, members: narrowed({ ...entity, members }, { known: names, includes, skips, fill, complete }) }
}

/** What the row will have where a body has nothing. */
function missingValueOf(property: DeclaredProperty | undefined, kind: InputPlan['kind']): unknown {
  if (kind === 'Update') return UNKNOWN
  if (property?.kind !== 'column') return undefined
  if (!isFilledIn(property)) return null
  const fallback: unknown = property.options.transformer ? undefined : property.options.default
  return ['string', 'number', 'boolean'].includes(typeof fallback) ? fallback : UNKNOWN
}

/** An embedded object as the rules of its holder are to see it, with the same in place of what it lacks. */
function completed(
  property: DeclaredProperty | undefined,
  value: unknown,
  kind: InputPlan['kind'],
  reads: UnknownReads,
): unknown {
  if (property?.kind !== 'embedded' || !isObject(value) || isList(value)) return value
  const inner = cached(propertiesOfEmbeddeds, property, () => declaredPropertiesOf(property.type))
  return viewWith(toBeanType(property.type), [...new Set([...inner.keys(), ...Object.keys(value)])], reads, (name) => {
    const own: unknown = Object.getOwnPropertyDescriptor(value, name)?.value
    return own === undefined ? missingValueOf(inner.get(name), kind) : completed(inner.get(name), own, kind, reads)
  })
}

const propertiesOfEmbeddeds = new WeakMap<object, ReadonlyMap<string, DeclaredProperty>>()

function isWritten(property: DeclaredProperty | undefined, kind: InputPlan['kind']): boolean {
  if (property?.kind !== 'column') return property === undefined || property.kind === 'embedded'
  return !property.isMaintained && property.options[kind === 'Insert' ? 'insert' : 'update'] !== false
}

function isFilledIn(property: DeclaredProperty | undefined): boolean {
  return property?.kind === 'column' && (property.isMaintained || !isMissing(property.options.default))
}

/** Whether some column of a property, or of the embedded object in it, passes a test. */
function hasColumn(
  property: DeclaredProperty,
  test: (column: Extract<DeclaredProperty, { kind: 'column' }>) => boolean,
): boolean {
  if (property.kind === 'embedded')
    return [...declaredPropertiesOf(property.type).values()].some((inner) => hasColumn(inner, test))
  return property.kind === 'column' && test(property)
}

/** The rules that a property's definition states. As in a write, they speak only where no declared rule has. */
function definitionOf(
  name: string,
  { type: host, members }: BeanModel,
  { kind, properties, inputOf }: InputPlan,
): Member {
  const property = properties.get(name)!
  const rules: Rule[] = []
  const state = (
    constraint: string,
    meaning: Meaning,
    { message, attributes = {} }: Partial<RequestType['takes']> = {},
  ): number =>
    rules.push({
      constraint: specOf(constraint, attributes, { message }, { meaning, isFallback: true }),
      host,
      groups: [EVERY_GROUP],
    })
  const refusesNull =
    property.kind === 'relation'
      ? property.isRequired
      : hasColumn(property, ({ options }) => !isNullable(options) && !options.transformer)
  const isNeeded =
    property.kind !== 'embedded' ||
    kind === 'Update' ||
    hasColumn(property, (column) => !isNullable(column.options) && !isFilledIn(column))
  if (refusesNull && isNeeded) state('NotNull', [{ kind: 'required' }])

  const member: Member = { kind: 'field', name, read: undefined, rules }
  if (property.kind === 'column') {
    const { options } = property
    const { facts, takes } = requestTypeOf(options)
    // What a transformer takes is its own business, but a request still has to bring something.
    if (!options.transformer) state('Fits', facts, takes)
    else if (!isNullable(options)) state('NotNull', [{ kind: 'required' }])
    return member
  }
  if (property.kind !== 'embedded')
    return { ...member, contentType: property.kind === 'relation' ? property.target : undefined }
  state('Valid', [{ kind: 'type', type: property.isArray ? 'array' : 'object' }])
  const conversions = members.find((other) => other.name === name && other.cascade)?.cascade?.conversions ?? new Map()
  return { ...member, cascade: { type: () => inputOf(property.type), conversions } }
}

/** The entity's own rules, as a write would judge them for this column. */
function forProperty(member: Member, property: DeclaredProperty | undefined): Member {
  if (property?.kind === 'embedded') return withoutCascades(member)
  if (property?.kind !== 'column')
    return property?.kind === 'relation' && !property.isRequired ? onNullable(member) : member
  const own = isNullable(property.options) ? onNullable(member) : member
  const { rounded, isDay } = requestTypeOf(property.options)
  if (property.options.transformer || !(rounded ?? isDay)) return own
  return mapLeaves(own, (leaf) =>
    isBuiltIn(leaf) ? { ...leaf, review: rounded ? alsoRounded(rounded) : asDay(leaf) } : leaf,
  )
}

const alsoRounded =
  (rounded: NonNullable<RequestType['rounded']>): Review =>
  (value, _, check) => {
    const failures = check(value)
    const stored = isList(failures) && failures.length === 0 && !isMissing(value) ? rounded(value) : undefined
    return typeof stored === 'string' ? check(typeof value === 'number' ? Number(stored) : stored) : failures
  }

/** A day is loaded as text, which is then as good as the form that a rule asks for. */
const asDay =
  (leaf: ConstraintSpec): Review =>
  (value, _, check) => {
    const failures = check(value)
    const [other] =
      isList(failures) && failures.length > 0 && typeof value === 'string'
        ? inForms(value, formsOf(leaf), SCALAR_CONVERSIONS)
        : []
    return other === undefined ? failures : check(other)
  }
