import type { SqlDialect } from '../metadata/constraint.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { typeOf } from './catalog.js'
import type { ColumnModel } from './model.js'
import type { ColumnKind } from './type.js'

/**
 * Maps a kind of column to the family that it belongs to. A CHECK that is written for one type is valid on every type
 * of its family. Integers are a family of their own, because on PostgreSQL the CHECKs of other numbers mention NaN.
 */
const FAMILIES: Partial<Record<ColumnKind, ColumnKind>> = { padded: 'text', float: 'decimal', double: 'decimal' }

/**
 * Whether the column, which has `storedType` in the database, holds another kind of value than its entity declares,
 * such as text where a number is declared. For an array, `storedType` ends in `[]`.
 */
export function holdsOtherValues(storedType: string, declared: ColumnModel, dialect: SqlDialect): boolean {
  const name = storedType.replace(/\[\]$/, '')
  const isArray = name !== storedType
  if (isArray !== declared.column.isArray) return true
  if (name === declared.typeName) return false

  const familyOf = (typeName: string): ColumnKind => {
    if (typeName === 'enum') return 'enum'
    const column = { type: typeName } as ColumnMetadata
    const { kind } = typeOf({ column, name: typeName, length: undefined, dialect, serverVersion: undefined })
    return FAMILIES[kind] ?? kind
  }
  return familyOf(name) !== familyOf(declared.typeName)
}
