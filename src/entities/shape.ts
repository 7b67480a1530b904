import type { EntityMetadata } from 'typeorm'
import type { ColumnModel, ColumnModels } from '../columns/model.js'
import { isRequired } from '../constraints/predicates.js'
import { factsOf } from '../metadata/constraint.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { type BeanModel, hasCascade, mapCascades, type Member, type Rule } from '../metadata/model.js'
import { type BeanType, hierarchyOf } from '../metadata/types.js'
import { declaredOptionsOf } from '../typeorm-internals/declared-properties.js'
import { isMongo } from '../typeorm-internals/drivers.js'
import { typeorm } from '../typeorm-internals/exports.js'
import type { ColumnMetadata, EmbeddedMetadata, RelationMetadata } from '../typeorm-internals/metadata.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import { tableColumnOf } from './inheritance.js'

/** How one property is stored. */
export type Slot =
  | { readonly kind: 'column'; readonly column: ColumnMetadata; readonly model: ColumnModel }
  /** `keys` are its join columns. */
  | { readonly kind: 'relation'; readonly relation: RelationMetadata; readonly keys: readonly ColumnModel[] }
  /** An optional one counts as absent, and its rules do not apply, when all its columns are null. */
  | { readonly kind: 'embedded'; readonly shape: Shape; readonly isOptional: boolean; readonly isRequired: boolean }

/**
 * A column's slot. It builds the column's model on first use, because most are not needed while the data source starts.
 */
class ColumnSlot {
  readonly kind = 'column'
  readonly #modelOf: ColumnModels
  #model: ColumnModel | undefined

  constructor(
    readonly column: ColumnMetadata,
    modelOf: ColumnModels,
  ) {
    this.#modelOf = modelOf
  }

