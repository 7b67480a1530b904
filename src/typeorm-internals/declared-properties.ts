import type { ColumnOptions, EntitySchemaOptions, JoinColumnOptions, RelationOptions } from 'typeorm'
import { isClassSyntax } from '../metadata/decoration-site.js'
import { type BeanType, type Class, type EntitySchemaLike, hierarchyOf, type TypeReference } from '../metadata/types.js'
import { isList, isObject } from '../support.js'
import { typeorm } from './exports.js'
import { isSchema, relationOf } from './started-relations.js'

/** What TypeORM's decorators, or an `EntitySchema`, say of a property. No data source is needed for this. */
export type DeclaredProperty =
  /** `isMaintained` means that TypeORM or the database supplies the value, as for a generated key or a version. */
  | { readonly kind: 'column'; readonly options: ColumnOptions; readonly isMaintained: boolean }
  | { readonly kind: 'embedded'; readonly type: TypeReference; readonly isArray: boolean }
  | DeclaredRelation
  | { readonly kind: 'relationId' }

export interface DeclaredRelation {
  readonly kind: 'relation'
  /** The related entity, or undefined if it is given by a name that no known entity has. */
  readonly target: () => TypeReference | undefined
  readonly isRequired: boolean
  readonly isList: boolean
  /** Whether the foreign key is in the target's rows: a one-to-many, or the inverse side of a one-to-one. */
  readonly isHeldByTarget: boolean
  readonly cascadesInsert: boolean
  readonly isTreeParent: boolean
  /** The target's property for the other side of the relation. */
  readonly inverseSide: () => string | undefined
  /** The join columns as they were declared. What TypeORM would fill in by default is missing. */
  readonly joinColumns: readonly JoinColumnOptions[]
}

type Entry = [string, DeclaredProperty]

/** A front end may put TypeORM's model shim in its place, whose decorators record nothing. */
export const recordsDecorators = (): boolean => typeof typeorm.getMetadataArgsStorage === 'function'

export function declaredPropertiesOf(type: TypeReference): Map<string, DeclaredProperty> {
  if (typeof type === 'object') return new Map(ofSchema(type))
  return new Map(recordsDecorators() ? ofClass(type) : [])
}

const MAINTAINED = [
  'generated',
  'asExpression',
  'createDate',
  'updateDate',
  'deleteDate',
  'version',
  'treeLevel',
  'objectId',
  'virtualProperty',
] as const

function ofClass(type: BeanType): Entry[] {
  const storage = typeorm.getMetadataArgsStorage()
  // TypeORM's filters expect the class itself first, and then its superclasses.
  const lineage = hierarchyOf(type).reverse()
  const isInLineage = ({ target }: { target?: unknown }): boolean => (lineage as unknown[]).includes(target)
  const generated = storage.generations.filter(isInLineage).map(({ propertyName }) => propertyName)
  const discriminators = storage.inheritances.filter(isInLineage).map(({ column }) => column?.name)
  // Where a property is declared twice, these filters give the declaration that TypeORM keeps.
  return [
    ...storage.filterColumns(lineage).map(({ propertyName: name, mode, options }): Entry => [
      name,
      {
        kind: 'column',
        options: withOwnDefault(options, type, name),
        isMaintained:
          mode !== 'regular' || !!options.asExpression || generated.includes(name) || discriminators.includes(name),
      },
    ]),
    ...storage
      .filterEmbeddeds(lineage)
      .map(({ propertyName, type, isArray }): Entry => [
        propertyName,
        { kind: 'embedded', type: type() as Class, isArray },
      ]),
    ...storage.filterRelations(lineage).map((relation): Entry => {
      const joinColumns = storage.filterJoinColumns(relation.target, relation.propertyName)
      return [
        relation.propertyName,
        declaredRelationOf({ ...relation, joinColumns }, () => targetOf(relation.type, type, relation.propertyName)),
      ]
    }),
    ...storage.filterRelationIds(lineage).map(({ propertyName }): Entry => [propertyName, { kind: 'relationId' }]),
  ]
}

/** The options of the `@Column` on one class's property. If there are several, this is the one that TypeORM uses. */
export function declaredOptionsOf(type: BeanType, property: string): ColumnOptions | undefined {
  return typeorm
    .getMetadataArgsStorage()
    .filterColumns(type)
    .find(({ propertyName }) => propertyName === property)?.options
}

