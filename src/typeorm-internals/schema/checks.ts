import type { EntityMetadata } from 'typeorm'

/** Tells the CHECKs that we made from any other. It is part of the stored format. */
export const CHECK_PREFIX = 'CHK_bv_'

export const INDEX_PREFIX = 'UQ_bv_'

/** A unique index that a rule adds to a table. */
export interface Index {
  readonly name: string
  /** The names of the columns that its key is made from. */
  readonly columns: readonly string[]
  readonly where: string | undefined
  /** The SQL of each part of the key, for an index that TypeORM can neither write nor read. It is kept out of TypeORM's sight. */
  readonly expressions?: readonly string[]
  /** PostgreSQL's `NULLS NOT DISTINCT`. Such an index has `expressions`. */
  readonly nullsDistinct?: false
}

export const TRIGGER_PREFIX = 'TRG_bv_'

/** A PostgreSQL trigger that a rule adds to a table. It refuses each row for which its condition is true. */
export interface Trigger {
  readonly name: string
  readonly event: 'BEFORE UPDATE' | 'AFTER INSERT'
  readonly condition: string
  /** The condition to use on a partitioned table, if it has to be a different one. */
  readonly onPartitions?: string
}

export interface CheckConstraint {
  readonly name: string
  readonly expression: string
}

/** Adds CHECKs to an entity when its list of them is first read. Most starts never do, and so need not write their SQL. */
export function addChecksOnDemand(entityMetadata: EntityMetadata, checksOf: () => readonly CheckConstraint[]): void {
  const declared = entityMetadata.checks
  const settle = (value: EntityMetadata['checks']): EntityMetadata['checks'] =>
    Object.defineProperty(entityMetadata, 'checks', { value, writable: true }).checks
  const withOurs = (): EntityMetadata['checks'] => {
    const { target } = entityMetadata
    for (const { name, expression } of checksOf()) {
      const check = { entityMetadata, target, name, givenName: name, expression } as EntityMetadata['checks'][number]
      if (!declared.some((other) => other.name === name)) declared.push(check)
    }
    return settle(declared)
  }
  Object.defineProperty(entityMetadata, 'checks', { get: withOurs, set: settle, enumerable: true, configurable: true })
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
