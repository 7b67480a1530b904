// Which properties of an entity are keys, as far as its declarations say without a data source.
import type { TypeReference } from '../metadata/types.js'
import { declaredPropertiesOf, type DeclaredRelation } from '../typeorm-internals/declared-properties.js'

/** The path to each column of the primary key, which may be inside an embedded object. */
export function keyOf(entity: TypeReference): string[][] {
  return [...declaredPropertiesOf(entity)].flatMap(([name, property]) => {
    if (property.kind === 'embedded') return keyOf(property.type).map((path) => [name, ...path])
    return property.kind === 'column' && property.options.primary ? [[name]] : []
  })
}

/** Naming strategies differ in case and in underscores. */
const normalised = (name: string): string => name.replaceAll('_', '').toLowerCase()

/** The properties by which a child points at its holder: the relation, and then the columns that repeat its foreign key. */
export function backReferenceOf(relation: DeclaredRelation, holder: TypeReference, child: TypeReference): string[] {
  const properties = [...declaredPropertiesOf(child)]
  const inverseSide = relation.inverseSide()
  const [name, back] =
    properties.find(([name, property]) =>
      inverseSide === undefined ? property.kind === 'relation' && property.isTreeParent : name === inverseSide,
    ) ?? []
  if (name === undefined || back?.kind !== 'relation') return []

  const byDefault = keyOf(holder).map((path) => name + path.at(-1)!)
  const declared = back.joinColumns.flatMap(
    (join) => join.name ?? (join.referencedColumnName === undefined ? byDefault : name + join.referencedColumnName),
  )
  const foreignKey = (declared.length > 0 ? declared : byDefault).map(normalised)
  const repeats = properties.filter(
    ([other, property]) =>
      property.kind === 'column' && foreignKey.includes(normalised(property.options.name ?? other)),
  )
  return [name, ...repeats.map(([other]) => other)]
}
