// What the entities ask of one table.
import type { EntityMetadata } from 'typeorm'
import { labelOf } from '../../constraints/labels.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import { groupedBy } from '../../support.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import type { Enforcement } from '../enforcement.js'
import { qualifiedPathOf } from '../placements.js'
import { columnsIn } from '../sql-tokens.js'
import { plain } from './guards.js'
import type { Rules } from './table-change.js'

export interface WantedTable {
  /** The table's entity, or the first of them if several map to it. */
  readonly metadata: EntityMetadata
  /** For each column's name, its definition in each entity that declares it. */
  readonly declared: ReadonlyMap<string, readonly ColumnMetadata[]>
  readonly enforcements: readonly Enforcement[]
  readonly dialect: SqlDialect
}

export function wantedTableOf(
  entities: readonly EntityMetadata[],
  enforcements: readonly Enforcement[],
  dialect: SqlDialect,
): WantedTable {
  const columns = entities.flatMap(({ columns }) => columns.filter(({ isVirtualProperty }) => !isVirtualProperty))
  const declared = groupedBy(columns, ({ databaseName }) => databaseName)
  return { metadata: entities[0]!, declared, enforcements, dialect }
}

function labelFor(rule: Enforcement): string {
  const { descriptor } = rule.constraint
  const declaration = labelOf(descriptor)
  return plain(`${qualifiedPathOf(rule)}: ${plain(declaration) === declaration ? declaration : descriptor.name}`)
}

/** Removes repeats and sorts by name, so that moving a decorator changes nothing in the SQL. */
function distinctByName<T extends { name: string }>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [item.name, item])).values()].sort((a, b) => (a.name < b.name ? -1 : 1))
}

/** Whether our rules decide if the column is nullable. They do not for a primary key or a computed column. */
export const isFreeToBeNull = (definitions: readonly ColumnMetadata[]): boolean =>
  !definitions.some(({ isPrimary, asExpression }) => isPrimary || asExpression)

export function rulesOf({ declared, enforcements, dialect }: WantedTable, isPartitioned = false): Rules {
  const checks = enforcements.flatMap((rule) => {
    const { check } = rule
    if (!check) return []
    return { ...check, columns: columnsIn(check.expression, declared.keys(), dialect), label: labelFor(rule) }
  })
  const indexes = enforcements.flatMap((rule) =>
    rule.uniqueness?.index ? { ...rule.uniqueness.index, label: labelFor(rule) } : [],
  )
  const triggers = enforcements.flatMap((rule) =>
    (rule.triggers ?? []).map(({ name, event, condition, onPartitions = condition }) => ({
      name,
      event,
      condition: isPartitioned ? onPartitions : condition,
      label: labelFor(rule),
    })),
  )
  const notNulls = [...declared].flatMap(([column, definitions]) => {
    const rule = enforcements.find(
      ({ notNull, columns }) => notNull && columns.some(({ databaseName }) => databaseName === column),
    )
    return rule && isFreeToBeNull(definitions) ? { column, label: labelFor(rule) } : []
  })
  return {
    checks: distinctByName(checks),
    indexes: distinctByName(indexes),
    triggers: distinctByName(triggers),
    notNulls,
  }
}

/** The columns that would be nullable but for a rule. */
export const columnsRequiredIn = ({ enforcements }: WantedTable): string[] =>
  enforcements
    .filter(({ notNull, wasNullable }) => notNull && wasNullable)
    .flatMap(({ columns }) => columns.map(({ databaseName }) => databaseName))
