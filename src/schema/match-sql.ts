import type { ColumnModels } from '../columns/model.js'
import { choicesIn } from '../constraints/when.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { allOf, anyOf, type Condition, exactly, unsaid } from './condition.js'
import type { Dialect } from './dialects/dialect.js'
import { oneOf } from './fact-sql.js'

/** A row must have one of these values in this column. */
export interface Requirement {
  readonly column: ColumnMetadata
  readonly wanted: unknown
}

/** True for a row that meets it, and false or null for any other. `prefix` is a table's alias and a dot. */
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

/** The rows that meet them all, for a query or an index. A subclass is always told from its siblings, or its rule would bind them. */
export function selecting(
  requirements: readonly Requirement[],
  modelOf: ColumnModels,
  dialect: Dialect,
  prefix = '',
): Condition {
  const conditions = requirements.map((requirement) => {
    const condition = meeting(requirement, modelOf, dialect.inQueries ?? dialect, prefix)
    if (condition.gap === undefined || !requirement.column.isDiscriminator) return condition
    // By the column's own equality, as TypeORM does it.
    const values = choicesIn(requirement.wanted).map((value) => dialect.text(String(value)))
    return exactly(`${prefix}${dialect.quote(requirement.column.databaseName)} IN (${values.sort().join(', ')})`)
  })
  return allOf(...conditions)
}
