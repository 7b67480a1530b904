import type { EntityMetadata } from 'typeorm'
import type { StoredRuleDeclaration } from '../metadata/constraint.js'
import type { Uniqueness } from '../schema/enforcement.js'
import type { Requirement } from '../schema/match-sql.js'
import type { Placement } from '../schema/placements.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

interface Resolved {
  readonly placement: Placement
  readonly table: EntityMetadata
  /** The columns of its property. */
  readonly columns: readonly ColumnMetadata[]
  readonly scope: readonly ColumnMetadata[]
}

export type UniqueRule = Resolved & {
  readonly name: 'UniqueValue'
  /** Only the rows that meet these count. */
  readonly among: readonly Requirement[]
  /** The SQL of `among`. */
  readonly filter: string | undefined
  /** The key that holds it, if the table has one or can get one. */
  readonly uniqueness: Uniqueness | undefined
}

export type ExistsRule = Resolved & {
  readonly name: 'Exists'
  readonly target: EntityMetadata
  /** The target's counterparts of `columns` and of `scope`. */
  readonly referenced: readonly ColumnMetadata[]
  readonly targetScope: readonly ColumnMetadata[]
  readonly requirements: readonly Requirement[]
}

/** These two compare a value with the one that it replaces. */
export type ChangeRule = Resolved & Extract<StoredRuleDeclaration, { name: 'Immutable' | 'Transitions' }>

/** A rule that needs stored rows, with its property names turned into columns. */
export type StoredRule = UniqueRule | ExistsRule | ChangeRule

export const isAboutChange = (rule: StoredRule): rule is ChangeRule =>
  rule.name === 'Immutable' || rule.name === 'Transitions'
