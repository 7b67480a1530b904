import type { EntityMetadata } from 'typeorm'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/** The columns that hold a property, a relation or an embedded object. A name is looked for beside `within` first. */
export function columnsAt(entity: EntityMetadata, name: string, within: readonly string[] = []): ColumnMetadata[] {
  const path = [...within, name].join('.')
  const isHeld = ({ propertyPath, relationMetadata, isVirtualProperty }: ColumnMetadata): boolean =>
    !isVirtualProperty && (`${propertyPath}.`.startsWith(`${path}.`) || relationMetadata?.propertyPath === path)
  const columns = entity.columns.filter(isHeld)
  return columns.length > 0 || within.length === 0 ? columns : columnsAt(entity, name, within.slice(0, -1))
}
