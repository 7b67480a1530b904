import type { EntityMetadata } from 'typeorm'
import type { StoredRuleDeclaration } from '../metadata/constraint.js'
import type { Uniqueness } from '../schema/enforcement.js'
import type { Requirement } from '../schema/match-sql.js'
import type { Placement } from '../schema/placements.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { Trigger } from '../typeorm-internals/schema/checks.js'

/** What every rule on stored rows has, once its property names have been turned into columns. */
export interface Resolved {
  readonly placement: Placement
  /** The entity that owns the table. Under single-table inheritance, that is the root class. */
  readonly table: EntityMetadata
  /** The property that a violation is reported on. */
  readonly path: readonly string[]
  /** The columns of that property. */
  readonly columns: readonly ColumnMetadata[]
  /** The columns of the `scope` option, which only `UniqueValue` and `Exists` have. */
  readonly scope: readonly ColumnMetadata[]
}

/** What makes two rows the same to a unique index. */
export interface Key {
  readonly columns: readonly ColumnMetadata[]
  /** The columns, of those above, that are compared in lower case. */
  readonly folded?: readonly ColumnMetadata[]
  readonly nullsAreEqual?: boolean
  /** Only the rows for which this SQL is true count. */
  readonly filter?: string | undefined
}

export type UniqueRule = Resolved & {
  readonly name: 'UniqueValue'
  /** What must be unique: the rule's own columns, followed by those of its scope. */
  readonly key: Key
  /** Only the rows that meet these requirements compete for a value. `key.filter` says the same in SQL. */
  readonly among: readonly Requirement[]
  /** The unique key by which the database enforces the rule, if the table has one or can get one. */
  readonly uniqueness: Uniqueness | undefined
  /** Why there is no such key, in the words that `explain` shows. */
  readonly gap: string | undefined
}

export type ExistsRule = Resolved & {
  readonly name: 'Exists'
  /** The entity that is referred to. */
  readonly target: EntityMetadata
  /** The columns of the target that `columns` refer to, in the same order. */
  readonly referenced: readonly ColumnMetadata[]
  /** The columns of the target that must equal `scope`, in the same order. */
  readonly targetScope: readonly ColumnMetadata[]
  /** What the row referred to must meet: it matches `where`, is not soft-deleted, and is of the target's class. */
  readonly requirements: readonly Requirement[]
}

/**
 * `Immutable` or `Transitions`, the two rules that compare a value with the one that it replaces. `Immutable` on a
 * class becomes one of these for each property. Only there is `freezesNull` true, which forbids a change from null too.
 */
export type Change = Resolved &
  (
    | { readonly name: 'Immutable'; readonly freezesNull: boolean }
    | Extract<StoredRuleDeclaration, { name: 'Transitions' }>
  )

export type Transitions = Extract<Change, { name: 'Transitions' }>

export type ChangeRule = Change & {
  /** The triggers that together enforce the rule in the database, if it gets any. */
  readonly triggers: readonly Trigger[]
  /** Why it gets none, in the words that `explain` shows. */
  readonly gap: string | undefined
}

/** A rule that needs stored rows, with its property names turned into columns. */
export type StoredRule = UniqueRule | ExistsRule | ChangeRule

export const isAboutChange = (rule: StoredRule): rule is ChangeRule =>
  rule.name === 'Immutable' || rule.name === 'Transitions'

/** For messages, such as `Transitions on Page.state`. */
export const titleOf = ({ name, placement, path }: StoredRule): string =>
  `${name} on ${[placement.entities[0]!.name, ...path].join('.')}`

export function areSameColumns(some: readonly ColumnMetadata[], others: readonly ColumnMetadata[]): boolean {
  const isAmongOthers = ({ databaseName }: ColumnMetadata): boolean =>
    others.some((other) => other.databaseName === databaseName)
  return some.length === others.length && some.every(isAmongOthers)
}
