// The SQL for a match such as `{ state: 'live' }`, by which `When` and the rules on stored rows say which rows they
// mean.
import type { ColumnModel, ColumnModels } from '../columns/model.js'
import { isScalar } from '../columns/type.js'
import { choicesIn } from '../constraints/when.js'
import { isDate } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { allOf, anyOf, type Condition, exactly, unsaid } from './condition.js'
import { type Dialect, untypedLiteral } from './dialects/dialect.js'
import { oneOf } from './fact-sql.js'

/** One entry of a match: the row must have the wanted value, or one of the wanted values, in this column. */
export interface Requirement {
  readonly column: ColumnMetadata
  readonly wanted: unknown
}

/**
 * SQL that is true for a row that meets the requirement, and false or null for any other. `prefix` is a table's alias
 * and a dot.
 */
export function meeting(
  { column: metadata, wanted }: Requirement,
  modelOf: ColumnModels,
  dialect: Dialect,
  prefix = '',
): Condition {
  const sql = prefix + dialect.quote(metadata.databaseName)
  const choices = choicesIn(wanted)
  if (metadata.transformer && !metadata.isDeleteDate) return unsaid('a transformer changes a value of the condition')
  const model = modelOf(metadata)
  const listed = oneOf(choices, { metadata, model, sql, kind: model.kind }, dialect)
  if (choices.length === 0) return exactly('1 = 0')
  if (listed.sql === undefined && listed.gap === undefined && !choices.includes(null))
    return exactly(`${sql} IS NOT NULL`)
  return choices.includes(null) && choices.length > 1 ? anyOf(exactly(`${sql} IS NULL`), listed) : listed
}

/**
 * SQL that selects the rows which meet all the requirements, for a query, an index or a trigger. A CHECK may be looser
 * than its rule, but these need an exact condition, so the column's own equality is used where `meeting` has none. With
 * `isForIndex`, it uses only SQL that an index's predicate may have.
 */
export function selecting(
  requirements: readonly Requirement[],
  modelOf: ColumnModels,
  dialect: Dialect,
  { prefix = '', isForIndex = false } = {},
): Condition {
  const conditions = requirements.map((requirement) => {
    const model = modelOf(requirement.column)
    // PostgreSQL allows only immutable expressions in an index, and casting an enum to text is not one.
    const isBarred = isForIndex && dialect.name === 'postgres' && model.kind === 'enum'
    const condition = meeting(requirement, modelOf, dialect.inQueries ?? dialect, prefix)
    return condition.gap === undefined && !isBarred ? condition : byOwnEquality(requirement, model, dialect, prefix)
  })
  return allOf(...conditions)
}

/**
 * Compares as TypeORM's `where` would: by the column's own equality and collation, with the values in their stored
 * form.
 */
function byOwnEquality(
  { column, wanted }: Requirement,
  model: ColumnModel,
  dialect: Dialect,
  prefix: string,
): Condition {
  const name = prefix + dialect.quote(column.databaseName)
  const choices = choicesIn(wanted)
  const literals = choices.filter((choice) => choice !== null).map((choice) => literalOf(choice, model, dialect))
  if (literals.includes(undefined)) return unsaid(`${column.propertyPath} cannot be compared with such a value in SQL`)
  const listed = literals.length > 0 ? [exactly(`${name} IN (${literals.sort().join(', ')})`)] : []
  const all = [...(choices.includes(null) ? [exactly(`${name} IS NULL`)] : []), ...listed]
  return all.length > 0 ? anyOf(...all) : exactly('1 = 0')
}

function literalOf(choice: unknown, model: ColumnModel, dialect: Dialect): string | undefined {
  const { column } = model
  // A date gets no literal. Its stored form depends on a time zone, and the SQL of an index must be the same
  // everywhere.
  if (isDate(choice) || (!column.isDiscriminator && (model.store(choice).misfit || model.isSteady === false)))
    return undefined
  const stored = column.isDiscriminator ? choice : model.prepare(choice)
  if (!isScalar(stored) || (model.kind === 'temporal' && model.typeName !== 'date')) return undefined
  if (typeof stored === 'boolean' || (model.isNumeric && typeof stored === 'number' && !column.isDiscriminator))
    return String(stored)
  return dialect.name === 'postgres' && model.kind !== 'text' && model.kind !== 'padded'
    ? untypedLiteral(String(stored))
    : dialect.text(String(stored))
}
