import type { DataSource, EntityMetadata } from 'typeorm'
import { labelOf, written } from '../constraints/labels.js'
import type { Plugin } from '../lifecycle/plugin.js'
import { groupsOfWrites, isReachedBy } from '../lifecycle/unchecked-rules.js'
import { rulesWithin } from '../metadata/model.js'
import { nameOf, type TypeReference } from '../metadata/types.js'
import { enforce, type Enforcement } from '../schema/enforcement.js'
import { reportedPathOf } from '../schema/placements.js'
import { type ChangeRule, isAboutChange } from '../stored-rules/rule.js'
import { fingerprintOf, groupedBy, requireKnownOptions } from '../support.js'
import { isMongo } from '../typeorm-internals/drivers.js'
import { dataSourceOf } from '../typeorm-internals/patch.js'
import {
  capacityWarningFor,
  defaultWarningFor,
  kindWarningFor,
  nameWarningFor,
  nullWarningFor,
  uniquenessWarningFor,
} from './column-warnings.js'
import { explainColumns } from './explain-columns.js'
import { enforcedBy, type ExplainedConstraint, type Explanation } from './explanation.js'
import { choiceOf, withPlugin } from './read-only.js'

/** The options of `explain`. */
export interface ExplainOptions {
  /**
   * Explains only these entities, and those that inherit from them in the same table. Each is given as a class, an
   * `EntitySchema` or a name. The default is every entity.
   */
  readonly entities?: readonly TypeReference[]
}

/**
 * Lists every rule of the entities, and says whether the validator, the database or both enforce it. For each it gives
 * the SQL, or the reason why there is none, and warns of likely mistakes.
 *
 * ```ts
 * const { constraints } = await explain(dataSource)
 * for (const { entity, property, declaration, database, reason } of constraints)
 *   if (database !== 'full') console.log(`Raw SQL can break ${declaration} on ${entity}.${property}: ${reason}`)
 * ```
 *
 * It describes the schema that the entities ask for, whether or not the database has been migrated to it.
 * `planMigration` tells you what the database still lacks.
 *
 * It changes nothing. The data source must have `beanValidation()` in its `subscribers`. If it is not initialized yet,
 * it is opened without `synchronize`, `migrationsRun` and `dropSchema`, and closed again afterwards.
 */
export async function explain(dataSource: DataSource, options: ExplainOptions = {}): Promise<Explanation> {
  requireKnownOptions(options, ['entities'], 'explain')
  return withPlugin(dataSource, async (plugin) => {
    await plugin.lookForTriggers()
    const isChosen = choiceOf(options.entities, dataSource)
    const chosen = plugin.rules.plan.filter(({ entities }) => entities.some(isChosen))
    // One decorator of another library may become several rules, for example if the property is optional in some groups
    // only. Those are listed as one. Any other rule gets a new object as its key, and so stays by itself.
    const decorators = groupedBy(chosen, ({ path, constraint: { foreign, descriptor }, entities }) =>
      foreign ? fingerprintOf([entities[0], path, foreign.decorator, descriptor.name]) : {},
    )
    const declared = [...decorators.values()].map((parts) =>
      parts.map((part) => explainOne(part, plugin)).reduce(merged),
    )
    return {
      dialect: plugin.rules.dialect?.name ?? null,
      constraints: [...declared, ...explainColumns(plugin.rules, isChosen)],
      ...(plugin.driverGaps !== undefined && { warning: plugin.driverGaps }),
      ...(plugin.uncheckedRules.length > 0 && { warnings: plugin.uncheckedRules }),
    }
  })
}

/** Joins the entries for two rules of one decorator. The details come from one that has SQL, if either has. */
function merged(one: ExplainedConstraint, other: ExplainedConstraint): ExplainedConstraint {
  const [first, second] = one.database === 'none' ? [other, one] : [one, other]
  const isPartial = first.database !== 'none' && second.database !== 'full'
  return {
    ...second,
    ...first,
    notNull: one.notNull || other.notNull,
    database: isPartial ? 'partial' : first.database,
  }
}

function explainOne(enforcement: Enforcement, plugin: Plugin): ExplainedConstraint {
  const { entities, table, constraint, futility } = enforcement
  // A unique key that the entity declares itself holds a `UniqueValue` even if our DDL is turned off.
  const isApplied = plugin.rules.appliesDdl || (enforcement.uniqueness && !enforcement.uniqueness.index)
  const { notNull, check, uniqueness, triggers = [], gap } = isApplied ? enforcement : withoutDdl(table)
  const reason =
    futility ??
    (gap && isApplied && gainsFromVersion2(enforcement, plugin) ? `${gap}; ddlVersion: 2 adds a CHECK` : gap)
  const database = reason === undefined ? 'full' : notNull || check || triggers.length > 0 ? 'partial' : 'none'
  const warning =
    futility ??
    triggerWarningFor(enforcement, plugin) ??
    nameWarningFor(enforcement) ??
    kindWarningFor(enforcement) ??
    uniquenessWarningFor(enforcement, uniqueness) ??
    (plugin.rules.appliesDdl ? nullWarningFor(enforcement) : undefined) ??
    capacityWarningFor(enforcement, plugin.rules.modelOf) ??
    defaultWarningFor(enforcement, plugin.settings)
  const { condition } = enforcement.member
  const label = labelOf(constraint.descriptor)
  const isValidated =
    plugin.rules.validates && futility === undefined && isReachedBy(groupsOfWrites(plugin.rules.options), enforcement)
  return {
    entity: entities[0]!.name,
    table: table.tableName,
    declaredBy: nameOf(rulesWithin(enforcement.member).find((rule) => rule.constraint === constraint)!.host),
    property: reportedPathOf(enforcement),
    constraint: constraint.descriptor.name,
    declaration: condition ? `When(${condition.match ? written(condition.match) : '…'}, ${label})` : label,
    enforcedBy: enforcedBy(isValidated, database),
    database,
    notNull,
    ...(check && { check }),
    ...(uniqueness && { unique: uniqueness.index ?? { columns: uniqueness.columns } }),
    ...(triggers.length > 0 && {
      triggers: triggers.map(({ name, event, condition }) => ({ name, event, condition })),
    }),
    ...(reason !== undefined && { reason }),
    ...(warning !== undefined && { warning }),
  }
}

function withoutDdl(table: EntityMetadata): Pick<Enforcement, 'notNull' | 'check' | 'uniqueness' | 'triggers' | 'gap'> {
  const gap = isMongo(dataSourceOf(table)) ? 'MongoDB has no schema' : 'DDL is turned off'
  return { notNull: false, check: undefined, gap }
}

function gainsFromVersion2(enforcement: Enforcement, { rules: { dialect, modelOf } }: Plugin): boolean {
  if (!dialect?.inVersion2 || enforcement.constraint.storedRule) return false
  const [inVersion1, inVersion2] = [dialect, dialect.inVersion2].map(
    (each) => enforce(enforcement, modelOf, each).check?.name,
  )
  return inVersion1 !== inVersion2
}

function triggerWarningFor(enforcement: Enforcement, { rules }: Plugin): string | undefined {
  const isUnseen = (rule: ChangeRule): boolean => rule.triggers.length > 0 && rules.triggers?.hold(rule) === false
  return rules.appliesDdl && rules.storedRulesOf(enforcement).filter(isAboutChange).some(isUnseen)
    ? 'its trigger is not in the database, or not enabled, so for now the validator alone holds the rule'
    : undefined
}
