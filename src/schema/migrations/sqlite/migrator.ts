import { indexCreation } from '../../../typeorm-internals/schema/sqlite-indexes.js'
import { doubleQuoted as quote } from '../../dialects/dialect.js'
import { breachQuery } from '../guards.js'
import type { Migrator } from '../migrator.js'
import { altersTable, NO_RULES, type Rules, tableAfter, type TableChange } from '../table-change.js'
import { madeBy, prefixOf, read, type Table } from './catalogue.js'
import { bodyOf, edited, parseCreation } from './creation.js'
import { failing, guardOf, hasSameParts, literal } from './ground.js'
import { dependantsAfter, isRebuildOf } from './their-statements.js'
import { WAYS } from './ways.js'

export const sqliteMigrator: Migrator<Table> = {
  nameOf: (metadata) => prefixOf(metadata) + quote(metadata.tableName),
  read,
  columnsQuery: ({ tableName }) => `SELECT name FROM pragma_table_xinfo(${literal(tableName)})`,
  after: (change) => ({ ...tableAfter(change), creation: edited(change.table.creation, change) }),

  rowGuards(change) {
    const breach = breachQuery(change, quote)
    return breach ? [failing('breach', `FROM (${breach})`)] : []
  },

  groundGuards(change, theirs) {
    const { table } = change
    if (theirs.some((statement) => isRebuildOf(table, statement))) return guardOf(table, hasSameParts(table))
    return altersTable(change) ? WAYS[table.way].guards(change) : []
  },

  statements(change) {
    const { table, add, drop } = change
    const [prefix, { tableName }] = [prefixOf(table.metadata), table.metadata]
    return [
      ...(altersTable(change) ? WAYS[table.way].statements(change) : []),
      ...add.indexes.map((index) => indexCreation(index, tableName, `IF NOT EXISTS ${prefix}`)),
      ...drop.indexes.map(({ name }) => `DROP INDEX IF EXISTS ${prefix}${quote(name)}`),
    ]
  },

  // If TypeORM rebuilds the table anyway, our CHECKs and NOT NULLs need no statements of their own, on any version of
  // SQLite. Its rebuilds leave out what we drop, and what we add is written into the last of them.
  fitAround({ first, last }, theirs) {
    const table = { ...last.table, dependants: dependantsAfter(first.table, theirs) }
    const at = theirs.findLastIndex((statement) => isRebuildOf(table, statement))
    if (at === -1) return { first, last: { ...last, table }, theirs }

    const creation = edited(parseCreation(theirs[at]!.query), last)
    return {
      first: indexesOf(first),
      last: indexesOf({ ...last, table: { ...table, ...madeBy(creation) } }),
      theirs: theirs.with(at, { query: creation.head + bodyOf(creation) }),
    }
  },
}

function indexesOf({ table, add, drop }: TableChange<Table>): TableChange<Table> {
  const only = ({ indexes }: Rules): Rules => ({ ...NO_RULES, indexes })
  return { table, add: only(add), drop: only(drop) }
}
