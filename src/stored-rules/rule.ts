import type { EntityMetadata } from 'typeorm'
import type { StoredRuleDeclaration } from '../metadata/constraint.js'
import type { Uniqueness } from '../schema/enforcement.js'
import type { Requirement } from '../schema/match-sql.js'
import type { Placement } from '../schema/placements.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { Trigger } from '../typeorm-internals/schema/checks.js'

export interface Resolved {
  readonly placement: Placement
  readonly table: EntityMetadata
  /** The property that a violation is reported on. */
  readonly path: readonly string[]
  /** The columns of that property. */
  readonly columns: readonly ColumnMetadata[]
  readonly scope: readonly ColumnMetadata[]
}

/** What makes two rows the same to a unique index. */
export interface Key {
  readonly columns: readonly ColumnMetadata[]
  /** Those of them that are compared in lower case. */
  readonly folded?: readonly ColumnMetadata[]
  readonly nullsAreEqual?: boolean
  /** Only the rows for which this SQL is true count. */
  readonly filter?: string | undefined
}

export type UniqueRule = Resolved & {
  readonly name: 'UniqueValue'
  /** Its columns and its scope. */
  readonly key: Key
  /** Only the rows that meet these count. The key's filter is their SQL. */
  readonly among: readonly Requirement[]
  /** The key that holds it, if the table has one or can get one, and otherwise why not. */
  readonly uniqueness: Uniqueness | undefined
  readonly gap: string | undefined
}

export type ExistsRule = Resolved & {
  readonly name: 'Exists'
  readonly target: EntityMetadata
  /** The target's counterparts of `columns` and of `scope`. */
  readonly referenced: readonly ColumnMetadata[]
  readonly targetScope: readonly ColumnMetadata[]
  readonly requirements: readonly Requirement[]
}

/** These two compare a value with the one that it replaces. `Immutable` on a class is one of these for each property. */
export type Change = Resolved &
  (
    | { readonly name: 'Immutable'; readonly freezesNull: boolean }
    | Extract<StoredRuleDeclaration, { name: 'Transitions' }>
  )

export type ChangeRule = Change & {
  /** Those that hold it together, or else why there are none. */
  readonly triggers: readonly Trigger[]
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
