import { type EntityMetadata, getMetadataArgsStorage } from 'typeorm'
import { isRequired } from '../constraints/predicates.js'
import { factsOf } from '../metadata/constraint.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import type { BeanModel, Rule } from '../metadata/model.js'
import { type BeanType, hierarchyOf } from '../metadata/types.js'
import type { ColumnMetadata, EmbeddedMetadata, RelationMetadata } from '../typeorm-internals/active-plugin.js'

/** How one property is stored. */
export type Slot =
  | { readonly kind: 'column'; readonly column: ColumnMetadata }
  | { readonly kind: 'relation'; readonly relation: RelationMetadata }
  /** An optional one counts as absent, and its rules do not apply, when all its columns are null. */
  | { readonly kind: 'embedded'; readonly shape: Shape; readonly isOptional: boolean; readonly isRequired: boolean }

/** An entity or an embedded object: its constraints beside its storage. */
export interface Shape {
  readonly model: BeanModel
  readonly slots: ReadonlyMap<string, Slot>
  /** A blank instance, made as TypeORM makes one for a loaded row. */
  readonly create: () => object
}

/** Whether a rule holds for every stored row, rather than for some writes only. */
export type Invariance = (rule: Rule, model: BeanModel) => boolean

export function rootOf(metadata: EntityMetadata): EntityMetadata {
  return metadata.tableType === 'entity-child' ? rootOf(metadata.parentEntityMetadata) : metadata
}

/** The entities that share a table with this one and inherit from it, itself first. */
export function familyOf(metadata: EntityMetadata): EntityMetadata[] {
  return [metadata, ...metadata.childEntityMetadatas]
}

/** The column as its table has it. A single-table subclass has copies of its embedded columns. */
export function tableColumnOf(column: ColumnMetadata, metadata: EntityMetadata): ColumnMetadata {
  return rootOf(metadata).findColumnWithDatabaseName(column.databaseName) ?? column
}

function demandsValue({ constraint }: Rule): boolean {
  return isRequired(factsOf(constraint))
}

/** Must be called before any column is made NOT NULL, which would make optional embedded objects look required. */
export function shapeOf(metadata: EntityMetadata, models: ModelRepository, isInvariant: Invariance): Shape {
  const build = (
    type: BeanType,
    within: EmbeddedMetadata | undefined,
    embeddeds: readonly EmbeddedMetadata[],
  ): Shape => {
    const model = models.of(type)
    const slots = new Map<string, Slot>()
    const isHere = ({ embeddedMetadata }: ColumnMetadata | RelationMetadata): boolean =>
      embeddedMetadata?.propertyPath === within?.propertyPath
    for (const column of metadata.columns.filter(isHere)) slots.set(column.propertyName, { kind: 'column', column })
    for (const relation of metadata.relations.filter(isHere))
      slots.set(relation.propertyName, { kind: 'relation', relation })
    for (const embedded of embeddeds.filter(({ isArray }) => !isArray)) {
      const rules = model.members.filter(({ name }) => name === embedded.propertyName).flatMap((member) => member.rules)
      const isRequired = rules.some((rule) => demandsValue(rule) && isInvariant(rule, model))
      const isOptional =
        !isRequired && embedded.columnsFromTree.every((column) => tableColumnOf(column, metadata).isNullable)
      const shape = build(embedded.type, embedded, embedded.embeddeds)
      slots.set(embedded.propertyName, { kind: 'embedded', shape, isOptional, isRequired })
    }
    const loading = { fromDeserializer: true }
    return {
      model,
      slots,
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

/** The metadata of a single-table parent also lists the embedded objects of its subclasses. */
function belongsToSubclass({ propertyName }: EmbeddedMetadata, metadata: EntityMetadata, type: BeanType): boolean {
  if (metadata.childEntityMetadatas.length === 0) return false
  const owners: unknown[] = hierarchyOf(type)
  return !getMetadataArgsStorage().embeddeds.some(
    (args) => args.propertyName === propertyName && owners.includes(args.target),
  )
}
