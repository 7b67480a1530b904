import type { EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import { tableNameOf } from '../../schema/migrations/plan.js'
import { groupedBy } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Fragment, Write } from '../../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from '../active-rules.js'
import type { RowReader } from '../queries/row-reader.js'
import { areSameColumns, type Key, type UniqueRule } from '../rule.js'
import { areSamePredicates, declaredKeysOf } from '../schema/declared-keys.js'
import { upsertOf } from './upsert.js'

/** A unique index by which an upsert may come upon a stored row. */
export interface ConflictKey {
  readonly key: Key
  /** For an index of ours: the rule that says which rows it has. */
  readonly rule?: UniqueRule
  /** For any other that is partial. */
  readonly predicate?: Fragment | undefined
}

/** In the order that the database tries them. `asksServer` is for when the entity's keys have proved not to be all. */
export async function keysMetBy(
  write: Write,
  active: ActiveStoredRules,
  reader: RowReader,
  asksServer: boolean,
): Promise<ConflictKey[]> {
  const table = rootOf(write.metadata)
  const { target, indexPredicate } = upsertOf(write)
  const isMySql = isMySqlFamily(reader.settings.dialect.name)
  const known = knownKeysOf(table, active)
  if (typeof target === 'string' && !isMySql) {
    const columns = (await keysOnServer(table, reader)).get(target)
    // The statement is about to fail if there is no such constraint.
    return columns ? [{ key: { columns } }] : []
  }
  const named = typeof target === 'string' ? undefined : target
  const isNamed = ({ key }: ConflictKey): boolean => named !== undefined && areSameColumns(key.columns, named)
  if (named && !isMySql) return arbitersOf(named, indexPredicate, known.filter(isNamed))

  // MariaDB and MySQL heed no target, which may even be no key at all.
  const mayLackSome = isMySql && (asksServer || (named !== undefined && !known.some(isNamed)))
  const undeclared = [...(mayLackSome ? (await keysOnServer(table, reader)).values() : [])]
    .filter((columns) => !known.some(({ key }) => areSameColumns(key.columns, columns)))
    .map((columns) => ({ key: { columns } }))
  // Meeting a row by a key that the caller did not name is an accident, which that key's own rule is to refuse.
  const refusing = active.for(write).filter((rule) => rule.name === 'UniqueValue')
  const isAccident = (candidate: ConflictKey): boolean =>
    named !== undefined &&
    !isNamed(candidate) &&
    refusing.some(({ key }) => areSameColumns(key.columns, candidate.key.columns))
  const [primary, ...others] = [...known, ...undeclared]
  return [primary!, ...others.filter(isNamed), ...others.filter((other) => !isNamed(other) && !isAccident(other))]
}

/** The primary key first. */
function knownKeysOf(table: EntityMetadata, active: ActiveStoredRules): ConflictKey[] {
  const dialect = active.settings.dialect!.name
  const declared = declaredKeysOf(table, dialect).map(({ columns, where }) => ({
    key: { columns },
    predicate:
      where === undefined || isMySqlFamily(dialect) ? undefined : { sql: where, parameters: {}, alias: undefined },
  }))
  const ours = active.settings
    .rulesOf(table)
    .storedRules.flatMap((rule) =>
      rule.name === 'UniqueValue' && active.uniquenessOf(rule)?.index ? { key: rule.key, rule } : [],
    )
  return [...declared, ...ours]
}

/** The indexes that `ON CONFLICT (columns) WHERE predicate` stands for, of those on these columns. */
function arbitersOf(
  columns: readonly ColumnMetadata[],
  predicate: Fragment | undefined,
  candidates: readonly ConflictKey[],
): ConflictKey[] {
  const onColumns = candidates.filter(({ key }) => !key.folded?.length)
  const predicateOf = (candidate: ConflictKey): string | undefined => candidate.predicate?.sql ?? candidate.key.filter
  const whole = onColumns.filter((candidate) => predicateOf(candidate) === undefined)
  if (whole.length > 0) return [whole.find(({ key }) => key.nullsAreEqual) ?? whole[0]!]
  if (!predicate) return [{ key: { columns } }]
  // The caller's predicate need only imply that of the index, and it is the index's that says which rows meet.
  const same = onColumns.find((candidate) => areSamePredicates(predicateOf(candidate)!, predicate.sql))
  return [same ?? (onColumns.length === 1 ? onColumns[0]! : { key: { columns }, predicate })]
}

const CONSTRAINTS_ON_POSTGRES = `
  SELECT c.conname AS name, a.attname AS column FROM pg_constraint c
  JOIN pg_attribute a ON a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey)
  WHERE c.conrelid = to_regclass($1) AND c.contype IN ('p', 'u')`

const KEYS_ON_MYSQL = `
  SELECT INDEX_NAME AS name, IF(SUB_PART IS NULL, COLUMN_NAME, NULL) AS \`column\` FROM information_schema.STATISTICS
  WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND NON_UNIQUE = 0`

/** By their names: the table's unique keys that consist of whole columns of the entity. */
async function keysOnServer(table: EntityMetadata, reader: RowReader): Promise<Map<string, ColumnMetadata[]>> {
  const { manager, dialect } = reader.settings
  if (dialect.name === 'sqlite') return new Map()
  const parts: { name: string; column: string }[] = await (dialect.name === 'postgres'
    ? manager.query(CONSTRAINTS_ON_POSTGRES, [tableNameOf(table, 'postgres')])
    : manager.query(KEYS_ON_MYSQL, [table.database ?? null, table.tableName]))
  const keys = new Map<string, ColumnMetadata[]>()
  for (const [name, ofKey] of groupedBy(parts, (part) => part.name)) {
    const columns = ofKey.map(({ column }) => table.findColumnWithDatabaseName(column))
    if (columns.every((column) => column !== undefined)) keys.set(name, columns)
  }
  return keys
}
