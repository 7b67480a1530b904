// A guard is a statement that changes nothing, and stops a migration with a clear message if it is not safe to go on.
// This file has the queries and messages that all databases share. Each has its own way to raise the error.
import type { Index } from '../../typeorm-internals/schema/checks.js'
import { partsOf, type TableChange } from './table-change.js'

type Quote = (name: string) => string

/** Makes a text safe inside any SQL literal or comment, by replacing each character that could mean something there. */
export const plain = (text: string): string => text.replace(/[^\w .,:()<>=![\]-]/g, '_').slice(0, 160)

/** The message, as an SQL literal, for a table or column that has changed since the migration was generated. */
export const notAsPlanned = (subject: string): string =>
  `'${plain(subject)} is not as it was when this migration was made. Generate the migration again.'`

/**
 * A query that returns a message if a stored row breaks one of the rules being added. It tries all the CHECKs and NOT
 * NULLs in one pass over the table. There is no query if there is nothing to try.
 */
export function breachQuery({ table, add }: TableChange, quote: Quote): string | undefined {
  const when = (condition: string, label: string, name: string): string =>
    `WHEN ${condition} THEN 'A stored row breaks ${label} (${name}). ` +
    "Run typeorm-bean-validation audit to find such rows, mend them, and migrate again.'"
  const cases = [
    ...add.notNulls.map(({ column, label }) => when(`${quote(column)} IS NULL`, label, 'NOT NULL')),
    ...add.checks
      .filter(({ isUnproven }) => !isUnproven)
      .map(({ name, expression, label }) => when(`NOT (${expression})`, label, name)),
    ...add.indexes.map((index) => when(`EXISTS (${duplicatesIn(table.sql, index, quote)})`, index.label, index.name)),
  ]
  if (cases.length === 0) return undefined
  const breaches = `SELECT CASE ${cases.join(' ')} END AS breach FROM ${table.sql}`
  return `SELECT breach FROM (${breaches}) AS breaches WHERE breach IS NOT NULL LIMIT 1`
}

/** A query for the keys that several rows have. */
function duplicatesIn(table: string, index: Index, quote: Quote): string {
  const parts = partsOf(index, quote)
  const comparable = index.nullsDistinct === false ? [] : parts.map((part) => `${part} IS NOT NULL`)
  const conditions = [...comparable, ...(index.where ? [`(${index.where})`] : [])]
  const where = conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''
  return `SELECT ${parts.join(', ')} FROM ${table}${where} GROUP BY ${parts.join(', ')} HAVING COUNT(*) > 1`
}
