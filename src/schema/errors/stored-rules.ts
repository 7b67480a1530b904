// Finds the rule behind an error from one of our unique indexes or triggers.
import { propertyPathOf } from '../../entities/property-columns.js'
import type { Refusal } from '../dialects/dialect.js'
import type { Enforcement } from '../enforcement.js'
import { type Culprit, declared, inSchemaOf, UNDECLARED } from './culprits.js'
import type { Statement } from './statement.js'

/** The rule whose index the error names. MariaDB and MySQL name it last in their message, after the value. */
export function ruleOfIndex(refusal: Refusal, plan: readonly Enforcement[]): Enforcement | undefined {
  const name = refusal.constraint ?? /UQ_bv_[\da-f]{24}(?=\W*$)/.exec(refusal.mentions ?? '')?.[0]
  const named = plan.filter(({ uniqueness }) => name !== undefined && uniqueness?.index?.name === name)
  return inSchemaOf(refusal, named, ({ table }) => table)
}

/**
 * A trigger's error lists the columns that the write would have changed. So for `Immutable` on a class, each changed
 * property gets a violation of its own.
 */
export function culpritsOfTrigger(refusal: Refusal, plan: readonly Enforcement[]): Culprit[] {
  const named = plan.filter(({ triggers }) => triggers?.some(({ name }) => name === refusal.constraint))
  // A partition may be in another schema than its table.
  const rule = inSchemaOf(refusal, named, ({ table }) => table) ?? named[0]
  if (!rule) return []
  const paths = new Set(
    [...(rule.frozen ?? [])].filter(([column]) => refusal.columns!.includes(column)).map(([, path]) => path),
  )
  return paths.size > 0 ? [...paths].map((path) => ({ ...declared(rule), path })) : [declared(rule)]
}

/** The most bytes that one entry of a PostgreSQL B-tree may have, after compression. */
const MAX_ENTRY_BYTES = 2704

/**
 * Reports a value that is too long for the index of its `UniqueValue` as a violation of `Fits`, on the column of the
 * key that was given the longest value.
 */
export function culpritsOfLongText(refusal: Refusal, statement: Statement, plan: readonly Enforcement[]): Culprit[] {
  const sizes = statement.sizesOfValues()
  const sizeOf = ({ databaseName }: { databaseName: string }): number => sizes.get(databaseName) ?? 0
  const isTooLong = ({ table, uniqueness, uniqueColumns }: Enforcement): boolean =>
    table.tableName === statement.target &&
    uniqueness !== undefined &&
    uniqueColumns!.reduce((sum, column) => sum + sizeOf(column), 0) > MAX_ENTRY_BYTES / 2
  const longestOf = ({ uniqueColumns }: Enforcement): number => Math.max(...uniqueColumns!.map(sizeOf))
  const rule = ruleOfIndex(refusal, plan) ?? plan.filter(isTooLong).sort((a, b) => longestOf(b) - longestOf(a))[0]
  if (!rule) return []
  const longest = rule.uniqueColumns!.find((column) => sizeOf(column) === longestOf(rule))!
  return [{ entity: rule.entities[0]!, constraint: UNDECLARED.tooLarge, path: propertyPathOf(longest).split('.') }]
}
