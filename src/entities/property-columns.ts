import type { EntityMetadata } from 'typeorm'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { Shape } from './shape.js'

/**
 * The columns that store a property, a relation or an embedded object. `within` is the path of an embedded object: the
 * name is looked for there first, and then in each object around it.
 */
export function columnsAt(entity: EntityMetadata, name: string, within: readonly string[] = []): ColumnMetadata[] {
  const path = [...within, name].join('.')
  const isHeld = ({ propertyPath, relationMetadata, isVirtualProperty }: ColumnMetadata): boolean =>
    !isVirtualProperty && (`${propertyPath}.`.startsWith(`${path}.`) || relationMetadata?.propertyPath === path)
  const columns = entity.columns.filter(isHeld)
  return columns.length > 0 || within.length === 0 ? columns : columnsAt(entity, name, within.slice(0, -1))
}

/**
 * The columns that store these properties of a shape, or all its properties. Of a path such as `address.city`, only the
 * first name counts.
 */
export function columnsOfShape(shape: Shape, names: Iterable<string> = shape.slots.keys()): ColumnMetadata[] {
  return [...names].flatMap((name) => {
    const slot = shape.slots.get(name.split('.')[0]!)
    switch (slot?.kind) {
      case undefined:
        return shape.relationIds.get(name)?.joinColumns ?? []
      case 'column':
        return slot.column
      case 'relation':
        return slot.keys.map(({ column }) => column)
      case 'embedded':
        return columnsOfShape(slot.shape)
    }
  })
}

/** The property that users know a column by. A join column that has none of its own goes by its relation. */
export const propertyPathOf = (column: ColumnMetadata): string =>
  (column.isVirtual ? (column.relationMetadata ?? column) : column).propertyPath
