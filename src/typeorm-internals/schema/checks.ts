import type { EntityMetadata } from 'typeorm'

/** Tells the CHECKs that we made from any other. It is part of the stored format. */
export const CHECK_PREFIX = 'CHK_bv_'

export const INDEX_PREFIX = 'UQ_bv_'

/** A unique one. */
export interface Index {
  readonly name: string
  /** Those that its key is made from. */
  readonly columns: readonly string[]
  readonly where: string | undefined
  /** The SQL of each part of the key, for an index that TypeORM can neither write nor read. It is kept out of TypeORM's sight. */
  readonly expressions?: readonly string[]
  /** PostgreSQL's `NULLS NOT DISTINCT`. Such an index has `expressions`. */
  readonly nullsDistinct?: false
}

export const TRIGGER_PREFIX = 'TRG_bv_'

/** On PostgreSQL. It refuses each row for which its condition is true. */
export interface Trigger {
  readonly name: string
  readonly event: 'BEFORE UPDATE' | 'AFTER INSERT'
  readonly condition: string
  /** What takes the place of that on a partitioned table, if anything does. */
  readonly onPartitions?: string
}

export interface CheckConstraint {
  readonly name: string
  readonly expression: string
}

export function addCheck(entityMetadata: EntityMetadata, { name, expression }: CheckConstraint): void {
  entityMetadata.checks.push({
    entityMetadata,
    target: entityMetadata.target,
    name,
    givenName: name,
    expression,
  } as EntityMetadata['checks'][number])
}

export function addIndex(entityMetadata: EntityMetadata, { name, columns, where }: Index): void {
  entityMetadata.indices.push({
    entityMetadata,
    target: entityMetadata.target,
    name,
    givenName: name,
    columns: columns.map((column) => entityMetadata.findColumnWithDatabaseName(column)!),
    columnNamesWithOrderingMap: {},
    where,
    isUnique: true,
    isSpatial: false,
    isFulltext: false,
    synchronize: true,
  } as EntityMetadata['indices'][number])
}

/** What TypeORM is about to do to the columns of a table, by their names. */
export interface ColumnChanges {
  /** It drops, renames or replaces these. */
  readonly replaced: readonly string[]
  /** It changes these in some way. */
  readonly altered: readonly string[]
}

export interface RulePlanOptions {
  readonly online?: boolean
  /** Where it is known which tables there are, a new database is spared the catalogue's queries. pg-mem cannot run them. */
  readonly exists?: (metadata: EntityMetadata) => boolean
  readonly pendingIn?: ((metadata: EntityMetadata) => ColumnChanges) | undefined
}

/** What a table has of our rules once a plan has run. */
export interface TableOutcome {
  readonly checks: readonly CheckConstraint[]
  readonly indexes: readonly Index[]
  readonly triggers: readonly Trigger[]
  readonly isPartitioned: boolean
  /** The columns that have become NOT NULL, and those that have ceased to be. */
  readonly notNull: readonly string[]
  readonly nullable: readonly string[]
  /** The CHECKs, and the columns' NOT NULLs, that belong to a parent table. */
  readonly inherited: ReadonlySet<string>
}

export interface RulePlan {
  /** Both in the order to run. */
  readonly up: readonly string[]
  readonly down: readonly string[]
  /** A line for each rule that comes or goes. */
  readonly summary: readonly string[]
  /** By the path of each table that exists. */
  readonly outcomes: ReadonlyMap<string, TableOutcome>
}
