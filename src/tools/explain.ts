import type { DataSource } from 'typeorm'
import type { Plugin } from '../lifecycle/plugin.js'
import { reachOf } from '../metadata/group-order.js'
import { mayApply, rulesWithin } from '../metadata/model.js'
import type { Enforcement } from '../schema/enforcement.js'
import { defaultWarningFor, warningFor } from './column-warnings.js'
import { labelOf } from './labels.js'
import { withPlugin } from './read-only.js'

export interface ExplainedConstraint {
  readonly entity: string
  readonly table: string
  /** Empty for a class-level rule that is reported on no property. */
  readonly property: string
  /** The constraint's name. */
  readonly constraint: string
  /** The name with its attributes, such as `Min(2)`. */
  readonly declaration: string
  /** `none` is a rule that no configured group reaches. It is still checked by `validate`, and under `withValidationOptions`. */
  readonly enforcedBy: 'validator' | 'database' | 'both' | 'none'
  /** How much of the rule the database holds. It is never stricter than the validator. */
  readonly database: 'full' | 'partial' | 'none'
  readonly notNull: boolean
  readonly check?: { readonly name: string; readonly expression: string }
  /** Why the database does not hold all of it. */
  readonly reason?: string
  /** Where the column's own length or precision is tighter than the rule, or its default breaks it. */
  readonly warning?: string
}

export interface Explanation {
  /** The kind of SQL that CHECKs are written in. None for a driver that gets validation and NOT NULL only. */
  readonly dialect: 'sqlite' | 'postgres' | 'mariadb' | 'mysql' | null
  readonly constraints: readonly ExplainedConstraint[]
}

/** Says of every constraint where it is enforced, with its SQL, and why not where it is not. It changes nothing. */
export function explain(dataSource: DataSource): Promise<Explanation> {
  return withPlugin(dataSource, (plugin) => ({
    dialect: plugin.dialect?.name ?? null,
    constraints: plugin.plan.map((enforcement) => explainOne(enforcement, plugin)),
  }))
}

function explainOne(enforcement: Enforcement, plugin: Plugin): ExplainedConstraint {
  const { entities, table, path, constraint } = enforcement
  const { notNull, check, gap } = plugin.appliesDdl
    ? enforcement
    : { notNull: false, check: undefined, gap: 'DDL is turned off' }
  const database = gap === undefined ? 'full' : notNull || check ? 'partial' : 'none'
  const warning = warningFor(enforcement, plugin.modelOf) ?? defaultWarningFor(enforcement, plugin.settings)
  const isValidated = plugin.validates && isCheckedOnWrites(enforcement, plugin)
  return {
    entity: entities[0]!.name,
    table: table.tableName,
    property: [...path, constraint.reportOn ?? []].flat().join('.'),
    constraint: constraint.descriptor.name,
    declaration: labelOf(constraint.descriptor),
    enforcedBy: database === 'none' ? (isValidated ? 'validator' : 'none') : isValidated ? 'both' : 'database',
    database,
    notNull,
    ...(check && { check }),
    ...(gap !== undefined && { reason: gap }),
    ...(warning !== undefined && { warning }),
  }
}

function isCheckedOnWrites(
  { constraint, member, shape: { model }, isRedirected }: Enforcement,
  { options }: Plugin,
): boolean {
  const { prePersist, preUpdate, preRemove, beforeListeners } = options.groups
  const groups = reachOf([...prePersist, ...preUpdate, ...preRemove, ...beforeListeners])
  // Which groups a provider or a conversion leads to is known only for a given row.
  if (isRedirected || typeof model.defaultSequence?.steps === 'function') return true
  return rulesWithin(member).some((rule) => rule.constraint === constraint && mayApply(rule, model, groups))
}
