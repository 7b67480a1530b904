import { fractionDigits, parseDecimal } from '../../constraints/decimal.js'
import { allOf, anyOf, exactly, unsaid } from '../condition.js'
import { WHITESPACE } from '../pattern/character-sets.js'
import {
  between,
  concatenated,
  type Dialect,
  doubleQuoted,
  type Refusal,
  SQL_OPERATORS,
  type SqlColumn,
  withVisibleTexts,
} from './dialect.js'
import { plainNumber } from './numbers.js'

/** Decimals this short become the same double in every version of SQLite and in JavaScript. */
const DOUBLE_DIGITS = 15
// TypeORM looks for these words anywhere in a table's SQL.
const KEYWORD = /AUTOINCREMENT|WITHOUT ROWID/i
const QUOTED = /('[^']*'|"[^"]*")/

const BLANKS = WHITESPACE.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i))

const REFUSALS: Readonly<Record<string, Refusal['kind']>> = {
  CHECK: 'check',
  'NOT NULL': 'notNull',
  UNIQUE: 'unique',
  'FOREIGN KEY': 'foreignKey',
}

export const sqlite: Dialect = {
  name: 'sqlite',
  quote: doubleQuoted,

  text(value) {
    const keywordAt = value.search(KEYWORD)
    if (keywordAt === -1) return concatenated(value, 'char')
    return `(${sqlite.text(value.slice(0, keywordAt + 1))} || ${sqlite.text(value.slice(keywordAt + 1))})`
  },

  lengthBetween({ sql }, min, max) {
    const within = exactly(between(`length(${sql})`, min, max))
    // `length` stops counting at a NUL, and so would find such a text too short.
    return min === 0 ? within : anyOf(within, exactly(`instr(${sql}, char(0)) > 0`))
  },

  notBlank: ({ sql }) => exactly(`trim(${sql}, char(${BLANKS.join(', ')})) <> ''`),

  textIn({ sql, metadata }, values) {
    const subject = metadata.collation ? `${sql} COLLATE BINARY` : sql
    return exactly(`${subject} IN (${values.map((value) => sqlite.text(value)).join(', ')})`)
  },

  matches: () => unsaid('SQLite has no regular expressions'),

  booleanIs: ({ sql }, value) => exactly(`${sql} ${value ? '<>' : '='} 0`),

  number({ kind }, text) {
    const decimal = parseDecimal(text)!
    const number = plainNumber(decimal)
    if (number === undefined) return undefined
    const isInt64 = fractionDigits(decimal) === 0 && BigInt.asIntN(64, BigInt(number)) === BigInt(number)
    const isShort = Math.max(decimal.magnitude, 0) + fractionDigits(decimal) <= DOUBLE_DIGITS
    return isShort || (isInt64 && kind === 'integer') ? number : undefined
  },

  // Any column can hold a fraction here. `round` would lose the last digits of a large integer.
  isWhole: ({ sql }) =>
    anyOf(
      exactly(`typeof(${sql}) = 'integer'`),
      allOf(exactly(`${sql} = round(${sql})`), exactly(`${sql} NOT IN (9e999, -9e999)`)),
    ),

  compare(left, operator, right) {
    // Dates are text, which TypeORM writes with milliseconds and SQLite's defaults without.
    const valueOf = ({ sql, kind }: SqlColumn): string => (kind === 'temporal' ? `julianday(${sql})` : sql)
    return exactly(`${valueOf(left)} ${SQL_OPERATORS[operator]} ${valueOf(right)}`)
  },

  /** TypeORM reads a CHECK back with a one-line pattern that ends at the first `),`. */
  finish(condition) {
    const pieces = condition.sql?.split(QUOTED) ?? []
    const sql = pieces.map((piece, i) => (i % 2 ? piece : piece.replace(/\s+/g, ' ').replaceAll('),', ') ,'))).join('')
    const hasComment = pieces.some((piece, i) => i % 2 === 0 && piece.includes('--'))
    if (hasComment || KEYWORD.test(sql) || /\),|[\n\r\u2028\u2029]/.test(sql)) {
      return unsaid('TypeORM could not read this expression back from SQLite')
    }
    return { ...condition, sql: sql || undefined }
  },

  respell: (expression) => withVisibleTexts(expression, 'sqlite', 'char').replaceAll('),', ') ,'),

  readRefusal({ message }) {
    const [, what = '', subject = ''] =
      /(CHECK|NOT NULL|UNIQUE|FOREIGN KEY) constraint failed(?:: (.*))?/.exec(message) ?? []
    const kind = REFUSALS[what]
    if (kind === undefined || kind === 'check' || subject === '')
      return kind && { kind, constraint: subject || undefined }
    // An index on an expression is named, where others have their columns listed.
    if (subject.startsWith("index '")) return { kind, constraint: subject.slice(7, -1) }
    const table = subject.slice(0, subject.indexOf('.'))
    return { kind, table, columns: subject.split(', ').map((column) => column.slice(table.length + 1)) }
  },
}
