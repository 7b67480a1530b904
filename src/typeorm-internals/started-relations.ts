// Some facts about a relation are known only once TypeORM has built its metadata, and `validate` and the request
// classes have no data source to ask. So the facts are noted here as each data source starts. For an entity that comes
// from an `EntitySchema`, this is also the only way to get from its class or name to its relations.
import type { DataSource, EntityMetadata } from 'typeorm'
import { noteChangeTo } from '../metadata/declarations.js'
import { type EntitySchemaLike, hierarchyOf, nameOf, toBeanType, type TypeReference } from '../metadata/types.js'
import { shared } from '../shared.js'
import { cached, isObject } from '../support.js'
import { isSqlite } from './drivers.js'
import { typeorm } from './exports.js'
import type { ColumnMetadata, EmbeddedMetadata, RelationMetadata } from './metadata.js'

/** What is noted of one relation. It refers to none of TypeORM's metadata, which would keep the data source alive. */
interface StartedRelation {
  readonly isLazy: boolean
  /**
   * If the related entity comes from an `EntitySchema`, an equivalent schema. The original may have been loaded by a
   * glob, where we cannot reach it.
   */
  readonly targetSchema?: EntitySchemaLike | undefined
  /** For each join column, the property that holds the same value, such as `authorId`, if there is one. */
  readonly joinProperties?: readonly (string | undefined)[]
  readonly driver?: DriverTraits
}

/** What a request needs to know of the driver, to give a related row's key in a form that finds the row. */
export interface DriverTraits {
  readonly loadsBigintAsNumber: boolean
  /** On PostgreSQL, looking for a value that its column could not hold is an error. */
  readonly isPostgres: boolean
}

type Relations = Map<string, StartedRelation>

/** The relations of each class or `EntitySchema`, and of each entity that has only a name. */
const noted = shared('relations', () => ({
  byIdentity: new WeakMap<object, Relations>(),
  byName: new Map<string, Relations>(),
}))

const notedFor = (holder: TypeReference): Relations | undefined =>
  typeof holder === 'string' ? noted.byName.get(holder) : noted.byIdentity.get(holder)

function note(holder: TypeReference, property: string, relation: StartedRelation): void {
  const relations =
    typeof holder === 'string'
      ? cached(noted.byName, holder, () => new Map())
      : cached(noted.byIdentity, holder, () => new Map())
  relations.set(property, relation)
}

export function noteRelations(dataSource: DataSource): void {
  const driver = {
    loadsBigintAsNumber: loadsBigintsAsNumbers(dataSource),
    isPostgres: dataSource.options.type === 'postgres',
  }
  const decorated = new Set<unknown>(typeorm.getMetadataArgsStorage().tables.map(({ target }) => target))
  const schemas = new Map<EntityMetadata, EntitySchemaLike>()
  const entries = Object.values<unknown>((dataSource.options.entities ?? {}) as Record<string, unknown>).flat()
  const listedSchemas = new Map(entries.filter(isSchema).map((schema) => [nameOf(toBeanType(schema)), schema]))
  for (const relation of dataSource.entityMetadatas.flatMap(({ relations }) => relations)) {
    const { embeddedMetadata, entityMetadata, inverseEntityMetadata: target, propertyName, isLazy } = relation
    const owner = embeddedMetadata?.type ?? entityMetadata.target
    // A model that was cached before we knew that the relation is lazy would load it, and has to be rebuilt.
    if (isLazy && typeof owner !== 'string' && !relationOf(owner, propertyName)?.isLazy) noteChangeTo(owner)
    const joinColumns = relation.isWithJoinColumn ? relation.joinColumns : []
    const joinProperties = joinColumns.map((column) => (column.isVirtual ? undefined : column.propertyName))
    const targetSchema = decorated.has(target.target) ? undefined : cached(schemas, target, () => schemaOf(target))
    const started = { isLazy, joinProperties, driver, targetSchema }
    // Two data sources may use one name for different entities. So where we have the `EntitySchema` object itself, the
    // target is noted under that object alone.
    const listed = embeddedMetadata ? undefined : listedSchemas.get(entityMetadata.name)
    if (listed) note(listed, propertyName, started)
    note(owner, propertyName, listed ? { ...started, targetSchema: undefined } : started)
  }
}

export const isSchema = (value: unknown): value is EntitySchemaLike => isObject(value) && isObject(value.options)

/**
 * What is known of a relation, or undefined for any other property. Before a data source has started, only a
 * decorator's `isLazy` is known.
 */
export function relationOf(holder: TypeReference, property: string): StartedRelation | undefined {
  const ofSchema = typeof holder === 'object' ? notedFor(holder)?.get(property) : undefined
  if (ofSchema) return ofSchema
  const owners = hierarchyOf(toBeanType(holder))
  return (
    owners.map((owner) => notedFor(owner)?.get(property)).findLast(Boolean) ??
    typeorm
      .getMetadataArgsStorage?.()
      .relations.find((relation) => relation.propertyName === property && owners.includes(relation.target))
  )
}

function loadsBigintsAsNumbers(dataSource: DataSource): boolean {
  const { driver, options } = dataSource
  const { postgres } = driver as { postgres?: { types?: { getTypeParser?(oid: number): (text: string) => unknown } } }
  const INT8 = 20
  if (postgres) return typeof postgres.types?.getTypeParser?.(INT8)('1') === 'number'
  if (options.type === 'mysql' || options.type === 'mariadb')
    return options.supportBigNumbers === false || options.bigNumberStrings === false
  return isSqlite(dataSource)
}

function schemaOf(entity: EntityMetadata, within?: EmbeddedMetadata): EntitySchemaLike {
  const isHere = ({ embeddedMetadata }: ColumnMetadata | RelationMetadata): boolean => embeddedMetadata === within
  const byName = <T extends { propertyName: string }>(all: readonly T[], describe: (one: T) => object): object =>
    Object.fromEntries(all.map((one) => [one.propertyName, describe(one)]))
  const type = within?.type ?? entity.target
  const options = {
    name: typeof type === 'string' ? type : type.name,
    target: typeof type === 'string' ? undefined : type,
    columns: byName(
      entity.columns.filter((column) => isHere(column) && !column.isVirtual),
      columnOptionsOf,
    ),
    embeddeds: byName((within ?? entity).embeddeds, (inner) => ({
      schema: schemaOf(entity, inner),
      array: inner.isArray,
    })),
    relations: byName(entity.relations.filter(isHere), (relation) => ({
      type: relation.relationType,
      target: relation.inverseEntityMetadata.name,
      nullable: relation.isNullable,
      joinColumn: relation.isWithJoinColumn,
      treeParent: relation.isTreeParent,
    })),
  }
  return { options }
}

function columnOptionsOf(column: ColumnMetadata): object {
  const { type, length, precision, scale, unsigned, transformer, isCreateDate, isUpdateDate, isDeleteDate } = column
  const isSetByTypeOrm = isCreateDate || isUpdateDate || isDeleteDate || column.isVersion || column.isVirtualProperty
  return {
    ...{ type, length, precision, scale, unsigned, transformer },
    name: column.databaseName,
    primary: column.isPrimary,
    nullable: column.isNullable,
    default: column.default,
    enum: column.enum,
    array: column.isArray,
    insert: column.isInsert,
    generated: column.isGenerated || isSetByTypeOrm || !!column.asExpression,
  }
}
