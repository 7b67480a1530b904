import { familyOf, rootOf } from '../entities/inheritance.js'
import { slotAt } from '../entities/shape.js'
import type { Plugin } from '../lifecycle/plugin.js'
import type { Enforcement } from '../schema/enforcement.js'
import { selecting } from '../schema/match-sql.js'
import { tableNameOf } from '../schema/migrations/plan.js'
import { duplicatesIn } from '../schema/migrations/table-change.js'
import type { Requirement } from '../schema/stored-rules.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/** A rule that the database judges. */
export interface CountedRule {
  readonly rule: Enforcement
  /** True for a row that breaks it. */
  readonly condition: string
  /** Whether working it out reads the whole table, and so must not be done for each page. */
  readonly isGlobal?: boolean
}

/** How the database finds the rows of the table `t` that break `UniqueValue` or `Exists`. The other two are about changes. */
export function conditionOfStored(rule: Enforcement, { dialect, modelOf }: Plugin): CountedRule | undefined {
  const { stored, table, filter } = rule
  const subject = subjectOf(rule)
  const applies = subject && selecting(subject, modelOf, dialect!)
  if (!applies || applies.gap !== undefined) return undefined
  const nameOf = ({ databaseName }: ColumnMetadata): string => dialect!.quote(databaseName)
  const all = (...parts: (string | undefined)[]): string =>
    parts.flatMap((sql) => (sql ? `(${sql})` : [])).join(' AND ')

  if (stored?.name === 'UniqueValue') {
    const names = [...stored.columns, ...stored.scope].map(nameOf)
    const isDuplicate = `(${names.join(', ')}) IN (${duplicatesIn(tableNameOf(table, dialect!.name), names, filter)})`
    return { rule, condition: all(applies.sql, filter, isDuplicate), isGlobal: true }
  }
  if (stored?.name !== 'Exists') return undefined
  const own = (column: ColumnMetadata): string => `t.${nameOf(column)}`
  const theirs = (column: ColumnMetadata): string => `other.${nameOf(column)}`
  const isSuitable = all(
    ...stored.columns.map((column, i) => `${theirs(stored.referenced[i]!)} = ${own(column)}`),
    ...stored.scope.map((column, i) => {
      const [a, b] = [own(column), theirs(stored.targetScope[i]!)]
      return `${a} = ${b} OR (${a} IS NULL AND ${b} IS NULL)`
    }),
    selecting(stored.requirements, modelOf, dialect!, 'other.').sql,
  )
  const isDangling = `NOT EXISTS (SELECT 1 FROM ${tableNameOf(rootOf(stored.target), dialect!.name)} other WHERE ${isSuitable})`
  return {
    rule,
    condition: all(applies.sql, ...stored.columns.map((column) => `${own(column)} IS NOT NULL`), isDangling),
  }
}

/** The rows that a rule is about: those of its classes that meet its condition. None where SQL cannot say. */
function subjectOf({ table, entities, member, shape }: Enforcement): Requirement[] | undefined {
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
