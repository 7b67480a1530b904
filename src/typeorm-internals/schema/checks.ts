import type { EntityMetadata } from 'typeorm'

/** Tells the CHECKs that we made from any other. It is part of the stored format. */
export const CHECK_PREFIX = 'CHK_bv_'

export interface Check {
  readonly name: string
  readonly expression: string
}

export function addCheck(entityMetadata: EntityMetadata, { name, expression }: Check): void {
  entityMetadata.checks.push({
    entityMetadata,
    target: entityMetadata.target,
    name,
    givenName: name,
    expression,
  } as EntityMetadata['checks'][number])
}

export interface RulePlanOptions {
  readonly online?: boolean
  /** The columns of a table that TypeORM is about to drop, rename or replace. */
  readonly replacedIn?: (metadata: EntityMetadata) => readonly string[]
}

/** What a table has of our rules once a plan has run. */
export interface TableOutcome {
  readonly checks: readonly Check[]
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
