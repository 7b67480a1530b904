import { UNKNOWN } from '../metadata/unknown.js'
import { isBytes } from '../support.js'
import { byteLengthOf, MAX_BYTES } from './text.js'
import { type ColumnType, type Definition, isMySqlFamily, REFUSED } from './type.js'

export function binaryType({ name, length, dialect }: Definition): ColumnType | undefined {
  if (!/^(?:bytea|(?:tiny|medium|long)?blob|(?:var)?binary)$/.test(name)) return undefined
  const isFixed = name === 'binary'
  const implicit = isFixed ? 1 : isMySqlFamily(dialect) ? MAX_BYTES[name.slice(0, -4)] : undefined
  const max = length ?? implicit ?? Infinity
  const sizeOf = (value: unknown): number =>
    isBytes(value) ? value.byteLength : typeof value === 'string' ? byteLengthOf(value) : NaN

  return {
    kind: 'other',
    takes: max < Infinity ? { message: '{Fits.bytes}', attributes: { max } } : { message: '{Fits.binary}' },
    admits: (value) => sizeOf(value) <= max,
    keeps: (value) => isBytes(value) && !isFixed && value.byteLength <= max,

    store(parameter) {
      if (!isBytes(parameter) && typeof parameter === 'object') return UNKNOWN
      const text = isBytes(parameter) ? undefined : String(parameter)
      if (dialect === 'postgres' && text?.includes('\0')) return REFUSED
      // To PostgreSQL, a backslash opens an escape.
      if (dialect === 'postgres' && text?.includes('\\')) {
        if (/^\\x(?:[\da-f]{2})*$/i.test(text)) return Buffer.from(text.slice(2), 'hex')
        return text.replace(/\\(?:\\|[0-3][0-7]{2})/g, '').includes('\\') && !/^\\x[\da-f\s]+$/i.test(text)
          ? REFUSED
          : UNKNOWN
      }
      const bytes = text === undefined ? Buffer.from(parameter as Uint8Array) : Buffer.from(text)
      if (bytes.length > max) return REFUSED
      return isFixed ? Buffer.concat([bytes], max) : bytes
    },
  }
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i

/** `text` is the type that a UUID is stored in, on a database that has no type for it. */
export function uuidType({ column, name, dialect }: Definition, text: ColumnType | undefined): ColumnType | undefined {
  if (column.type !== 'uuid') return undefined
  const admits = (value: unknown): boolean => typeof value === 'string' && UUID.test(value)
  const takes = { message: '{UUID.message}' }
  if (name !== 'uuid' && text)
    return { ...text, takes, admits, keeps: (value) => admits(value) && !!text.keeps?.(value) }
  const spelling = dialect === 'postgres' ? /^[\da-f]{4}(?:-?[\da-f]{4}){7}$/i : /^[\da-f](?:-*[\da-f]){31}$/i

  return {
    kind: 'other',
    takes,
    admits,
    store(parameter) {
      if (typeof parameter !== 'string') return isBytes(parameter) && parameter.length === 16 ? UNKNOWN : REFUSED
      const bare = dialect === 'postgres' ? parameter.replace(/^\{(.*)\}$/, '$1') : parameter
      if (!spelling.test(bare)) return REFUSED
      const hex = bare.replaceAll('-', '').toLowerCase()
      // MariaDB reorders the parts of some versions, and refuses those that it could not tell from the result.
      const variant = Number.parseInt(hex.slice(16, 18), 16)
      if (dialect === 'mariadb' && hex[12]! >= '8' && variant > 0 && variant <= 0x80) return REFUSED
      return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    },
  }
}