/**
 * When an entity declares an inherited column again, TypeORM takes only the `default` from the new declaration, and
 * only if it is truthy.
 */
function withOwnDefault(inherited: ColumnOptions, type: BeanType, property: string): ColumnOptions {
  const own: unknown = declaredOptionsOf(type, property)?.default
  const isRegular = typeorm
    .getMetadataArgsStorage()
    .filterTables(type)
    .some((table) => table.type === 'regular')
  return own && isRegular ? { ...inherited, default: own } : inherited
}

/** What a decorator and an `EntitySchema` both say of a relation. */
interface RelationDeclaration {
  readonly relationType: string
  readonly options: Pick<RelationOptions, 'nullable' | 'cascade'>
  readonly inverseSideProperty?: string | ((properties: never) => unknown) | undefined
  readonly isTreeParent?: boolean | undefined
  readonly joinColumns: readonly JoinColumnOptions[]
}

function declaredRelationOf(declaration: RelationDeclaration, target: DeclaredRelation['target']): DeclaredRelation {
  const { relationType, options, inverseSideProperty, isTreeParent = false, joinColumns } = declaration
  const inverseSide = (): string | undefined => {
    if (typeof inverseSideProperty !== 'function') return inverseSideProperty
    // TypeORM hands that function an object in which each property holds its own name.
    const name = inverseSideProperty(new Proxy({}, { get: (_, property) => property }) as never)
    return typeof name === 'string' ? name : undefined
  }
  return {
    kind: 'relation',
    target,
    isRequired: options.nullable === false,
    isList: relationType.endsWith('-to-many'),
    isHeldByTarget: relationType === 'one-to-many' || (relationType === 'one-to-one' && joinColumns.length === 0),
    cascadesInsert: options.cascade === true || (isList(options.cascade) && options.cascade.includes('insert')),
    isTreeParent,
    inverseSide,
    joinColumns,
  }
}

function targetOf(reference: unknown, holder: TypeReference, property: string): TypeReference | undefined {
  const target: unknown =
    typeof reference === 'function' && !isClassSyntax(reference) ? (reference as () => unknown)() : reference
  if (isSchema(target)) return target
  const { targetSchema } = relationOf(holder, property) ?? {}
  if (targetSchema || typeof target === 'function') return targetSchema ?? (target as Class)
  const tables = recordsDecorators() ? typeorm.getMetadataArgsStorage().tables : []
  return tables.find((table) => [table.name, (table.target as Class).name].includes(target as string))?.target
}

function ofSchema(schema: EntitySchemaLike): Entry[] {
  const declared = schema.options as EntitySchemaOptions<Record<string, unknown>>
  const { columns = {}, embeddeds = {}, relations = {}, relationIds = {} } = declared
  const each = <T>(
    all: Partial<Record<string, T>>,
    describe: (options: T, name: string) => DeclaredProperty,
  ): Entry[] => Object.entries(all).map(([name, options]) => [name, describe(options!, name)])
  return [
    ...each(columns, (options) => ({
      kind: 'column',
      options,
      isMaintained: MAINTAINED.some((flag) => options[flag]),
    })),
    ...each(embeddeds, ({ schema, array }) => ({ kind: 'embedded', type: schema, isArray: !!array })),
    ...each(relations, (options, name) => {
      const { type: relationType, inverseSide: inverseSideProperty, treeParent: isTreeParent, joinColumn } = options
      const joinColumns = joinColumn ? [joinColumn === true ? {} : joinColumn].flat() : []
      const declaration = { relationType, options, inverseSideProperty, isTreeParent, joinColumns }
      return declaredRelationOf(declaration, () => targetOf(options.target, schema, name))
    }),
    ...each(relationIds, () => ({ kind: 'relationId' })),
  ]
}

/**
 * The values of an `enum` column. A numeric enum also maps each number back to its name, and like TypeORM we leave
 * those entries out.
 */
export function membersOf({ enum: members }: ColumnOptions): (string | number)[] | undefined {
  if (!isObject(members) || isList(members)) return members as (string | number)[] | undefined
  return Object.entries(members).flatMap(([key, value]) =>
    Number.isNaN(Number(key)) && typeof value !== 'function' ? (value as string | number) : [],
  )
}
