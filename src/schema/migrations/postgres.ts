import type { EntityMetadata } from 'typeorm'
import { sha256 } from '../../platform.js'
import { groupedBy } from '../../support.js'
import { dataSourceOf } from '../../typeorm-internals/patch.js'
import { CHECK_PREFIX, type Index, INDEX_PREFIX, TRIGGER_PREFIX } from '../../typeorm-internals/schema/checks.js'
import { doubleQuoted as quote, quoted } from '../dialects/dialect.js'
import { columnsIn } from '../sql-tokens.js'
import { type TriggerEntry, triggerOf, TRIGGERS, triggerStatements } from './postgres-triggers.js'
import {
  breachesOf,
  firstBreachIn,
  type Migrator,
  partsOf,
  type StoredCheck,
  type StoredTable,
  type TableChange,
} from './table-change.js'

/** While a statement waits for its lock, every later query on the table waits behind it. */
const LOCK_TIMEOUT = '2s'

const COLUMNS = `
  SELECT t.sql, a.attname AS name, NOT a.attnotnull AS "isNullable",
    (SELECT relkind = 'p' FROM pg_class WHERE oid = a.attrelid) AS "isPartitioned",
    EXISTS (SELECT FROM pg_inherits i JOIN pg_attribute p ON p.attrelid = i.inhparent
      WHERE i.inhrelid = a.attrelid AND p.attname = a.attname AND p.attnotnull) AS "isInherited"
  FROM unnest($1::text[]) t (sql) JOIN pg_attribute a ON a.attrelid = to_regclass(t.sql)
  WHERE a.attnum > 0 AND NOT a.attisdropped`

// A collation has been able to be nondeterministic since PostgreSQL 12.
const CHECKS = `
  SELECT t.sql, c.conname AS name, pg_get_expr(c.conbin, c.conrelid) AS expression, NOT c.convalidated AS "isUnproven",
    c.coninhcount > 0 AS "isInherited",
    ARRAY(SELECT a.attname::text FROM pg_attribute a WHERE a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey)) AS columns,
    EXISTS (SELECT FROM pg_attribute a JOIN pg_collation l ON l.oid = a.attcollation
      WHERE a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey) AND to_jsonb(l) ->> 'collisdeterministic' = 'false') AS "isNondeterministic"
  FROM unnest($1::text[]) t (sql) JOIN pg_constraint c ON c.conrelid = to_regclass(t.sql)
  WHERE c.contype = 'c' AND c.conname LIKE $2 ORDER BY c.conname`

// One that is not valid is what a failed concurrent build leaves behind.
const INDEXES = `
  SELECT t.sql, c.relname AS name, pg_get_expr(i.indpred, i.indrelid) AS predicate,
    i.indexprs IS NOT NULL AS "hasExpressions", to_jsonb(i) ->> 'indnullsnotdistinct' = 'true' AS "nullsAreEqual",
    ARRAY(SELECT pg_get_indexdef(i.indexrelid, place, false) FROM generate_series(1, i.indnatts) place ORDER BY place) AS parts
  FROM unnest($1::text[]) t (sql) JOIN pg_index i ON i.indrelid = to_regclass(t.sql) JOIN pg_class c ON c.oid = i.indexrelid
  WHERE i.indisvalid AND c.relname LIKE $2 ORDER BY c.relname`

interface IndexEntry {
  readonly name: string
  readonly parts: string[]
  readonly predicate: string | null
  readonly hasExpressions: boolean
  readonly nullsAreEqual: boolean | null
}

interface Entry {
  readonly sql: string
  readonly name: string
  readonly isInherited: boolean
}

/** As TypeORM does, it names the schema only if that is not the connection's, so that a migration runs in any environment. */
function nameOf(metadata: EntityMetadata): string {
  const { searchSchema } = dataSourceOf(metadata).driver as { searchSchema?: string }
  const { schema, tableName } = metadata
  return [...(schema && schema !== searchSchema ? [schema] : []), tableName].map(quote).join('.')
}

