import { allOf, exactly, loosely, unsaid } from '../condition.js'
import { type RegexFlavour, translateNotBlank, translatePattern } from '../pattern/translate.js'
import {
  between,
  concatenated,
  type Dialect,
  doubleQuoted,
  type Refusal,
  regexLiteral,
  type SqlColumn,
} from './dialect.js'
import { compareColumnsOnServer, isWholeOnServer, numberOnServer } from './numbers.js'

const REGEX: RegexFlavour = {
  escape: (codePoint) =>
    codePoint > 0xffff
      ? `\\U${codePoint.toString(16).padStart(8, '0')}`
      : `\\u${codePoint.toString(16).padStart(4, '0')}`,
  start: '^',
  end: '$',
  anything: '.',
  backtracks: false,
}

const REFUSALS: Readonly<Record<string, Refusal['kind']>> = {
  '23514': 'check',
  '23502': 'notNull',
  '23505': 'unique',
  '23503': 'foreignKey',
  '22001': 'tooLarge',
  '22003': 'tooLarge',
}

/** `citext` compares without case, and an enum not as text at all. */
const asText = ({ sql, kind, metadata }: SqlColumn): string =>
  kind === 'enum' || metadata.type === 'citext' ? `${sql}::text` : sql

const mayBeNaN = ({ kind }: SqlColumn): boolean => kind === 'decimal' || kind === 'float' || kind === 'double'

const regex = (source: string): string => regexLiteral(source, 'chr(92)')

export const postgres: Dialect = {
  name: 'postgres',
  quote: doubleQuoted,
  text: (value) => concatenated(value, 'chr'),
  lengthBetween: (column, min, max) => exactly(between(`char_length(${asText(column)})`, min, max)),
  notBlank: (column) => exactly(`${asText(column)} ~ ${regex(translateNotBlank(REGEX))}`),

  textIn(column, values) {
    // Text cannot hold a NUL here.
    const storable = values.filter((value) => !value.includes('\0')).map((value) => postgres.text(value))
    return exactly(storable.length > 0 ? `${asText(column)} IN (${storable.join(', ')})` : `${column.sql} IS NULL`)
  },

  matches(column, source, flags) {
    const translation = translatePattern(source, flags, REGEX)
    return 'gap' in translation ? unsaid(translation.gap) : exactly(`${asText(column)} ~ ${regex(translation.source)}`)
  },

  booleanIs: ({ sql }, value) => exactly(`${sql} = ${value}`),

  number: (column, decimal) => numberOnServer(column, decimal, 'real'),

  // NaN counts as greater than every number.
  amend: (comparison, column, operator) =>
    operator.startsWith('>') && mayBeNaN(column) ? allOf(comparison, exactly(`${column.sql} <> 'NaN'`)) : comparison,

  isWhole: isWholeOnServer,

  compare: (left, operator, right) =>
    loosely(
      compareColumnsOnServer(left, operator, right),
      [left, right].some(mayBeNaN) ? 'PostgreSQL gives NaN an order' : undefined,
    ),

  readRefusal({ code = '', constraint, schema, table, column }) {
    // Class 22 is that of data exceptions.
    const kind = REFUSALS[code] ?? (code.startsWith('22') ? 'malformed' : undefined)
    return kind && { kind, constraint, schema, table, columns: column === undefined ? undefined : [column] }
  },
}