  get model(): ColumnModel {
    return (this.#model ??= this.#modelOf(this.column))
  }
}

/** An entity or an embedded object: its constraints beside its storage. */
export interface Shape {
  readonly model: BeanModel
  readonly slots: ReadonlyMap<string, Slot>
  /** The `@RelationId` properties, which TypeORM fills as it loads a row and never writes. */
  readonly relationIds: ReadonlyMap<string, RelationMetadata>
  /** A blank instance, made as TypeORM makes one for a loaded row. */
  readonly create: () => object
}

/** Whether a rule holds for every stored row, rather than for some writes only. */
export type Invariance = (rule: Rule, model: BeanModel) => boolean

/** The slot at a path such as `end` or `address.city`. */
export function slotAt(shape: Shape, path: string): Slot | undefined {
  const [name = '', ...rest] = path.split('.')
  const slot = shape.slots.get(name)
  return rest.length === 0 ? slot : slot?.kind === 'embedded' ? slotAt(slot.shape, rest.join('.')) : undefined
}

/**
 * Whether the class is known to have the property at this path. The path is followed into embedded objects, but not
 * into a JSON value or a relation, whose properties are not known here.
 */
export function hasProperty(shape: Shape, path: string): boolean {
  const [name = '', ...rest] = path.split('.')
  const slot = shape.slots.get(name)
  if (slot?.kind === 'embedded' && rest.length > 0) return hasProperty(slot.shape, rest.join('.'))
  return (
    !!slot ||
    shape.relationIds.has(name) ||
    shape.model.members.some((member) => member.name === name) ||
    name in shape.create()
  )
}

/** The shape, and those of the embedded objects in it at any depth. */
export function withEmbedded(shape: Shape): Shape[] {
  const inner = [...shape.slots.values()].flatMap((slot) => (slot.kind === 'embedded' ? withEmbedded(slot.shape) : []))
  return [shape, ...inner]
}

function demandsValue({ constraint }: Rule): boolean {
  return isRequired(factsOf(constraint))
}

/**
 * Pairs an entity's rules with its columns, relations and embedded objects. It must be called before our rules make any
 * column NOT NULL, since that would make an optional embedded object look required.
 */
export function shapeOf(
  metadata: EntityMetadata,
  models: ModelRepository,
  modelOf: ColumnModels,
  isInvariant: Invariance,
): Shape {
  const isDocument = isMongo(dataSourceOf(metadata))
  const build = (
    type: BeanType,
    within: EmbeddedMetadata | undefined,
    embeddeds: readonly EmbeddedMetadata[],
  ): Shape => {
    const slots = new Map<string, Slot>()
    const isHere = ({ embeddedMetadata }: ColumnMetadata | RelationMetadata): boolean =>
      embeddedMetadata?.propertyPath === within?.propertyPath
    for (const column of metadata.columns.filter(isHere))
      slots.set(column.propertyName, new ColumnSlot(column, modelOf))
    for (const relation of metadata.relations.filter(isHere))
      slots.set(relation.propertyName, {
        kind: 'relation',
        relation,
        keys: relation.isWithJoinColumn ? relation.joinColumns.map(modelOf) : [],
      })
    const arrays = isDocument ? embeddeds.filter(({ isArray }) => isArray) : []
    const model = withEmbeddedArrays(allowingForNullable(models.of(type), slots), arrays)
    const relationIds = new Map(
      (within ?? metadata).relationIds.map(({ propertyName, relation }) => [propertyName, relation]),
    )
    for (const embedded of embeddeds.filter(({ isArray }) => !isArray)) {
      const rules = model.members
        .filter(({ name, condition }) => name === embedded.propertyName && !condition)
        .flatMap((member) => member.rules)
      const isRequired = rules.some((rule) => demandsValue(rule) && isInvariant(rule, model))
      const isOptional =
        !isRequired &&
        (isDocument || embedded.columnsFromTree.every((column) => tableColumnOf(column, metadata).isNullable))
      const shape = build(embedded.type, embedded, embedded.embeddeds)
      slots.set(embedded.propertyName, { kind: 'embedded', shape, isOptional, isRequired })
    }
    const loading = { fromDeserializer: true }
    return {
      model,
      slots,
      relationIds,
      create: () => (within ? within.create(loading) : metadata.create(undefined, loading)) as object,
    }
  }
  const type = metadata.target
  return build(
    type,
    undefined,
    metadata.embeddeds.filter((embedded) => !belongsToSubclass(embedded, metadata, type)),
  )
}

/**
 * On MongoDB, an array of embedded documents has no slot. This gives it a cascade instead, so that its elements are
 * validated with or without `@Valid`.
 */
function withEmbeddedArrays(model: BeanModel, arrays: readonly EmbeddedMetadata[]): BeanModel {
  const members = [...model.members]
  for (const { propertyName: name, type } of arrays) {
    const at = members.findIndex((member) => member.name === name && hasCascade(member))
    const declared = members[at]
    if (declared)
      members[at] = mapCascades(declared, (cascade) =>
        (cascade.type?.() ?? Object) === Object ? { ...cascade, type: () => type } : cascade,
      )
    else
      members.push({
        kind: 'field',
        name,
        read: undefined,
        rules: [],
        cascade: { type: () => type, conversions: new Map() },
      })
  }
  return { ...model, members }
}

/** The metadata of a single-table parent also lists the embedded objects of its subclasses. */
function belongsToSubclass({ propertyName }: EmbeddedMetadata, metadata: EntityMetadata, type: BeanType): boolean {
  if (metadata.childEntityMetadatas.length === 0) return false
  const owners: unknown[] = hierarchyOf(type)
  return !typeorm
    .getMetadataArgsStorage()
    .embeddeds.some((args) => args.propertyName === propertyName && owners.includes(args.target))
}

/**
 * Whether the application declared the column nullable. The metadata alone cannot say, because TypeORM makes every
 * column of a single-table subclass nullable.
 */
function isDeclaredNullable(slot: Slot | undefined): boolean {
  if (slot?.kind !== 'column') return slot?.kind === 'relation' && slot.relation.isNullable
  const { isNullable, isDeleteDate, target, propertyName } = slot.column
  const declared = declaredOptionsOf(target, propertyName)
  return isNullable && (isDeleteDate || !declared || declared.nullable === true)
}

function allowingForNullable(model: BeanModel, slots: ReadonlyMap<string, Slot>): BeanModel {
  const dependsOnNullability = ({ rules }: Member): boolean =>
    rules.some(({ constraint }) => constraint.ifNullable !== undefined)
  const members = model.members.map((member) =>
    dependsOnNullability(member) && isDeclaredNullable(slots.get(member.name)) ? onNullable(member) : member,
  )
  return { ...model, members }
}

/** The member's rules for a nullable column, where a constraint with `ifNullable` is replaced by that, or dropped. */
export function onNullable(member: Member): Member {
  const rules = member.rules.flatMap((rule) => {
    const { ifNullable: constraint = rule.constraint } = rule.constraint
    return constraint ? { ...rule, constraint } : []
  })
  return { ...member, rules }
}