export const postgresMigrator: Migrator = {
  nameOf,

  async read(runner, metadatas) {
    const names = metadatas.map(nameOf)
    const byTable = async <T>(query: string, ...more: string[]): Promise<Map<string, (Entry & T)[]>> =>
      groupedBy((await runner.query(query, [names, ...more])) as (Entry & T)[], ({ sql }) => sql)
    const columnsOf = await byTable<{ isNullable: boolean; isPartitioned: boolean }>(COLUMNS)
    const checksOf = await byTable<StoredCheck & { isNondeterministic: boolean }>(CHECKS, startingWith(CHECK_PREFIX))
    const indexesOf = await byTable<IndexEntry>(INDEXES, startingWith(INDEX_PREFIX))
    const triggersOf = await byTable<TriggerEntry>(TRIGGERS, startingWith(TRIGGER_PREFIX))

    return metadatas.flatMap((metadata, i) => {
      const sql = names[i]!
      const [columns, checks = []] = [columnsOf.get(sql), checksOf.get(sql)]
      if (!columns) return []
      return {
        metadata,
        sql,
        columns: new Map(columns.map(({ name, isNullable }) => [name, isNullable])),
        checks: checks.map((check) => ({
          ...check,
          isFaulty: check.isNondeterministic && !check.expression.includes(' COLLATE '),
        })),
        indexes: (indexesOf.get(sql) ?? []).map((entry) =>
          indexOf(
            entry,
            columns.map(({ name }) => name),
          ),
        ),
        triggers: (triggersOf.get(sql) ?? []).map(triggerOf),
        isPartitioned: columns[0]!.isPartitioned,
        inherited: new Set([...columns, ...checks].filter(({ isInherited }) => isInherited).map(({ name }) => name)),
      }
    })
  },

  guards(change) {
    const breaches = breachesOf(change, quote)
    if (breaches.length === 0) return []
    const body = `DECLARE problem text := (${firstBreachIn(change.table.sql, breaches)}); BEGIN IF problem IS NOT NULL THEN RAISE check_violation USING MESSAGE = problem; END IF; END`
    return [`DO ${quoted(body)} -- fails on a row that breaks a rule`]
  },

  statements: (change, online) => [
    ...indexStatements(change, online && !change.table.isPartitioned),
    ...(online
      ? onlineStatements(change)
      : alter(change, [...drops(change.drop), ...adds(change.add), ...nullabilityOf(change)])),
    ...triggerStatements(change, schemaOf(change.table)).map((sql) => (online ? withLockTimeout(sql) : sql)),
  ],
}

const startingWith = (prefix: string): string => `${prefix.replaceAll('_', '\\_')}%`

/** With its dot, or nothing. */
const schemaOf = ({ sql, metadata }: StoredTable): string => sql.slice(0, -quote(metadata.tableName).length)

function indexOf({ name, parts, predicate, hasExpressions, nullsAreEqual }: IndexEntry, all: readonly string[]): Index {
  return {
    name,
    columns: [...new Set(parts.flatMap((part) => columnsIn(part, all, 'postgres')))],
    where: predicate ?? undefined,
    ...((hasExpressions || nullsAreEqual) && {
      expressions: parts.map((part) => (part.includes('(') ? `(${part})` : part)),
    }),
    ...(nullsAreEqual && { nullsDistinct: false }),
  }
}

/** A new index comes before the old one goes, so that there is no moment without one. */
function indexStatements({ table, addIndexes, dropIndexes }: TableChange, isConcurrent: boolean): string[] {
  const manner = isConcurrent ? 'CONCURRENTLY ' : ''
  const drop = ({ name }: Index): string => `DROP INDEX ${manner}IF EXISTS ${schemaOf(table)}${quote(name)}`
  const create = (index: Index): string =>
    `CREATE UNIQUE INDEX ${manner}${quote(index.name)} ON ${table.sql} (${partsOf(index, quote).join(', ')})` +
    `${index.nullsDistinct === false ? ' NULLS NOT DISTINCT' : ''}${index.where ? ` WHERE ${index.where}` : ''}`
  return [...addIndexes.flatMap((index) => [drop(index), create(index)]), ...dropIndexes.map(drop)]
}

const alter = ({ table }: TableChange, actions: readonly string[]): string[] =>
  actions.length > 0 ? [`ALTER TABLE ${table.sql} ${actions.join(', ')}`] : []

const drops = (checks: readonly { name: string }[]): string[] =>
  checks.map(({ name }) => `DROP CONSTRAINT IF EXISTS ${quote(name)}`)

const adds = (checks: readonly StoredCheck[]): string[] =>
  checks.map(
    ({ name, expression, isUnproven }) =>
      `ADD CONSTRAINT ${quote(name)} CHECK (${expression})${isUnproven ? ' NOT VALID' : ''}`,
  )

const nullabilityOf = ({ require, relax }: TableChange): string[] => [
  ...require.map(({ column }) => `ALTER COLUMN ${quote(column)} SET NOT NULL`),
  ...relax.map(({ column }) => `ALTER COLUMN ${quote(column)} DROP NOT NULL`),
]

/**
 * Only validating reads the table, and that lets writes go on. SET NOT NULL then finds a valid CHECK that proves it, and
 * reads nothing. Each step can be repeated, as there is no transaction to undo a failure.
 */
function onlineStatements(change: TableChange): string[] {
  const proofs = change.require.map(({ column }): StoredCheck => ({
    name: `${CHECK_PREFIX}not_null_${sha256(column).slice(0, 16)}`,
    expression: `${quote(column)} IS NOT NULL`,
    columns: [column],
  }))
  const added = [...change.add, ...proofs]
  const dropped = change.drop.filter(({ name }) => !added.some((check) => check.name === name))
  const steps = [
    [...drops(added), ...adds(added.map((check) => ({ ...check, isUnproven: true })))],
    added.filter(({ isUnproven }) => !isUnproven).map(({ name }) => `VALIDATE CONSTRAINT ${quote(name)}`),
    nullabilityOf(change),
    drops([...dropped, ...proofs]),
  ]
  return steps.flatMap((actions) => alter(change, actions)).map(withLockTimeout)
}

/** Sent as one query, the two share a transaction, so the setting ends with it and works through a pooler. */
const withLockTimeout = (sql: string): string => `SET LOCAL lock_timeout = '${LOCK_TIMEOUT}'; ${sql}`
