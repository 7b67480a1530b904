// Conditions by which a migration makes sure that a table is still as it was when the migration was generated.
import { CHECK_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import { quoted } from '../../dialects/dialect.js'
import { notAsPlanned } from '../guards.js'
import type { Table } from './catalogue.js'
import { bodyOf } from './creation.js'

/**
 * A statement that fails with the message. Outside a trigger, SQLite cannot raise an error with a text of our choice.
 * So the message is passed as a JSON path, which SQLite quotes as it refuses it.
 */
export const failing = (message: string, condition: string): string =>
  `SELECT json_extract('{}', ${message}) ${condition}`

// eslint-disable-next-line no-control-regex -- control characters are the point
const GARBLED = /([\x00-\x1f\u2028\u2029$\\`])/

/** A literal on one line, without what `migration:generate` would garble. */
export function literal(text: string): string {
  const pieces = text.split(GARBLED).map((piece, i) => (i % 2 ? `char(${piece.charCodeAt(0)})` : quoted(piece)))
  return pieces.filter((piece) => piece !== "''").join(' || ') || "''"
}

/** Picks the table's row of `sqlite_master`. */
export const entryOf = ({ name }: Table): string => `type = 'table' AND name = ${literal(name)}`

/** A guard that fails unless all the conditions hold. They may refer to `sql`, the table's `CREATE TABLE` statement. */
export function guardOf(table: Table, conditions: readonly string[]): string[] {
  if (conditions.length === 0) return []
  const isAsPlanned = `EXISTS (SELECT 1 FROM ${table.prefix}sqlite_master WHERE ${[entryOf(table), ...conditions].join(' AND ')})`
  return [failing(notAsPlanned(`The table ${table.name}`), `WHERE NOT ${isAsPlanned}`)]
}

export const hasText = (text: string): string => `instr(sql, ${literal(text)}) > 0`

/** Whether the table's text has this piece as often as it had. */
function hasAsMany(piece: string, { creation }: Table): string {
  const length = ((creation.head + bodyOf(creation)).split(piece).length - 1) * piece.length
  return `length(sql) - length(replace(sql, '${piece}', '')) = ${length}`
}

/** Whether a query gives these texts and no others. */
function givesExactly(expression: string, source: string, texts: readonly string[]): string {
  const counts = `count(*) = ${texts.length} AND total(${expression} IN (${texts.map(literal).join(', ')})) = ${texts.length}`
  return `(SELECT ${texts.length > 0 ? counts : 'count(*) = 0'} FROM ${source})`
}

function hasDependants({ name, prefix, indexes, dependants }: Table, type: string): string {
  const names = [...(type === 'index' ? indexes : []), ...dependants.filter((other) => other.type === type)]
  const source = `${prefix}sqlite_master WHERE type = '${type}' AND lower(tbl_name) = lower(${literal(name)}) AND sql IS NOT NULL`
  return givesExactly(
    'name',
    source,
    names.map((other) => other.name),
  )
}

/**
 * Conditions that the table still has the same columns, NOT NULLs and indexes, and the same CHECKs of ours. A rebuild
 * would erase any that have been added since, and bring back any that have been dropped.
 */
export function hasSameParts(table: Table): string[] {
  const { name, columns, checks } = table
  const described = [...columns].map(([column, isNullable]) => (isNullable ? column : `${column} NOT NULL`))
  const description = `name || CASE WHEN "notnull" THEN ' NOT NULL' ELSE '' END`
  return [
    givesExactly(description, `pragma_table_xinfo(${literal(name)})`, described),
    hasDependants(table, 'index'),
    hasAsMany(CHECK_PREFIX, table),
    ...checks.map((check) => hasText(check.name)),
  ]
}

/**
 * What is ignored when the texts of two tables are compared, because it depends only on how each was made: blanks, and
 * the place of a NOT NULL.
 */
const INCIDENTAL = [' ', '\n', '\r', '\t', 'NOTNULL']

/**
 * Further conditions for our own copy of a table, which repeats its whole text: the table must still have the same
 * triggers, and the same text for everything but our CHECKs.
 */
export function hasSameText(table: Table): string[] {
  const stored = INCIDENTAL.reduce((sql, text) => `replace(${sql}, ${literal(text)}, '')`, 'sql')
  const items = table.creation.items
    .filter(({ check }) => !check)
    .map(({ source }) => INCIDENTAL.reduce((item, text) => item.replaceAll(text, ''), source.slice(1)))
  const hasItems = items.map((item) => `instr(text, ${literal(`${item},`)}) + instr(text, ${literal(`${item})`)}) > 0`)
  return [
    hasDependants(table, 'trigger'),
    hasAsMany(',', table),
    `(SELECT ${hasItems.join(' AND ')} FROM (SELECT ${stored} AS text))`,
  ]
}
