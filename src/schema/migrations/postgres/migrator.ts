import { sha256 } from '../../../platform.js'
import { CHECK_PREFIX, type Index } from '../../../typeorm-internals/schema/checks.js'
import { doubleQuoted as quote, quoted } from '../../dialects/dialect.js'
import { breachQuery } from '../guards.js'
import type { Migrator } from '../migrator.js'
import {
  altersTable,
  hasName,
  partsOf,
  type StoredCheck,
  type StoredTable,
  tableAfter,
  type TableChange,
} from '../table-change.js'
import { nameOf, read } from './catalogue.js'
import { triggerStatements } from './triggers.js'

/** While a statement waits for its lock, every later query on the table waits behind it. */
const LOCK_TIMEOUT = "lock_timeout = '2s'"

/** Nothing here restates a column or a table, and each drop names its own table, so there is no ground to guard. */
export const postgresMigrator: Migrator = {
  nameOf,
  read,
  columnsQuery: (table) =>
    `SELECT attname AS name FROM pg_attribute WHERE attrelid = to_regclass(${quoted(nameOf(table))}) AND NOT attisdropped`,
  after: tableAfter,

  rowGuards(change) {
    const breach = breachQuery(change, quote)
    if (!breach) return []
    const raise = 'IF problem IS NOT NULL THEN RAISE check_violation USING MESSAGE = problem; END IF'
    return [block(`DECLARE problem text := (${breach}); BEGIN ${raise}; END`, 'fails on a row that breaks a rule')]
  },

  // A weaker lock that is raised later deadlocks with any transaction that reads the table and then writes it.
  locks(change, isShared) {
    const { table, add, drop } = change
    const needsStrongest = altersTable(change) || drop.indexes.length + drop.triggers.length > 0
    const takesWeaker = isShared || add.indexes.length + add.triggers.length > 0
    // Outside a transaction, LOCK is allowed only in a block.
    const lock = block(`BEGIN LOCK TABLE ${table.sql} IN ACCESS EXCLUSIVE MODE; END`, 'takes the strongest lock first')
    return needsStrongest && takesWeaker ? [lock] : []
  },

  statements(change, { isOnline = false }) {
    const timed = (sql: string): string => (isOnline ? withLockTimeout(sql) : sql)
    const { table, add, drop } = change
    const alterations = isOnline
      ? onlineAlterations(change)
      : [[...dropsOf(drop.checks), ...additionsOf(add.checks), ...nullabilityOf(change)]]
    // A new index comes before the old one goes, so that there is no moment without one.
    return [
      ...add.indexes.flatMap((index) => [
        timed(dropIndex(index, table, { onlyIfInvalid: true })),
        ...(isOnline && !table.isPartitioned ? createConcurrently(index, table) : [timed(createIndex(index, table))]),
      ]),
      ...drop.indexes.filter(({ name }) => !hasName(add.indexes, name)).map((index) => timed(dropIndex(index, table))),
      ...alterations
        .filter((actions) => actions.length > 0)
        .map((actions) => timed(`ALTER TABLE ${table.sql} ${actions.join(', ')}`)),
      ...triggerStatements(change, schemaOf(table)).map(timed),
    ]
  },
}

const block = (body: string, purpose: string): string => `DO ${quoted(body)} -- ${purpose}`

/** Sent as one query, the two share a transaction, so the setting ends with it and works through a pooler. */
const withLockTimeout = (sql: string): string => `SET LOCAL ${LOCK_TIMEOUT}; ${sql}`

/** With its dot, or nothing. */
const schemaOf = ({ sql, metadata }: StoredTable): string => sql.slice(0, -quote(metadata.tableName).length)

function createIndex(index: Index, table: StoredTable, modifier = ''): string {
  const key = partsOf(index, quote).join(', ')
  const nulls = index.nullsDistinct === false ? ' NULLS NOT DISTINCT' : ''
  const where = index.where ? ` WHERE ${index.where}` : ''
  return `CREATE UNIQUE INDEX ${modifier}IF NOT EXISTS ${quote(index.name)} ON ${table.sql} (${key})${nulls}${where}`
}

/** It can share no transaction, so its timeout has to be the session's. */
const createConcurrently = (index: Index, table: StoredTable): string[] => [
  `SET ${LOCK_TIMEOUT}`,
  createIndex(index, table, 'CONCURRENTLY '),
  'RESET lock_timeout',
]

/** By name alone, `DROP INDEX` would go on along the `search_path`, and find the index of another schema's table. */
function dropIndex({ name }: Index, table: StoredTable, { onlyIfInvalid = false } = {}): string {
  const isOnTable = `indexrelid = to_regclass(${quoted(schemaOf(table) + quote(name))}) AND indrelid = ${quoted(table.sql)}::regclass`
  const isThere = `EXISTS (SELECT FROM pg_index WHERE ${isOnTable}${onlyIfInvalid ? ' AND NOT indisvalid' : ''})`
  return block(
    `BEGIN IF ${isThere} THEN DROP INDEX ${schemaOf(table)}${quote(name)}; END IF; END`,
    onlyIfInvalid ? 'clears away an interrupted build' : 'drops the index of this table only',
  )
}

const dropsOf = (checks: readonly { name: string }[]): string[] =>
  checks.map(({ name }) => `DROP CONSTRAINT IF EXISTS ${quote(name)}`)

const additionsOf = (checks: readonly StoredCheck[]): string[] =>
  checks.map(
    ({ name, expression, isUnproven }) =>
      `ADD CONSTRAINT ${quote(name)} CHECK (${expression})${isUnproven ? ' NOT VALID' : ''}`,
  )

const nullabilityOf = ({ add, drop }: TableChange): string[] => [
  ...add.notNulls.map(({ column }) => `ALTER COLUMN ${quote(column)} SET NOT NULL`),
  ...drop.notNulls.map(({ column }) => `ALTER COLUMN ${quote(column)} DROP NOT NULL`),
]

/**
 * The actions of each `ALTER TABLE`. Only validating reads the table, and that lets writes go on. SET NOT NULL then finds
 * a valid CHECK that proves it, and reads nothing. Each step can be repeated, as there is no transaction to undo a failure.
 */
function onlineAlterations(change: TableChange): string[][] {
  const proofs = change.add.notNulls.map(({ column }): StoredCheck => ({
    name: `${CHECK_PREFIX}not_null_${sha256(column).slice(0, 16)}`,
    expression: `${quote(column)} IS NOT NULL`,
    columns: [column],
  }))
  const added = [...change.add.checks, ...proofs]
  const dropped = change.drop.checks.filter(({ name }) => !hasName(added, name))
  return [
    [...dropsOf(added), ...additionsOf(added.map((check) => ({ ...check, isUnproven: true })))],
    added.filter(({ isUnproven }) => !isUnproven).map(({ name }) => `VALIDATE CONSTRAINT ${quote(name)}`),
    nullabilityOf(change),
    dropsOf([...dropped, ...proofs]),
  ]
}
