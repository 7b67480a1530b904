import type { EntityMetadata, QueryRunner } from 'typeorm'
import { groupedBy } from '../../../support.js'
import { dataSourceOf } from '../../../typeorm-internals/patch.js'
import { CHECK_PREFIX, INDEX_PREFIX, TRIGGER_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import { doubleQuoted as quote } from '../../dialects/dialect.js'
import { columnsIn } from '../../sql-tokens.js'
import type { StoredCheck, StoredIndex, StoredTable } from '../table-change.js'
import { type TriggerEntry, triggerOf, TRIGGERS } from './triggers.js'

const COLUMNS = `
  SELECT t.sql, a.attname AS name, NOT a.attnotnull AS "isNullable",
    (SELECT relkind = 'p' FROM pg_class WHERE oid = a.attrelid) AS "isPartitioned",
    EXISTS (SELECT FROM pg_inherits i JOIN pg_attribute p ON p.attrelid = i.inhparent
      WHERE i.inhrelid = a.attrelid AND p.attname = a.attname AND p.attnotnull) AS "isInherited"
  FROM unnest($1::text[]) t (sql) JOIN pg_attribute a ON a.attrelid = to_regclass(t.sql)
  WHERE a.attnum > 0 AND NOT a.attisdropped`

// `collisdeterministic` exists only since PostgreSQL 12. It is read through `to_jsonb`, so that older servers can run
// this.
const CHECKS = `
  SELECT t.sql, c.conname AS name, pg_get_expr(c.conbin, c.conrelid) AS expression, NOT c.convalidated AS "isUnproven",
    c.coninhcount > 0 AS "isInherited",
    ARRAY(SELECT a.attname::text FROM pg_attribute a WHERE a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey)) AS columns,
    EXISTS (SELECT FROM pg_attribute a JOIN pg_collation l ON l.oid = a.attcollation
      WHERE a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey) AND to_jsonb(l) ->> 'collisdeterministic' = 'false') AS "isNondeterministic"
  FROM unnest($1::text[]) t (sql) JOIN pg_constraint c ON c.conrelid = to_regclass(t.sql)
  WHERE c.contype = 'c' AND c.conname LIKE $2 ORDER BY c.conname`

const INDEXES = `
  SELECT t.sql, c.relname AS name, pg_get_expr(i.indpred, i.indrelid) AS predicate, NOT i.indisvalid AS "isInvalid",
    i.indexprs IS NOT NULL AS "hasExpressions", to_jsonb(i) ->> 'indnullsnotdistinct' = 'true' AS "nullsAreEqual",
    ARRAY(SELECT pg_get_indexdef(i.indexrelid, place, false) FROM generate_series(1, i.indnatts) place ORDER BY place) AS parts
  FROM unnest($1::text[]) t (sql) JOIN pg_index i ON i.indrelid = to_regclass(t.sql) JOIN pg_class c ON c.oid = i.indexrelid
  WHERE c.relname LIKE $2 ORDER BY c.relname`

interface IndexEntry {
  readonly name: string
  readonly parts: string[]
  readonly predicate: string | null
  readonly isInvalid: boolean
  readonly hasExpressions: boolean
  readonly nullsAreEqual: boolean | null
}

interface Entry {
  readonly sql: string
  readonly name: string
  readonly isInherited: boolean
}

/**
 * The table's name for a statement. As in TypeORM's own, it has the schema only if that is not the connection's, so
 * that a migration runs in any environment.
 */
export function nameOf(metadata: EntityMetadata): string {
  const { searchSchema } = dataSourceOf(metadata).driver as { searchSchema?: string }
  const { schema, tableName } = metadata
  return [...(schema && schema !== searchSchema ? [schema] : []), tableName].map(quote).join('.')
}

export async function read(runner: QueryRunner, metadatas: readonly EntityMetadata[]): Promise<StoredTable[]> {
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
}

const startingWith = (prefix: string): string => `${prefix.replaceAll('_', '\\_')}%`

function indexOf(entry: IndexEntry, all: readonly string[]): StoredIndex {
  const { name, parts, predicate, isInvalid, hasExpressions, nullsAreEqual } = entry
  return {
    name,
    isInvalid,
    columns: [...new Set(parts.flatMap((part) => columnsIn(part, all, 'postgres')))],
    where: predicate ?? undefined,
    ...((hasExpressions || nullsAreEqual) && {
      expressions: parts.map((part) => (part.includes('(') ? `(${part})` : part)),
    }),
    ...(nullsAreEqual && { nullsDistinct: false }),
  }
}
