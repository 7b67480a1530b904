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
  /** For an index of ours: the rule that says which rows it has. */
  readonly rule?: UniqueRule
  /** For any other that is partial. */
  readonly predicate?: Fragment | undefined
}

/**
 * The primary key first, if it is among them. It gives nothing if one of them cannot be searched. `hasMissed` is for when
 * the entity's keys have proved not to be all.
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
    // An entity cannot declare NULLS NOT DISTINCT.
    const hasNull =
      reader.settings.dialect.name === 'postgres' &&
      proposed.some((row) => named.some((column) => row.next(column) === null))
    const onServer = hasNull ? [...(await keysOnServer(table, reader)).values()] : []
    const withEqualNulls = onServer.flatMap((other) => (other?.key.nullsAreEqual ? other : []))
    return arbitersOf(named, indexPredicate, [...withEqualNulls, ...known].filter(isNamed))
  }

  // MariaDB and MySQL heed no target, which may even be no key at all. There, the guard notices a key that is not declared.
  const mayLackSome = isMySql ? hasMissed || (named !== undefined && !known.some(isNamed)) : !doesNothing
  const onServer = mayLackSome ? [...(await keysOnServer(table, reader))] : []
  const foreign = onServer.filter(([name]) => !known.some(({ rule }) => rule?.uniqueness?.index?.name === name))
  if (!isMySql && foreign.some(([, key]) => !key)) return undefined
  const isKnown = ({ key, predicate }: ConflictKey): boolean =>
    !predicate &&
    known.some((other) => !other.predicate && !other.rule && areSameColumns(other.key.columns, key.columns))
  const undeclared = foreign.flatMap(([, key]) => (key && !isKnown(key) ? key : []))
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
    predicate: isMySqlFamily(dialect) ? undefined : plainFragment(where),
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
