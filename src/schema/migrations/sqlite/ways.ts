// The three ways to change the CHECKs and NOT NULLs of a SQLite table.
import { indexCreation } from '../../../typeorm-internals/schema/sqlite-indexes.js'
import { NEEDS_FOREIGN_KEYS_OFF } from '../../../typeorm-internals/schema/sqlite-rebuilds.js'
import { doubleQuoted as quote, quoted } from '../../dialects/dialect.js'
import { hasName, type TableChange } from '../table-change.js'
import type { Table, WayName } from './catalogue.js'
import { bodyOf, edited, editsOf, spellingsOf } from './creation.js'
import { entryOf, failing, guardOf, hasSameParts, hasSameText, hasText, literal } from './ground.js'

interface Way {
  /** Statements that fail unless this way is open, and the table is still as it was planned with. */
  guards(change: TableChange<Table>): string[]
  statements(change: TableChange<Table>): string[]
}

/** Each CHECK to drop must be there, and each one to add must not, because SQLite has no IF EXISTS for a constraint. */
const namesAsPlanned = ({ add, drop }: TableChange): string[] => [
  ...drop.checks.map(({ name }) => hasText(name)),
  ...add.checks.filter(({ name }) => !hasName(drop.checks, name)).map(({ name }) => `NOT ${hasText(name)}`),
]

/**
 * A CHECK passes a row for which its expression is null, but `ADD CONSTRAINT` refuses such a stored row. So the
 * expression is wrapped in one that is never null.
 */
const passingNull = (expression: string): string =>
  expression.endsWith(') IS NOT 0') ? expression : `(${expression}) IS NOT 0`

/**
 * An SQL literal. It must not change, because `at-run-time.ts` recognises the version guard of existing migrations by
 * it.
 */
export const VERSION_MESSAGE = "'This migration needs SQLite 3.53 or later.'"

const VERSION_GUARD = failing(VERSION_MESSAGE, 'WHERE CAST(substr(sqlite_version(), 3) AS integer) < 53')

/** SQLite 3.53 alters a constraint in place. */
const altering: Way = {
  guards: (change) => [VERSION_GUARD, ...guardOf(change.table, namesAsPlanned(change))],
  statements: ({ table, add, drop }) =>
    [
      ...add.checks.map(({ name, expression }) => `ADD CONSTRAINT ${quote(name)} CHECK (${passingNull(expression)})`),
      ...add.notNulls.map(({ column }) => `ALTER COLUMN ${quote(column)} SET NOT NULL`),
      ...drop.checks.map(({ name }) => `DROP CONSTRAINT ${quote(name)}`),
      ...drop.notNulls.map(({ column }) => `ALTER COLUMN ${quote(column)} DROP NOT NULL`),
    ].map((action) => `ALTER TABLE ${table.sql} ${action}`),
}

/**
 * Edits the table's text in `sqlite_master`, which is SQLite's documented procedure for a change that leaves the rows
 * alone. SQLite checks nothing as it does so, and the guards have to.
 */
const rewriting: Way = {
  guards(change) {
    const { table } = change
    const { tail } = table.creation
    const isWhole = (item: string): string[] => [hasText(`${item},`), hasText(`${item})`)]
    const items = editsOf(table.creation, change).replaced.map(([item]) => spellingsOf(item).flatMap(isWhole))
    return guardOf(table, [
      `substr(sql, -length(${literal(tail)})) = ${literal(tail)}`,
      ...items.map((conditions) => `(${conditions.join(' OR ')})`),
      ...namesAsPlanned(change),
    ])
  },

  statements(change) {
    const { table } = change
    const { replaced, appended } = editsOf(table.creation, change)
    const tail = literal(table.creation.tail)
    const body = replaced
      .flatMap(([from, to]) => spellingsOf(from).map((spelling) => [spelling, to] as const))
      .reduce(
        (sql, [from, to]) => `replace(${sql}, ${literal(from)}, ${literal(to)})`,
        `substr(sql, 1, length(sql) - length(${tail}))`,
      )
    // An edit of `sqlite_master` does not count as a change of the schema, so a view is created and dropped around it.
    // That makes other connections read the schema again, and this one too after a rollback.
    const view = `${table.prefix}"bean_validation_schema_change"`
    return [
      `CREATE VIEW IF NOT EXISTS ${view} AS SELECT 1`,
      'PRAGMA writable_schema = ON',
      `UPDATE ${table.prefix}sqlite_master SET sql = ${body} || ${literal(appended + table.creation.tail)} WHERE ${entryOf(table)}`,
      'PRAGMA writable_schema = RESET',
      `DROP VIEW ${view}`,
    ]
  },
}

/**
 * For a driver that forbids editing `sqlite_master`. The table is copied once, into a new one made from its own text.
 */
const rebuilding: Way = {
  guards({ table }) {
    const { name, prefix } = table
    const isReferredTo = `EXISTS (SELECT 1 FROM ${prefix}sqlite_master t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table' AND lower(k."table") = lower(${literal(name)}))`
    return [
      ...guardOf(table, [...hasSameParts(table), ...hasSameText(table)]),
      'PRAGMA foreign_keys = OFF',
      // Inside a transaction that pragma does nothing, and dropping the table would delete the rows that refer to it.
      failing(quoted(NEEDS_FOREIGN_KEYS_OFF), `FROM pragma_foreign_keys WHERE foreign_keys AND ${isReferredTo}`),
    ]
  },

  statements(change) {
    const { sql, name, prefix, creation, dependants, indexes } = change.table
    const copy = `rebuilt_${name}`
    const stored = creation.items.flatMap(({ column }) => (column && !column.isGenerated ? quote(column.name) : []))
    const columns = [...(/WITHOUT\s+ROWID/i.test(creation.tail) ? [] : ['rowid']), ...stored].join(', ')
    const sequences = `${prefix}sqlite_sequence`
    const keepSequence = [
      `DELETE FROM ${sequences} WHERE name = ${literal(copy)}`,
      `INSERT INTO ${sequences} SELECT ${literal(copy)}, seq FROM ${sequences} WHERE name = ${literal(name)}`,
    ]
    return [
      'PRAGMA foreign_keys = OFF',
      'SAVEPOINT rebuild',
      `CREATE TABLE ${prefix}${quote(copy)} ${bodyOf(edited(creation, change))}`,
      `INSERT INTO ${prefix}${quote(copy)} (${columns}) SELECT ${columns} FROM ${sql}`,
      ...(/\bAUTOINCREMENT\b/i.test(bodyOf(creation).replace(/'[^']*'|"[^"]*"/g, '')) ? keepSequence : []),
      `DROP TABLE ${sql}`,
      // SQLite would otherwise fail on a view whose table is missing for this moment.
      'PRAGMA legacy_alter_table = ON',
      `ALTER TABLE ${prefix}${quote(copy)} RENAME TO ${quote(name)}`,
      'PRAGMA legacy_alter_table = OFF',
      ...dependants.map((dependant) =>
        dependant.sql.replace(/^CREATE (?:UNIQUE )?(?:INDEX|TRIGGER) /, (start) => start + prefix),
      ),
      ...indexes.map((index) => indexCreation(index, name, prefix)),
      'RELEASE rebuild',
      'PRAGMA foreign_keys = ON',
    ]
  },
}

export const WAYS: Readonly<Record<WayName, Way>> = { altering, rewriting, rebuilding }
