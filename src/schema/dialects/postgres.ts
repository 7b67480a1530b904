import { TRIGGER_PREFIX } from '../../typeorm-internals/schema/checks.js'
import { allOf, exactly, loosely, unsaid } from '../condition.js'
import { type RegexFlavour, translateNotBlank, translatePattern } from '../pattern/translate.js'
import { compareAsLoaded } from './comparisons.js'
import {
  between,
  concatenated,
  type Dialect,
  doubleQuoted,
  type Refusal,
  regexLiteral,
  type SqlColumn,
  withVisibleTexts,
} from './dialect.js'
import { isWholeOnServer, numberOnServer } from './numbers.js'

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
  '23P01': 'exclusion',
  '23503': 'foreignKey',
  '23001': 'referenced',
  '22001': 'tooLarge',
  '22003': 'tooLarge',
}

/** These two types are cast to text, because `citext` ignores case, and an enum has no text operators. */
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

  // PostgreSQL takes NaN to be greater than every number, so a lower bound has to refuse it separately.
  amend: (comparison, column, operator) =>
    operator.startsWith('>') && mayBeNaN(column) ? allOf(comparison, exactly(`${column.sql} <> 'NaN'`)) : comparison,

  isWhole: isWholeOnServer,

  compare: (left, operator, right) =>
    loosely(
      compareAsLoaded(left, operator, right, (sql) => `date_trunc('milliseconds', ${sql})`),
      [left, right].some(mayBeNaN) ? 'PostgreSQL gives NaN an order' : undefined,
    ),

  // PostgreSQL cannot match a pattern or search a text under a nondeterministic collation. So a column that has a
  // collation of its own is given "C" for those operations.
  respell: (expression, columns) =>
    columns
      .filter(({ collation }) => collation)
      .map(({ databaseName }) => doubleQuoted(databaseName))
      .flatMap((name) => [
        [name, ' ~ '],
        [`${name}::text`, ' ~ '],
        [`replace(${name}::text`, ', '],
      ])
      .reduce(
        (sql, [text, rest]) => sql.replaceAll(`${text}${rest}`, () => `${text} COLLATE "C"${rest}`),
        withVisibleTexts(expression, 'postgres', 'chr'),
      ),

  readRefusal({ code = '', message, constraint, schema, table, column, detail, where, routine = '' }) {
    if (constraint?.startsWith(TRIGGER_PREFIX))
      return { kind: 'trigger', constraint, schema, columns: JSON.parse(detail ?? '[]') as string[] }
    // The value is too large for an index. If it is larger than a whole page, the server does not name the index.
    if (code === '54000' && (constraint !== undefined || routine.startsWith('index_form_tuple')))
      return { kind: 'tooLongForIndex', constraint, schema, table, mentions: message }
    // Class 22 is that of data exceptions.
    const kind = REFUSALS[code] ?? (code.startsWith('22') ? 'malformed' : undefined)
    if (!kind) return undefined
    // Both sides of a foreign key have the same code. In every language, though, the message for a row that is still
    // referred to has three quoted names: its table, the constraint and the other table.
    const named = kind === 'foreignKey' ? (message.match(/"[^"]*"|«[^«»]*»|»[^«»]*«/g) ?? []) : []
    if (named.length === 3) return { kind: 'referenced', table: named[0].slice(1, -1).trim() }
    if (kind === 'referenced') return { kind }
    const key =
      kind === 'unique' || kind === 'foreignKey' ? detail?.slice(detail.indexOf('('), detail.indexOf(')=(')) : undefined
    // An error has a context if it comes from inside a function, such as a trigger's. The exception is a bad parameter,
    // whose context names that parameter.
    const isIndirect = where !== undefined && !/\$\d/.test(where.split('\n').at(-1)!)
    return {
      kind,
      constraint,
      schema,
      table,
      columns: column === undefined ? undefined : [column],
      mentions: key,
      isIndirect,
    }
  },
}
