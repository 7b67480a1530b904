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

/**
 * While a statement waits for its lock, every later query on the table waits behind it. So an online migration gives up
 * soon.
 */
const LOCK_TIMEOUT = "lock_timeout = '2s'"

/**
 * PostgreSQL needs no `groundGuards`. No statement repeats the definition of a column or a table, and each drop names
 * its own table.
 */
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

  // The strongest lock is taken first. Taking a weaker one and raising it later would deadlock with any transaction
  // that reads the table and then writes it.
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

/**
 * The setting and the statement are sent as one query, so they share a transaction. The setting therefore ends with the
 * statement, and works through a connection pooler.
 */
const withLockTimeout = (sql: string): string => `SET LOCAL ${LOCK_TIMEOUT}; ${sql}`

/** The table's quoted schema and a dot, or an empty string if its name has no schema. */
const schemaOf = ({ sql, metadata }: StoredTable): string => sql.slice(0, -quote(metadata.tableName).length)

function createIndex(index: Index, table: StoredTable, modifier = ''): string {
  const key = partsOf(index, quote).join(', ')
  const nulls = index.nullsDistinct === false ? ' NULLS NOT DISTINCT' : ''
  const where = index.where ? ` WHERE ${index.where}` : ''
  return `CREATE UNIQUE INDEX ${modifier}IF NOT EXISTS ${quote(index.name)} ON ${table.sql} (${key})${nulls}${where}`
}

/** A concurrent build cannot run inside a transaction, so its timeout has to be set for the session. */
const createConcurrently = (index: Index, table: StoredTable): string[] => [
  `SET ${LOCK_TIMEOUT}`,
  createIndex(index, table, 'CONCURRENTLY '),
  'RESET lock_timeout',
]

/**
 * Drops the index only if it is on this table. A bare `DROP INDEX IF EXISTS` would search the whole `search_path`, and
 * could find the index of the same name in another schema.
 */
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
 * The actions of each `ALTER TABLE` of an online change.
 *
 * A CHECK is added as `NOT VALID` and validated afterwards, because validating reads the table without blocking writes.
 * NOT NULL first gets a temporary CHECK in the same way. `SET NOT NULL` accepts that as proof, and reads no rows. Each
 * step can be repeated, since there is no transaction to undo a failure.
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
