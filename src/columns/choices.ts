import { UNKNOWN } from '../metadata/unknown.js'
import { isList } from '../support.js'
import { listOf } from './lists.js'
import { withoutPadding } from './text.js'
import { ALTERED, type ColumnType, type Definition, isMySqlFamily, isScalar, REFUSED, type Takes } from './type.js'

/** As PostgreSQL reads a boolean. */
export function truthOf(value: unknown): boolean | undefined {
  const text = isScalar(value) ? String(value).trim() : ''
  if (/^(?:1|t(?:r(?:ue?)?)?|y(?:es?)?|on)$/i.test(text)) return true
  return /^(?:0|f(?:a(?:l(?:se?)?)?)?|no?|off?)$/i.test(text) ? false : undefined
}

/** `tinyint` is what MariaDB and MySQL store a boolean in. */
export function booleanType(
  { column: { type }, dialect }: Definition,
  tinyint: () => ColumnType,
): ColumnType | undefined {
  if (type !== Boolean && type !== 'boolean' && type !== 'bool') return undefined
  const needsStrictTrue = type === Boolean || dialect === 'sqlite'
  const storage = isMySqlFamily(dialect) ? tinyint() : undefined
  return {
    kind: 'boolean',
    takes: { message: '{Fits.boolean}' },
    keeps: (value) => typeof value === 'boolean',
    admits: (value) => typeof value === 'boolean' || value === 0 || value === 1,
    // For these columns, TypeORM writes 0 for anything but `true` itself, even for 1 and 'true'.
    alters: (value) => needsStrictTrue && value !== true && truthOf(value) !== false,
    store: (parameter) => (storage ? storage.store(parameter) : (truthOf(parameter) ?? REFUSED)),
  }
}

export function membersOf({ column }: Definition): { takes: Takes; includes: (value: unknown) => boolean } {
  const values = column.enum ?? []
  const texts = new Set(values.map(String))
  return {
    takes: { message: '{OneOf.message}', attributes: { values } },
    includes: (value) => (typeof value === 'string' || typeof value === 'number') && texts.has(String(value)),
  }
}

/**
 * The member that MariaDB or MySQL stores for a text. They compare by the column's collation, which usually ignores
 * case and accents. They take a number that is not a member for the position of one.
 */
function memberOnMySql(text: string, members: readonly string[]): unknown {
  const keyOf = (other: string): string => withoutPadding(other).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()
  const member = members.includes(text) ? text : members.find((other) => keyOf(other) === keyOf(text))
  return member ?? (/^\s*\+?\d+ *$/.test(text) ? ALTERED : REFUSED)
}

export function enumType(definition: Definition): ColumnType | undefined {
  const { column, dialect } = definition
  if (column.type !== 'enum' && column.type !== 'simple-enum') return undefined
  const { takes, includes } = membersOf(definition)
  const members = column.enum?.map(String)
  return {
    kind: 'enum',
    takes,
    // With `enumName` alone, only the database knows the members.
    admits: (value) => !members || includes(value),
    keeps: (value) => typeof value === 'string' && !!column.enum?.includes(value),
    store(parameter) {
      if (!members) return UNKNOWN
      if (isMySqlFamily(dialect)) return memberOnMySql(String(parameter), members)
      return includes(parameter) ? parameter : REFUSED
    },
  }
}

export function setType(definition: Definition): ColumnType | undefined {
  if (definition.column.type !== 'set') return undefined
  const { takes, includes } = membersOf(definition)
  const members = definition.column.enum?.map(String) ?? []
  return {
    kind: 'collection',
    takes: listOf(takes),
    admits: (value) => isList(value) && value.every(includes),
    store(parameter) {
      if (typeof parameter !== 'string') return ALTERED
      const given = parameter === '' ? [] : parameter.split(',').map((text) => memberOnMySql(text, members))
      return (
        given.find((member) => typeof member !== 'string') ?? members.filter((member) => given.includes(member)).join()
      )
    },
  }
}
