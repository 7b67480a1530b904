import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { exactly, loosely, unsaid } from '../condition.js'
import { stepsToMatch } from '../pattern/backtracking.js'
import { parsePattern } from '../pattern/parse.js'
import { type RegexFlavour, translateNotBlank, translatePattern } from '../pattern/translate.js'
import { isWord, tokensOf } from '../sql-tokens.js'
import { compareAsLoaded } from './comparisons.js'
import { between, type Dialect, type RefusalKind, regexLiteral, type SqlColumn } from './dialect.js'
import { isWholeOnServer, numberOnServer } from './numbers.js'

const REGEX: RegexFlavour = {
  escape: (codePoint) => `\\x{${codePoint.toString(16)}}`,
  start: '\\A',
  end: '\\z',
  anything: '(?s:.)',
  backtracks: true,
}

// The characters that are safe in a plain literal. Text with any other is written in hex, because a migration's `down`
// is written from the catalogue, which turns some characters into question marks.
const ORDINARY = /^[ !#%&(-[\]^_a-~]*$/

const hex = (value: string): string => `X'${Buffer.from(value).toString('hex').toUpperCase()}'`
const asUnicode = ({ sql }: SqlColumn): string => `CONVERT(${sql} USING utf8mb4)`

/** The column's collation would otherwise make the match ignore case. */
const matching = (column: SqlColumn, source: string): string =>
  `${asUnicode(column)} REGEXP ${regexLiteral(`(?-i)${source}`, mariadb.text('\\'))}`

/**
 * Errors are recognised by number, because mysql2 has the wrong names for some, and their messages follow
 * `lc_messages`.
 */
const REFUSALS: Readonly<Record<RefusalKind, readonly number[]>> = {
  check: [4025, 3819],
  notNull: [1048, 1364],
  unique: [1062, 1586],
  exclusion: [],
  foreignKey: [1452, 1216],
  referenced: [1451, 1217],
  tooLarge: [1406, 1264],
  // Those from 3000 on are MySQL's, for geometry and JSON.
  malformed: [1265, 1292, 1366, 1367, 1416, 3037, 3140, 3144, 3157, 3616, 3617, 3643],
}

/**
 * After ten million steps the server gives a match up, and reports that the text does not match even if it does. A
 * pattern that could come near that gets no CHECK.
 */
const MAX_STEPS = 5e6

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

  // The texts are compared as bytes, since collations ignore case, accents and trailing spaces.
  textIn(column, values) {
    const literals = values.map((value) => (ORDINARY.test(value) ? `'${value}'` : hex(value)))
    return exactly(`CAST(${asUnicode(column)} AS BINARY) IN (${literals.join(', ')})`)
  },

  matches(column, source, flags) {
    const translation = translatePattern(source, flags, REGEX)
    if ('gap' in translation) return unsaid(translation.gap)
    const steps = stepsToMatch(parsePattern(source, flags.includes('s')), column.model.type.longest ?? Infinity)
    return steps > MAX_STEPS
      ? unsaid('the server could give up on a long text before it finds the match')
      : exactly(matching(column, translation.source))
  },

  booleanIs: ({ sql }, value) => exactly(`${sql} ${value ? '<>' : '='} 0`),

  number: (column, decimal) => numberOnServer(column, decimal, 'FLOAT'),

  amend: (comparison, { kind }) =>
    loosely(comparison, kind === 'float' ? 'a FLOAT is read back with fewer digits than it holds' : undefined),

  isWhole: isWholeOnServer,

  compare(left, operator, right) {
    const [greater, lesser] = operator.startsWith('<') ? [right, left] : [left, right]
    const isOrder = operator !== '==' && operator !== '!='
    // TypeORM sets its update date to the whole second, which may lie before what was written a moment earlier.
    if (greater.metadata.isUpdateDate || (!isOrder && lesser.metadata.isUpdateDate)) {
      const gap = 'TypeORM sets the update date in whole seconds'
      return isOrder ? loosely(exactly(`${greater.sql} + INTERVAL 1 SECOND > ${lesser.sql}`), gap) : unsaid(gap)
    }
    return compareAsLoaded(left, operator, right, (sql) => `${sql} - INTERVAL (MICROSECOND(${sql}) % 1000) MICROSECOND`)
  },

  barrierTo: (column) => barrierOn('MariaDB', column, ['SET NULL']),

  // `X'…'` becomes `0x…`, because `migration:generate --pretty` separates the X from its literal. `(?-i)` becomes
  // `(?-ix)`, because the server's `default_regex_flags` could otherwise make a pattern ignore its spaces.
  respell: (expression) =>
    tokensOf(expression, 'mariadb')
      .map(({ kind, source }, i, tokens) => {
        const isHex = (at: number): boolean =>
          isWord(tokens[at], 'X') && /^'[\da-f]+'$/i.test(tokens[at + 1]?.source ?? '')
        if (isHex(i)) return '0x'
        return isHex(i - 1) ? source.slice(1, -1) : kind === 'text' ? source.replace(/^'\(\?-i\)/, "'(?-ix)") : source
      })
      .join(''),

  readRefusal({ errno = 0, message }) {
    const kind = (Object.keys(REFUSALS) as RefusalKind[]).find((other) => REFUSALS[other].includes(errno))
    const constraint =
      /CHK_bv_\w+/.exec(message)?.[0] ?? (kind === 'foreignKey' ? /CONSTRAINT `([^`]*)`/.exec(message)?.[1] : undefined)
    return (
      kind && {
        kind,
        constraint: kind === 'check' || kind === 'foreignKey' ? constraint : undefined,
        mentions: message,
      }
    )
  },
}
