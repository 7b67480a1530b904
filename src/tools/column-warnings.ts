import type { Driver } from 'typeorm'
import { parseDecimal } from '../constraints/decimal.js'
import { factsOf, type SqlDialect } from '../metadata/constraint.js'
import type { Fact } from '../metadata/meaning.js'
import type { ColumnMetadata } from '../typeorm-internals/active-plugin.js'
import { kindOf } from '../columns/kind.js'
import type { Enforcement } from '../schema/enforcement.js'

/** Where the column itself refuses or rounds values that its rule allows. */
export function warningFor(
  enforcement: Enforcement,
  driver: Driver,
  dialect: SqlDialect | undefined,
): string | undefined {
  const { constraint, member, columns } = enforcement
  const [column] = columns
  if (!column || column.transformer || !member.rules.some((rule) => rule.constraint === constraint)) return undefined
  const kind = kindOf(column, driver, dialect)
  const warnings = factsOf(constraint).map((fact) => {
    if (kind === 'decimal') return precisionWarning(fact, column, dialect)
    return kind === 'text' || kind === 'padded'
      ? lengthWarning(fact, Number(driver.getColumnLength(column)))
      : undefined
  })
  return warnings.find((warning) => warning !== undefined)
}

function lengthWarning(fact: Fact, length: number): string | undefined {
  if (fact.kind !== 'size' || !(length > 0)) return undefined
  const needed = fact.max === Infinity ? fact.min : fact.max
  return needed > length ? `the column's length (${length}) is below the rule's ${needed}` : undefined
}

function precisionWarning(fact: Fact, column: ColumnMetadata, dialect: SqlDialect | undefined): string | undefined {
  // A bare `decimal` has no limits on PostgreSQL, and is `decimal(10, 0)` on MariaDB and MySQL.
  const precision = column.precision ?? (dialect === 'mariadb' || dialect === 'mysql' ? 10 : undefined)
  if (precision === undefined) return undefined
  const scale = column.scale ?? 0
  const type = `the column's precision and scale (${precision}, ${scale})`
  if (fact.kind === 'digits' && fact.fraction > scale)
    return `${type} round values that have the rule's ${fact.fraction} decimals`
  const needed = fact.kind === 'digits' ? fact.integer : fact.kind === 'bound' ? parseDecimal(fact.limit)!.magnitude : 0
  return needed > precision - scale
    ? `${type} leave no room for the rule's ${needed} digits before the point`
    : undefined
}
