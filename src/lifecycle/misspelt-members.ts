// A condition or a state that names no member of its enum column never matches, and so switches its rule off unnoticed.
import { choicesIn } from '../constraints/when.js'
import { slotAt } from '../entities/shape.js'
import { display } from '../messages/display.js'
import type { Enforcement } from '../schema/enforcement.js'
import type { Requirement } from '../schema/match-sql.js'
import type { StoredRule } from '../stored-rules/rule.js'
import type { DataSourceRules } from './data-source-rules.js'
import { labelOfRule } from './unchecked-rules.js'

/** These are warnings and not errors, since a rule may rightly name a member that the enum has lost and old rows have. */
export function warningsOfMisspeltMembers(rules: DataSourceRules): string[] {
  if (rules.options.mode === 'none') return []
  const warnings = rules.plan.flatMap((rule) =>
    [...valuesOfCondition(rule), ...rules.storedRulesOf(rule).flatMap(valuesOfOptions)].flatMap((named) =>
      strangersIn(named).map(
        (value) =>
          `${labelOfRule(rule)} names "${display(value)}", which is not a member of the enum of ${named.column.propertyPath}. Is it misspelt?`,
      ),
    ),
  )
  return [...new Set(warnings)]
}

function valuesOfCondition({ member, shape }: Enforcement): Requirement[] {
  return Object.entries(member.condition?.match ?? {}).flatMap(([path, wanted]) => {
    const slot = slotAt(shape, path)
    return slot?.kind === 'column' ? { column: slot.column, wanted } : []
  })
}

function valuesOfOptions(rule: StoredRule): readonly Requirement[] {
  switch (rule.name) {
    case 'UniqueValue':
      return rule.among
    case 'Exists':
      return rule.requirements
    case 'Transitions':
      return [{ column: rule.columns[0]!, wanted: [Object.entries(rule.map), rule.initial ?? []].flat(3) }]
    case 'Immutable':
      return []
  }
}

/** The values that are not members. They are compared as text, because the keys of a map of transitions are text. */
function strangersIn({ column, wanted }: Requirement): unknown[] {
  // A transformer may map any value to a member.
  if (!column.enum || column.transformer) return []
  const members = column.enum.map(String)
  return choicesIn(wanted).filter((value) => value !== null && !members.includes(display(value)))
}
