// Rules that an application has declared, and that no write will ever check.
import { withEmbedded } from '../entities/shape.js'
import { reachOf } from '../metadata/group-order.js'
import type { GroupSet } from '../metadata/groups.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import { mayApply, rulesWithin } from '../metadata/model.js'
import { nameOf } from '../metadata/types.js'
import { propertiesCheckedByClassValidator } from '../requests/class-validator-records.js'
import type { Enforcement } from '../schema/enforcement.js'
import { qualifiedPathOf } from '../schema/placements.js'
import { groupedBy } from '../support.js'
import type { DataSourceRules } from './data-source-rules.js'
import { type ResolvedOptions, WRITE_POINTS } from './options.js'

export const groupsOfWrites = ({ groups }: ResolvedOptions): GroupSet =>
  reachOf(WRITE_POINTS.flatMap((point) => groups[point]))

export function isReachedBy(
  groups: GroupSet,
  { constraint, member, shape: { model }, isRedirected }: Enforcement,
): boolean {
  // A group sequence provider or a group conversion picks its groups for each row, so the rule may well be reached.
  if (isRedirected || typeof model.defaultSequence?.steps === 'function') return true
  return rulesWithin(member).some((rule) => rule.constraint === constraint && mayApply(rule, model, groups))
}

export function warningsOfUncheckedRules(rules: DataSourceRules, models: ModelRepository): string[] {
  if (rules.options.mode === 'none') return []
  return [...warningsOfUnreadDecorators(rules, models), ...(rules.validates ? warningsOfIdleGroups(rules) : [])]
}

function warningsOfUnreadDecorators({ entities }: DataSourceRules, models: ModelRepository): string[] {
  if (models.readsOtherDecorators) return []
  const types = new Set(entities.flatMap(({ shape }) => withEmbedded(shape)).map(({ model }) => model.type))
  const names = [...types].filter((type) => propertiesCheckedByClassValidator(type).length > 0).map(nameOf)
  if (names.length === 0) return []
  return [
    `No write checks the class-validator decorators of ${listed(names)}. ` +
      'Give the plugin validatorFactory: buildValidatorFactory({ mappings: [fromClassValidator()] })',
  ]
}

function warningsOfIdleGroups({ plan, options }: DataSourceRules): string[] {
  const { ddl = [], elsewhere = [] } = options.groups
  const ofWrites = groupsOfWrites(options)
  const inUse = [ofWrites, reachOf([...ddl, ...elsewhere])]
  const isReached = (rule: Enforcement): boolean => inUse.some((groups) => isReachedBy(groups, rule))
  const unreached = new Set(
    plan.filter((rule) => !ofWrites.hasAny(rule.constraint.descriptor.groups) && !isReached(rule)),
  )
  if (unreached.size === 0) return []
  // One decorator of another library may become several rules in different groups. It is reported only if none of them
  // is checked.
  const byDeclaration = groupedBy(plan, (rule) => rule.constraint.foreign?.decorator ?? rule)
  const idle = [...byDeclaration.values()].flatMap((parts) =>
    parts.every((part) => unreached.has(part)) ? parts[0]! : [],
  )
  const byGroups = groupedBy(idle, ({ constraint }) => constraint.descriptor.groups.map(nameOf).join(', '))
  return [...byGroups].map(
    ([groups, enforcements]) =>
      `No write checks the group ${groups}, and so none checks ${listed(enforcements.map(labelOfRule))}. ` +
      "Add it to the plugin's groups, or to groups.elsewhere if you check it yourself",
  )
}

/** Warnings for the rules that neither validation nor the database can enforce. */
export function warningsOfFutileRules({ plan, options }: DataSourceRules): string[] {
  if (options.mode === 'none') return []
  return plan.flatMap((rule) =>
    rule.futility === undefined ? [] : `${labelOfRule(rule)} cannot hold: ${rule.futility}.`,
  )
}

export const labelOfRule = (rule: Enforcement): string =>
  `${rule.constraint.descriptor.name} on ${qualifiedPathOf(rule)}`

const MAX_LISTED = 10

function listed(names: readonly string[]): string {
  const more = names.length - MAX_LISTED
  return names.slice(0, MAX_LISTED).join(', ') + (more > 0 ? ` and ${more} more` : '')
}
