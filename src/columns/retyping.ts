import type { SqlDialect } from '../metadata/constraint.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { typeOf } from './catalog.js'
import type { ColumnModel } from './model.js'
import type { ColumnKind } from './type.js'

/** A CHECK can be put on all the types of one family. Integers stand apart: on PostgreSQL, the others' CHECKs name NaN. */
const FAMILIES: Partial<Record<ColumnKind, ColumnKind>> = { padded: 'text', float: 'decimal', double: 'decimal' }

/**
 * Whether a column that is stored with this type holds another kind of value than its entity says, such as text where a
 * number is declared. An array's type ends in `[]`.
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
