import type { ColumnModels } from '../columns/model.js'
import { familyOf, rootOf } from '../entities/inheritance.js'
import { slotAt } from '../entities/shape.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { type Requirement, selecting } from '../schema/match-sql.js'
import { tableNameOf } from '../schema/migrations/plan.js'
import { duplicatesIn } from '../schema/migrations/table-change.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { StoredRule } from './rule.js'

export interface AuditCondition {
  /** True for a row that breaks the rule. */
  readonly condition: string
  /** Whether working it out reads the whole table, and so must not be done for each page. */
  readonly isGlobal?: boolean
}

/** How the database finds the rows of the table `t` that break `UniqueValue` or `Exists`. The other two are about changes. */
export function auditConditionOf(
  rule: StoredRule,
  modelOf: ColumnModels,
  dialect: Dialect,
): AuditCondition | undefined {
  const subject = subjectOf(rule)
  const applies = subject && selecting(subject, modelOf, dialect)
  if (!applies || applies.gap !== undefined) return undefined
  const nameOf = ({ databaseName }: ColumnMetadata): string => dialect.quote(databaseName)
  const all = (...parts: (string | undefined)[]): string =>
    parts.flatMap((sql) => (sql ? `(${sql})` : [])).join(' AND ')

  if (rule.name === 'UniqueValue') {
    const names = [...rule.columns, ...rule.scope].map(nameOf)
    const isDuplicate = `(${names.join(', ')}) IN (${duplicatesIn(tableNameOf(rule.table, dialect.name), names, rule.filter)})`
    return { condition: all(applies.sql, rule.filter, isDuplicate), isGlobal: true }
  }
  if (rule.name !== 'Exists') return undefined
  const own = (column: ColumnMetadata): string => `t.${nameOf(column)}`
  const theirs = (column: ColumnMetadata): string => `other.${nameOf(column)}`
  const isSuitable = all(
    ...rule.columns.map((column, i) => `${theirs(rule.referenced[i]!)} = ${own(column)}`),
    ...rule.scope.map((column, i) => {
      const [a, b] = [own(column), theirs(rule.targetScope[i]!)]
      return `${a} = ${b} OR (${a} IS NULL AND ${b} IS NULL)`
    }),
    selecting(rule.requirements, modelOf, dialect, 'other.').sql,
  )
  const isDangling = `NOT EXISTS (SELECT 1 FROM ${tableNameOf(rootOf(rule.target), dialect.name)} other WHERE ${isSuitable})`
  return {
    condition: all(applies.sql, ...rule.columns.map((column) => `${own(column)} IS NOT NULL`), isDangling),
  }
}

/** The rows that a rule is about: those of its classes that meet its condition. None where SQL cannot say. */
function subjectOf({ table, placement: { entities, member, shape } }: StoredRule): Requirement[] | undefined {
  if (member.when && !member.condition?.match) return undefined
  const requirements = Object.entries(member.condition?.match ?? {}).map(([path, wanted]) => {
    const slot = slotAt(shape, path)
    return slot?.kind === 'column' ? { column: slot.column, wanted } : undefined
  })
  if (entities.length < familyOf(table).length) {
    requirements.push({
      column: table.discriminatorColumn!,
      wanted: entities.map(({ discriminatorValue }) => discriminatorValue!),
    })
  }
  return requirements.every((requirement) => requirement !== undefined) ? requirements : undefined
}
