import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { type Condition, unsaid } from '../condition.js'
import { statesToMatch } from '../pattern/backtracking.js'
import { parsePattern } from '../pattern/parse.js'
import type { Dialect } from './dialect.js'
import { barrierOn, mariadb } from './mariadb.js'

/** At the default `regexp_time_limit`, a match fails with an error once it has saved this many backtracking states. */
const MAX_STATES = 320_000

/** MySQL 8 under `ddlVersion: 2`. */
const version2: Dialect = {
  ...mariadb,
  name: 'mysql',
  inQueries: mariadb,

  matches(column, source, flags) {
    const condition = mariadb.matches(column, source, flags)
    if (condition.sql === undefined) return condition
    const states = statesToMatch(parsePattern(source, flags.includes('s')), column.model.type.longest ?? Infinity)
    return states > MAX_STATES
      ? unsaid('MySQL could reach its regexp_time_limit on a long text that matches')
      : condition
  },

  barrierTo: (column) => barrierOn('MySQL', column, ['SET NULL']),
}

const notOffered = (): Condition => unsaid('MySQL gets bounds and lengths only')

/** MySQL 8 under `ddlVersion: 1`. It must stay as it is, since upgrading this package must not cause a migration. */
const version1: Dialect = {
  ...version2,
  inVersion2: version2,
  notBlank: notOffered,
  textIn: notOffered,
  matches: notOffered,
  number: (column, decimal) => (column.kind === 'float' ? undefined : mariadb.number(column, decimal)),
  barrierTo: (column) => barrierOn('MySQL', column, ['SET NULL', 'CASCADE']),
}

/**
 * The collations in the database. The key is `table.column` for a long column, the table's name for a table's default,
 * and `''` for the default that a new table will get.
 */
export type Collations = ReadonlyMap<string, string>

export function mysql(ddlVersion: 1 | 2, collations: Collations): Dialect {
  const bytesPerCharacter = ({ charset, collation, databaseName, entityMetadata }: ColumnMetadata): number => {
    const { tableName } = entityMetadata
    const inherited = collations.get(tableName) ?? collations.get('') ?? 'utf8mb4'
    const name = charset ?? collation ?? collations.get(`${tableName}.${databaseName}`) ?? inherited
    if (/^(?:utf8mb4|utf16|utf32|gb18030)/i.test(name)) return 4
    if (/^(?:utf8|ujis|eucjpms)/i.test(name)) return 3
    return /^(?:ucs2|big5|sjis|cp932|euckr|gb)/i.test(name) ? 2 : 1
  }
  return { ...(ddlVersion === 1 ? version1 : version2), bytesPerCharacter }
}
