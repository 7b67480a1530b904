import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { exactly, loosely, unsaid } from '../condition.js'
import { type RegexFlavour, translateNotBlank, translatePattern } from '../pattern/translate.js'
import { between, type Dialect, type Refusal, regexLiteral, type SqlColumn } from './dialect.js'
import { compareColumnsOnServer, isWholeOnServer, numberOnServer } from './numbers.js'

const REGEX: RegexFlavour = {
  escape: (codePoint) => `\\x{${codePoint.toString(16)}}`,
  start: '\\A',
  end: '\\z',
  anything: '(?s:.)',
  backtracks: true,
}

// The catalogue, from which `down` is written, turns other characters into question marks.
const ORDINARY = /^[ !#%&(-[\]^_a-~]*$/

const hex = (value: string): string => `X'${Buffer.from(value).toString('hex').toUpperCase()}'`
const asUnicode = ({ sql }: SqlColumn): string => `CONVERT(${sql} USING utf8mb4)`

/** The column's collation would otherwise make the match ignore case. */
const matching = (column: SqlColumn, source: string): string =>
  `${asUnicode(column)} REGEXP ${regexLiteral(`(?-i)${source}`, mariadb.text('\\'))}`

/** mysql2 has the wrong names for some of these numbers. A value comes first in a message, so each is read from its end. */
const REFUSALS = new Map<number, readonly [Refusal['kind'], { constraint?: RegExp; column?: RegExp }]>([
  [4025, ['check', { constraint: /^CONSTRAINT `([^`]*)`/ }]],
  [3819, ['check', { constraint: /^Check constraint '([^']*)'/ }]],
  [1048, ['notNull', { column: /^Column '(.*)' cannot be null$/ }]],
  [1364, ['notNull', { column: /^Field '(.*)' doesn't have a default value$/ }]],
  [1062, ['unique', { constraint: / for key '(?:[^'.]*\.)?([^'.]*)'$/ }]],
  [1452, ['foreignKey', { constraint: /, CONSTRAINT `([^`]*)`/ }]],
  [1451, ['referenced', {}]],
  [1406, ['tooLarge', { column: /^Data too long for column '(.*)' at row/ }]],
  [1264, ['tooLarge', { column: /^Out of range value for column '(.*)' at row/ }]],
  ...[1265, 1292, 1366, 1367, 1416].map(
    (errno) => [errno, ['malformed', { column: /[`']([^`']*)[`'] at row \d+$/ }]] as const,
  ),
])

/** The server allows no CHECK on a column that it writes itself. */
export function barrierOn(
  server: string,
  column: ColumnMetadata,
  deleteActions: readonly unknown[],
): string | undefined {
  if (column.generationStrategy === 'increment') return `${server} allows no CHECK on an AUTO_INCREMENT column`
  const isRewritten = column.entityMetadata.foreignKeys.some(
    ({ columnNames, onDelete, onUpdate }) =>
      columnNames.includes(column.databaseName) &&
      (deleteActions.includes(onDelete) || onUpdate === 'SET NULL' || onUpdate === 'CASCADE'),
  )
  return isRewritten ? `${server} allows no CHECK on a foreign key with this ON DELETE or ON UPDATE action` : undefined
}

export const mariadb: Dialect = {
  name: 'mariadb',
  quote: (identifier) => `\`${identifier.replaceAll('`', '``')}\``,
  text: (value) => (ORDINARY.test(value) ? `'${value}'` : `CONVERT(${hex(value)} USING utf8mb4)`),
  lengthBetween: ({ sql }, min, max) => exactly(between(`char_length(${sql})`, min, max)),
  notBlank: (column) => exactly(matching(column, translateNotBlank(REGEX))),

  // As bytes, since collations ignore case, accents and trailing spaces.
  textIn(column, values) {
    const literals = values.map((value) => (ORDINARY.test(value) ? `'${value}'` : hex(value)))
    return exactly(`CAST(${asUnicode(column)} AS BINARY) IN (${literals.join(', ')})`)
  },

  matches(column, source, flags) {
    const translation = translatePattern(source, flags, REGEX)
    return 'gap' in translation ? unsaid(translation.gap) : exactly(matching(column, translation.source))
  },

  booleanIs: ({ sql }, value) => exactly(`${sql} ${value ? '<>' : '='} 0`),

  number: (column, decimal) => numberOnServer(column, decimal, 'FLOAT'),

  amend: (comparison, { kind }) =>
    loosely(comparison, kind === 'float' ? 'a FLOAT is read back with fewer digits than it holds' : undefined),

  isWhole: isWholeOnServer,
  compare: compareColumnsOnServer,

  barrierTo: (column) => barrierOn('MariaDB', column, ['SET NULL']),

  readRefusal({ errno = 0, message }) {
    const [kind, patterns] = REFUSALS.get(errno) ?? []
    return (
      kind && {
        kind,
        constraint: patterns?.constraint?.exec(message)?.[1],
        columns: patterns?.column?.exec(message)?.slice(1),
      }
    )
  },
}
