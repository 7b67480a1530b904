import type { ColumnModels } from '../../columns/model.js'
import { rootOf } from '../../entities/inheritance.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import { selecting } from '../../schema/match-sql.js'
import { tableNameOf } from '../../schema/migrations/migrators.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { compared } from '../queries/row-reader.js'
import type { StoredRule } from '../rule.js'
import { subjectOf } from './subject.js'

export interface AuditCondition {
  /** SQL that is true for a row that breaks the rule. */
  readonly condition: string
  /** Whether the condition reads the whole table, so that it must be run once and not for each page of the audit. */
  readonly isGlobal?: boolean
}

/**
 * The SQL by which `audit` finds the rows that break `UniqueValue` or `Exists`, in a table that has the alias `t`.
 * There is none for a condition that SQL cannot express, nor for `Immutable` and `Transitions`, which only a change can
 * break.
 */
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
    const { key, table } = rule
    const from = `FROM ${tableNameOf(table, dialect.name)}`
    const id = table.primaryColumns.map(nameOf).join(', ')
    const values = key.columns.map((column) => compared(nameOf(column), column, key))
    // Under `When`, a row that does not meet the condition may rightly be written with the value of one that does. So
    // only the duplicates among the rows that meet it are faults.
    const competing = all(applies.sql, key.filter) || '1 = 1'
    const repeated = `SELECT ${values.map((value, i) => `${value} AS bv_${i}`).join(', ')} ${from} WHERE ${competing} GROUP BY ${values.join(', ')} HAVING COUNT(*) > 1`
    const isSame = values.map(
      (value, i) => `${value} = bv_${i}${key.nullsAreEqual ? ` OR (${value} IS NULL AND bv_${i} IS NULL)` : ''}`,
    )
    const duplicates = `SELECT ${id} ${from} JOIN (${repeated}) bv_repeated ON ${all(...isSame)} WHERE ${competing}`
    return { condition: `(${id}) IN (${duplicates})`, isGlobal: true }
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
    selecting(rule.requirements, modelOf, dialect, { prefix: 'other.' }).sql,
  )
  const isDangling = `NOT EXISTS (SELECT 1 FROM ${tableNameOf(rootOf(rule.target), dialect.name)} other WHERE ${isSuitable})`
  return {
    condition: all(applies.sql, ...rule.columns.map((column) => `${own(column)} IS NOT NULL`), isDangling),
  }
}
