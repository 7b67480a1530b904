import { parseDecimal } from '../constraints/decimal.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isWellFormed } from './text.js'
import { ALTERED, type Definition, type Parameter, REFUSED } from './type.js'

/** A table's single INTEGER key is its row id, which SQLite fills in, and which holds integers alone. */
export function isRowId({ column: { isPrimary, entityMetadata }, name, dialect }: Definition): boolean {
  const isOnlyKey = isPrimary && entityMetadata.primaryColumns.length === 1
  return dialect === 'sqlite' && isOnlyKey && name === 'integer' && !entityMetadata.withoutRowid
}

/** SQLite takes any value in any column. The type's name only says whether it prefers text or numbers. */
export function storeByAffinity(definition: Definition): (parameter: Parameter) => unknown {
  const { column, name } = definition
  const prefersText = !!column.enum || (!name.includes('int') && /char|clob|text/.test(name))
  const prefersNumbers = !prefersText && name !== 'blob'
  // TypeORM gives the column a CHECK.
  const members = column.enum && !column.isArray ? column.enum.map(String) : undefined
  const holdsOnlyIntegers = isRowId(definition)

  return (parameter) => {
    let stored: unknown = typeof parameter === 'bigint' && !prefersText ? Number(parameter) : parameter
    if (typeof parameter === 'string') {
      if (!isWellFormed(parameter)) return ALTERED
      if (prefersNumbers && parseDecimal(withoutBlanks(parameter))) stored = Number(parameter)
      if (stored === Infinity || stored === -Infinity) return ALTERED
    } else if (prefersText && typeof parameter !== 'object') {
      stored = String(parameter)
      // SQLite has its own way to print a long or a huge fraction.
      if (typeof parameter === 'number' && !Number.isSafeInteger(parameter) && /e|.{16}/.test(String(parameter)))
        return members ? REFUSED : UNKNOWN
    }
    if (members && !members.includes(stored as string)) return REFUSED
    return holdsOnlyIntegers && !Number.isInteger(stored) ? REFUSED : stored
  }
}

/**
 * Databases ignore ASCII white space round a number, but no other. `trim` removes the other kinds too, so text that has
 * any unusual character is left as it is, and then fails to parse.
 */
export function withoutBlanks(text: string): string {
  return /[^\t-\r -~]/.test(text) ? text : text.trim()
}
