import type { Driver } from 'typeorm'
import type { SqlDialect } from '../metadata/constraint.js'
import type { ColumnMetadata } from '../typeorm-internals/active-plugin.js'

/** `padded` is `char(n)` on a server, which adds or drops trailing spaces. `float` has single precision. */
export type ColumnKind =
  | 'text'
  | 'padded'
  | 'enum'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'double'
  | 'boolean'
  | 'temporal'
  | 'collection'
  | 'other'

const KINDS: readonly (readonly [ColumnKind, RegExp])[] = [
  ['text', /^(?:n?varchar2?|character varying|varying character|(?:tiny|medium|long|n|ci)?text|n?clob|string)$/],
  ['padded', /^(?:n?char|(?:native )?character|bpchar)$/],
  ['integer', /^(?:(?:tiny|small|medium|big|unsigned big )?int[248]?|integer)$/],
  ['decimal', /^(?:decimal|numeric)$/],
  ['double', /^(?:double(?: precision)?|float|real)$/],
  ['temporal', /^(?:date|datetime|time(?: without time zone)?|timestamp(?: with(?:out)? time zone)?)$/],
]

export function kindOf(column: ColumnMetadata, driver: Driver, dialect: SqlDialect | undefined): ColumnKind {
  const { type: declared, isArray, precision, scale } = column
  if (isArray || declared === 'simple-array' || declared === 'set') return 'collection'
  if (declared === 'simple-json' || declared === 'json' || declared === 'jsonb') return 'other'
  if (declared === 'enum' || declared === 'simple-enum') return 'enum'
  if (declared === Boolean || declared === 'boolean' || declared === 'bool') return 'boolean'

  const type = driver.normalizeType(column)
  const kind = KINDS.find(([, types]) => types.test(type))?.[0] ?? 'other'
  // SQLite pads nothing, and has one size of float.
  if (dialect === 'sqlite') return kind === 'padded' ? 'text' : kind
  if (dialect === 'postgres') return type === 'real' || (kind === 'double' && (precision ?? 53) <= 24) ? 'float' : kind
  return type === 'float' && (scale !== undefined || (precision ?? 24) <= 24) ? 'float' : kind
}
