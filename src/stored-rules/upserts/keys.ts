import type { EntityMetadata } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Fragment } from '../../typeorm-internals/writes/write.js'
import type { ActiveStoredRules } from '../active-rules.js'
import type { RowReader } from '../queries/row-reader.js'
import type { RowChange } from '../row-change.js'
import { areSameColumns, type Key, type UniqueRule } from '../rule.js'
import { areSamePredicates, declaredKeysOf } from '../schema/declared-keys.js'
import { plainFragment } from './fragments.js'
import { keysOnServer } from './server-keys.js'
import { upsertOf } from './upsert.js'

/** A unique index by which an upsert may come upon a stored row. */
export interface ConflictKey {
  readonly key: Key
  /** For an index that we have added: its rule, which says which rows are in the index. */
  readonly rule?: UniqueRule
  /** For a partial index that is not ours: its `WHERE`. */
  readonly predicate?: Fragment | undefined
}

/**
 * Lists the unique keys by which this upsert may meet a stored row, with the primary key first if it is among them. It
 * returns nothing if one of them cannot be searched, as with a user's index on an expression.
 *
 * `hasMissed` says that the statement has already met a row that we did not find. The table may then have a key that
 * the entity does not declare, so the server is asked for its keys.
 */
export async function keysMetBy(
  proposed: readonly RowChange[],
  active: ActiveStoredRules,
  reader: RowReader,
  hasMissed: boolean,
): Promise<ConflictKey[] | undefined> {
  const { write } = proposed[0]!
  const table = rootOf(write.metadata)
  const { target, indexPredicate, doesNothing } = upsertOf(write)
  const isMySql = isMySqlFamily(reader.settings.dialect.name)
  const known = knownKeysOf(table, active)
  if (typeof target === 'string' && !isMySql) {
    // The statement is about to fail if there is no such constraint.
    const key = (await keysOnServer(table, reader)).get(target)
    return key ? [key] : []
  }
  const named = typeof target === 'string' ? undefined : target
  const isNamed = ({ key }: ConflictKey): boolean => named !== undefined && areSameColumns(key.columns, named)
  if (named && !isMySql) {
    // A null meets a stored row only under NULLS NOT DISTINCT. An entity cannot declare that, so the server is asked.
    const hasNull =
      reader.settings.dialect.name === 'postgres' &&
      proposed.some((row) => named.some((column) => row.next(column) === null))
    const onServer = hasNull ? [...(await keysOnServer(table, reader)).values()] : []
    const withEqualNulls = onServer.flatMap((other) => (other?.key.nullsAreEqual ? other : []))
    return arbitersOf(named, indexPredicate, [...withEqualNulls, ...known].filter(isNamed))
  }

  // From here on, any unique key may meet a row. MariaDB and MySQL ignore the key that the caller names, which may even
  // be no key at all. There the guard notices a key that the entity does not declare, so the server need not be asked
  // every time.
  const mayLackSome = isMySql ? hasMissed || (named !== undefined && !known.some(isNamed)) : !doesNothing
  const onServer = mayLackSome ? [...(await keysOnServer(table, reader))] : []
  const foreign = onServer.filter(([name]) => !known.some(({ rule }) => rule?.uniqueness?.index?.name === name))
  if (!isMySql && foreign.some(([, key]) => !key)) return undefined
  const isKnown = ({ key, predicate }: ConflictKey): boolean =>
    !predicate &&
    known.some((other) => !other.predicate && !other.rule && areSameColumns(other.key.columns, key.columns))
  const undeclared = foreign.flatMap(([, key]) => (key && !isKnown(key) ? key : []))
  // If the caller names one key and a row collides on another, overwriting is not what was meant. If that other key has
  // `UniqueValue`, it is left out here, so that the row is judged as new and the rule refuses it.
  const refusing = active.for(write).filter((rule) => rule.name === 'UniqueValue')
  const isAccident = (candidate: ConflictKey): boolean =>
    named !== undefined &&
    !isNamed(candidate) &&
    refusing.some(({ key }) => areSameColumns(key.columns, candidate.key.columns))
  const [primary, ...others] = [...known, ...undeclared]
  return [primary!, ...others.filter(isNamed), ...others.filter((other) => !isNamed(other) && !isAccident(other))]
}

/**
 * The unique keys that are known without asking the server: the primary key, the entity's other keys, and our indexes.
 */
function knownKeysOf(table: EntityMetadata, active: ActiveStoredRules): ConflictKey[] {
  const dialect = active.settings.dialect!.name
  const declared = declaredKeysOf(table, dialect).map(({ columns, where }) => ({
    key: { columns },
    predicate: isMySqlFamily(dialect) ? undefined : plainFragment(where),
  }))
  const ours = active.settings
    .rulesOf(table)
    .storedRules.flatMap((rule) =>
      rule.name === 'UniqueValue' && active.uniquenessOf(rule)?.index ? { key: rule.key, rule } : [],
    )
  return [...declared, ...ours]
}

/**
 * Chooses the index that `ON CONFLICT (columns) WHERE predicate` stands for, which PostgreSQL calls the arbiter. The
 * candidates are the indexes on those columns.
 */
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
  // The caller's predicate may be narrower than that of the index. It is the index's that decides which rows conflict.
  const same = onColumns.find((candidate) => areSamePredicates(predicateOf(candidate)!, predicate.sql))
  return [same ?? (onColumns.length === 1 ? onColumns[0]! : { key: { columns }, predicate })]
}
