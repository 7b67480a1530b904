import type { EntityMetadata } from 'typeorm'
import type { ColumnModel } from '../columns/model.js'
import { written } from '../constraints/labels.js'
import { tableColumnOf } from '../entities/inheritance.js'
import type { DataSourceRules } from '../lifecycle/data-source-rules.js'
import { nameOf } from '../metadata/types.js'
import type { ColumnCheck } from '../rows/column-checks.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { isMongo } from '../typeorm-internals/drivers.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import { enforcedBy, type ExplainedConstraint } from './explanation.js'

/** How much of a rule the database enforces, and why not more. */
type Holding = Pick<ExplainedConstraint, 'database' | 'reason'>

/** The rules of `columns: true`, which no decorator declares. */
export function explainColumns(
  rules: DataSourceRules,
  isChosen: (entity: EntityMetadata) => boolean,
): ExplainedConstraint[] {
  if (!rules.options.columns) return []
  const requiredByRule = new Set(
    rules.appliesDdl ? rules.plan.flatMap(({ notNull, columns }) => (notNull ? columns : [])) : [],
  )
  // The entities of one table share its columns, each of which is listed once.
  const listed = new Set<ColumnMetadata>()
  const explained: ExplainedConstraint[] = []
  for (const { metadata, columns } of rules.entities.filter((entity) => isChosen(entity.metadata))) {
    for (const check of columns.checks) {
      const { model } = check
      const column = tableColumnOf(model.column, metadata)
      if (listed.has(column)) continue
      listed.add(column)

      const explain = (constraint: string, declaration: string, holding: Holding): void =>
        void explained.push({
          ...placeOf(check, metadata),
          constraint,
          declaration,
          ...holding,
          enforcedBy: enforcerOf(holding, rules),
          notNull: constraint === 'NotNull' && holding.database === 'full',
          fromColumn: true,
        })
      if (!column.isNullable && !model.isMaintained && !requiredByRule.has(column))
        explain('NotNull', 'NotNull', holdingOfNull(metadata))
      if (rules.dialect && !model.type.isUnknown) explain('Fits', fitsLabelOf(model), holdingOfType(rules.dialect))
    }
  }
  return explained
}

function placeOf(
  { model, path, types }: ColumnCheck,
  entity: EntityMetadata,
): Pick<ExplainedConstraint, 'entity' | 'table' | 'declaredBy' | 'property'> {
  return {
    entity: entity.name,
    table: entity.tableName,
    declaredBy: nameOf(model.column.target || types.at(-1)!),
    property: path.join('.'),
  }
}

function fitsLabelOf({ typeLabel, type, kind }: ColumnModel): string {
  // An integer's range follows from its type, and would fill the line.
  if (kind === 'integer') return `Fits(${typeLabel})`
  const limits = Object.entries(type.takes.attributes ?? {}).map(([name, value]) => `${name}: ${written(value)}`)
  return `Fits(${[typeLabel, ...limits].join(', ')})`
}

const holdingOfNull = (entity: EntityMetadata): Holding =>
  isMongo(dataSourceOf(entity)) ? { database: 'none', reason: 'MongoDB has no schema' } : { database: 'full' }

const holdingOfType = ({ name }: Dialect): Holding =>
  name === 'sqlite'
    ? { database: 'none', reason: 'SQLite does not hold a value to its column’s type' }
    : { database: 'partial', reason: 'the column’s type refuses some such values, and converts others' }

function enforcerOf(
  { database }: Holding,
  { validates, options: { groups } }: DataSourceRules,
): ExplainedConstraint['enforcedBy'] {
  return enforcedBy(validates && groups.prePersist.length + groups.preUpdate.length > 0, database)
}
