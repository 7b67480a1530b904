import type { EntityMetadata } from 'typeorm'
import type { SqlDialect } from '../../metadata/constraint.js'
import { tableNameOf } from '../../schema/migrations/migrators.js'
import { partedAtWhere, tokensOf } from '../../schema/sql-tokens.js'
import { groupedBy } from '../../support.js'
import type { Fragment } from '../../typeorm-internals/writes/write.js'
import type { RowReader } from '../queries/row-reader.js'
import type { Key } from '../rule.js'
import { plainFragment } from './fragments.js'

/** One column or expression of a unique index, as the catalogue lists it. For an expression, `column` is null. */
interface Part {
  readonly name: string
  readonly column: string | null
  /** SQL that ends in the index's `WHERE`, if it has one. */
  readonly definition?: string | null
  readonly nullsAreEqual?: boolean | null
}

const ON_POSTGRES = `
  SELECT c.relname AS name, a.attname AS column, 'WHERE ' || pg_get_expr(i.indpred, i.indrelid) AS definition,
    to_jsonb(i) ->> 'indnullsnotdistinct' = 'true' AS "nullsAreEqual"
  FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid CROSS JOIN generate_series(0, i.indnkeyatts - 1) place
  LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[place]
  WHERE i.indrelid = to_regclass($1) AND i.indisunique`

const ON_MYSQL = `
  SELECT INDEX_NAME AS name, IF(SUB_PART IS NULL, COLUMN_NAME, NULL) AS \`column\` FROM information_schema.STATISTICS
  WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND NON_UNIQUE = 0`

const ON_SQLITE = `
  SELECT i.name, p.name AS "column", (SELECT sql FROM sqlite_master WHERE name = i.name) AS definition
  FROM pragma_index_list(?) i, pragma_index_info(i.name) p WHERE i."unique"`

function queryFor(table: EntityMetadata, dialect: SqlDialect): [string, unknown[]] {
  if (dialect === 'postgres') return [ON_POSTGRES, [tableNameOf(table, dialect)]]
  return dialect === 'sqlite' ? [ON_SQLITE, [table.tableName]] : [ON_MYSQL, [table.database ?? null, table.tableName]]
}

interface ServerKey {
  readonly key: Key
  readonly predicate: Fragment | undefined
}

/**
 * Reads the table's unique indexes from the database, by their names. An index that we cannot search maps to
 * `undefined`: one on an expression, on the prefix of a column, or on a column that the entity does not have.
 */
export async function keysOnServer(
  table: EntityMetadata,
  reader: RowReader,
): Promise<Map<string, ServerKey | undefined>> {
  const { manager, dialect } = reader.settings
  const keyOf = (parts: readonly Part[]): ServerKey | undefined => {
    const columns = parts.map(({ column }) => table.findColumnWithDatabaseName(column ?? ''))
    if (!columns.every((column) => column !== undefined)) return undefined
    const [{ definition, nullsAreEqual }] = parts as [Part]
    const [, where] = partedAtWhere(tokensOf(definition ?? '', dialect.name))
    return { key: { columns, nullsAreEqual: nullsAreEqual === true }, predicate: plainFragment(where) }
  }
  const parts = await manager.query<Part[]>(...queryFor(table, dialect.name))
  return new Map([...groupedBy(parts, ({ name }) => name)].map(([name, ofIndex]) => [name, keyOf(ofIndex)]))
}
