import { compareDecimals, toDecimal } from '../constraints/decimal.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import type { Fact } from '../metadata/meaning.js'
import type { Member } from '../metadata/model.js'
import type { ColumnKind } from '../columns/kind.js'
import type { ColumnMetadata } from '../typeorm-internals/active-plugin.js'

/** The member with its built-in rules read in the light of the column's type. */
export function forColumn(member: Member, column: ColumnMetadata, kind: ColumnKind): Member {
  if (column.transformer) return member
  const adapt = (constraint: ConstraintSpec): ConstraintSpec => {
    const { meaning, composition } = constraint
    if (composition) return { ...constraint, composition: { ...composition, parts: composition.parts.map(adapt) } }
    return meaning ? { ...constraint, meaning: meaning.map((fact) => factFor(fact, column, kind)) } : constraint
  }
  return { ...member, rules: member.rules.map((rule) => ({ ...rule, constraint: adapt(rule.constraint) })) }
}

function factFor(fact: Fact, { type }: ColumnMetadata, kind: ColumnKind): Fact {
  // An array sent to a text column has no size.
  if (fact.kind === 'size' && fact.of === 'any') {
    return { ...fact, of: kind === 'text' || kind === 'padded' ? 'text' : kind === 'collection' ? kind : 'any' }
  }
  // Drivers return these columns as strings, so a loaded row holds "0.50" for 0.5.
  if (fact.kind === 'oneOf' && (kind === 'decimal' || type === 'bigint' || type === 'int8')) {
    const choices = fact.values.flatMap((choice) => toDecimal(choice) ?? [])
    const test = (value: unknown): boolean => {
      const decimal = toDecimal(value)
      return decimal ? choices.some((choice) => compareDecimals(choice, decimal) === 0) : fact.values.includes(value)
    }
    return { kind: 'test', test }
  }
  return fact
}
