// Which properties of an entity are keys.
import type { TypeReference } from '../metadata/types.js'
import { declaredPropertiesOf, type DeclaredRelation } from '../typeorm-internals/declared-properties.js'
import { relationOf } from '../typeorm-internals/started-relations.js'

/** The path to each column of the primary key, which may be inside an embedded object. */
export function keyOf(entity: TypeReference): string[][] {
  return [...declaredPropertiesOf(entity)].flatMap(([name, property]) => {
    if (property.kind === 'embedded') return keyOf(property.type).map((path) => [name, ...path])
    return property.kind === 'column' && property.options.primary ? [[name]] : []
  })
}

/** Column names are compared without case and underscores, because that is how naming strategies usually differ. */
const normalised = (name: string): string => name.replaceAll('_', '').toLowerCase()

interface BackReference {
  /** The child's relation to its holder, and then any columns of the child that hold the same foreign key. */
  readonly properties: readonly string[]
  /**
   * Whether the child's primary key includes the whole foreign key, as (order, position) does. A body may then give the
   * rest of the key, because that cannot name a row of another holder.
   */
  readonly isInKey: boolean
}

/**
 * The properties by which a child points back at its holder. A body must not set them, or it could give the child to
 * another holder.
 */
export function backReferenceOf(
  relation: DeclaredRelation,
  holder: TypeReference,
  child: TypeReference,
): BackReference {
  const properties = [...declaredPropertiesOf(child)]
  const inverseSide = relation.inverseSide()
  const [name, back] =
    properties.find(([name, property]) =>
      inverseSide === undefined ? property.kind === 'relation' && property.isTreeParent : name === inverseSide,
    ) ?? []
  if (name === undefined || back?.kind !== 'relation') return { properties: [], isInKey: false }

  const columns = new Map(
    properties.flatMap(([other, property]) => (property.kind === 'column' ? [[other, property.options]] : [])),
  )
  const propertyNamed = (columnName: string): string | undefined =>
    [...columns].find(([other, options]) => normalised(options.name ?? other) === normalised(columnName))?.[0]
  const foreignKey = relationOf(child, name)?.joinProperties ?? usualNamesOf(name, back, holder).map(propertyNamed)
  return {
    properties: [name, ...foreignKey.flatMap((property) => property ?? [])],
    isInKey:
      foreignKey.length > 0 && foreignKey.every((property) => property !== undefined && columns.get(property)?.primary),
  }
}

/** The likely names of a relation's join columns. The real ones are known only once a data source has started. */
function usualNamesOf(name: string, { joinColumns }: DeclaredRelation, target: TypeReference): string[] {
  const byDefault = keyOf(target).map((path) => name + path.at(-1)!)
  const declared = joinColumns.flatMap(
    (join) => join.name ?? (join.referencedColumnName === undefined ? byDefault : name + join.referencedColumnName),
  )
  return declared.length > 0 ? declared : byDefault
}
