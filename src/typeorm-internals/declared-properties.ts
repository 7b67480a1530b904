import type { ColumnOptions, EntitySchemaOptions } from 'typeorm'
import { type BeanType, type Class, hierarchyOf, type TypeReference } from '../metadata/types.js'
import { isList, isObject } from '../support.js'
import { typeorm } from './exports.js'

/** What TypeORM's decorators, or an `EntitySchema`, say of a property. No data source is needed for this. */
export type DeclaredProperty =
  /** A maintained one gets its value from TypeORM or the database. */
  | { readonly kind: 'column'; readonly options: ColumnOptions; readonly isMaintained: boolean }
  | { readonly kind: 'embedded'; readonly type: TypeReference; readonly isArray: boolean }
  | { readonly kind: 'relation'; readonly target: () => BeanType | undefined; readonly isRequired: boolean }
  | { readonly kind: 'relationId' }

type Entry = [string, DeclaredProperty]

export function declaredPropertiesOf(type: TypeReference): Map<string, DeclaredProperty> {
  return new Map(
    typeof type === 'object' ? ofSchema(type.options as EntitySchemaOptions<Record<string, unknown>>) : ofClass(type),
  )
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
  // As TypeORM orders it, from the class itself upwards.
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
    ...storage
      .filterRelations(lineage)
      .map(({ propertyName, type, options }): Entry => [
        propertyName,
        { kind: 'relation', target: () => targetOf(type), isRequired: options.nullable === false },
      ]),
    ...storage.filterRelationIds(lineage).map(({ propertyName }): Entry => [propertyName, { kind: 'relationId' }]),
  ]
}

/** The options of the `@Column` that TypeORM goes by, among those of one class for one property. */
export function declaredOptionsOf(type: BeanType, property: string): ColumnOptions | undefined {
  return typeorm
    .getMetadataArgsStorage()
    .filterColumns(type)
    .find(({ propertyName }) => propertyName === property)?.options
}

/** Of a column that an entity declares again, TypeORM takes the default and nothing else, and only if that is truthy. */
function withOwnDefault(inherited: ColumnOptions, type: BeanType, property: string): ColumnOptions {
  const own: unknown = declaredOptionsOf(type, property)?.default
  const isRegular = typeorm
    .getMetadataArgsStorage()
    .filterTables(type)
    .some((table) => table.type === 'regular')
  return own && isRegular ? { ...inherited, default: own } : inherited
}

function targetOf(reference: unknown): BeanType | undefined {
  const target: unknown = typeof reference === 'function' ? (reference as () => unknown)() : reference
  if (typeof target === 'function') return target
  return typeorm
    .getMetadataArgsStorage()
    .tables.find((table) => [table.name, (table.target as Class).name].includes(target as string))?.target
}

function ofSchema({
  columns = {},
  embeddeds = {},
  relations = {},
  relationIds = {},
}: Partial<EntitySchemaOptions<Record<string, unknown>>>): Entry[] {
  const each = <T>(all: Partial<Record<string, T>>, describe: (options: T) => DeclaredProperty): Entry[] =>
    Object.entries(all).map(([name, options]) => [name, describe(options!)])
  return [
    ...each(columns, (options) => ({
      kind: 'column',
      options,
      isMaintained: MAINTAINED.some((flag) => options[flag]),
    })),
    ...each(embeddeds, ({ schema, array }) => ({ kind: 'embedded', type: schema, isArray: !!array })),
    ...each(relations, ({ nullable, target }) => ({
      kind: 'relation',
      target: () => (typeof target === 'function' ? target : undefined),
      isRequired: nullable === false,
    })),
    ...each(relationIds, () => ({ kind: 'relationId' })),
  ]
}

/** As TypeORM reads the option: a numeric enum also maps each number back to its name. */
export function membersOf({ enum: members }: ColumnOptions): (string | number)[] | undefined {
  if (!isObject(members) || isList(members)) return members as (string | number)[] | undefined
  return Object.entries(members).flatMap(([key, value]) =>
    Number.isNaN(Number(key)) && typeof value !== 'function' ? (value as string | number) : [],
  )
}
