import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { PreparedValidation } from '../engine/prepared-validation.js'
import { familyOf } from '../entities/inheritance.js'
import { columnsOfShape } from '../entities/property-columns.js'
import type { Shape } from '../entities/shape.js'
import type { Plugin } from '../lifecycle/plugin.js'
import { factsOf } from '../metadata/constraint.js'
import { reachOf } from '../metadata/group-order.js'
import { hasCascade, mayApply, type Member, type Rule, rulesWithin } from '../metadata/model.js'
import { isBuiltIn } from '../rows/reviews.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import type { Enforcement } from '../schema/enforcement.js'
import { columnsIn } from '../schema/sql-tokens.js'
import { type AuditCondition, auditConditionOf } from '../stored-rules/schema/audit-conditions.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'

/** A rule that the database judges in the validator's place, by a condition that is true for the rows that break it. */
export interface CountedRule extends AuditCondition {
  readonly rule: Enforcement
}

/** How the rules of one table are shared between the database and the validator. */
export interface AuditPlan {
  readonly counted: readonly CountedRule[]
  /** The rules that the validator has to judge, for each entity of the table that has some. */
  readonly validations: ReadonlyMap<EntityMetadata, PreparedValidation>
  /**
   * Whether the rules of `columns: true` are checked. Only SQLite needs that, because a server does not store a value
   * that its column's type cannot hold.
   */
  readonly checksColumns: boolean
  /** The columns that the validator needs. */
  readonly columns: readonly ColumnMetadata[]
  /** The rules that are not judged, because their constraint may read a column which the table does not have yet. */
  readonly waiting: readonly Enforcement[]
}

/** `absent` has the names of the declared columns that the table lacks. */
export function planAudit(table: EntityMetadata, plugin: Plugin, absent: readonly string[]): AuditPlan {
  const { preUpdate, ddl = [] } = plugin.rules.options.groups
  const groups = reachOf([...preUpdate, ...ddl])
  const all = plugin.rules.plan.filter((rule) => rule.table === table)
  const blocked = absent.length > 0 ? all.filter((rule) => mayRead(absent, rule, plugin)) : []
  const rules = all.filter((rule) => !blocked.includes(rule))
  // The database may judge a rule only if that gives the same findings as the validator would. A composed constraint
  // does not qualify, because the validator reports its parts one by one.
  const isExact = ({ gap, constraint, columns }: Enforcement): boolean =>
    !!constraint.storedRule ||
    (gap === undefined && !constraint.composition && !columns.some(({ transformer }) => transformer))
  // One constraint can stand at several paths, as in a class that is embedded twice. If its SQL is not exact at one of
  // them, the validator judges it at all of them.
  const inexact = new Set(
    rules.filter((rule) => !plugin.rules.dialect || !isExact(rule)).map(({ constraint }) => constraint),
  )
  const exact = rules.filter(
    ({ constraint, member, shape }) =>
      !inexact.has(constraint) &&
      member.rules.some((rule) => rule.constraint === constraint && mayApply(rule, shape.model, groups)),
  )
  // The validator can skip a constraint only at all its paths, so a missing column at one holds up the others too.
  const waiting = all.filter(
    (rule) => !exact.includes(rule) && blocked.some(({ constraint }) => constraint === rule.constraint),
  )
  const isLeftToValidator = ({ constraint }: Rule): boolean =>
    !constraint.beforeListeners && ![...exact, ...waiting].some((rule) => rule.constraint === constraint)

  // An audit lists every rule that a row breaks, so neither a group sequence nor `failFast` may stop it at the first.
  const order = { groups, sequences: [] }
  const settings = { ...plugin.settings, options: { ...plugin.settings.options, failFast: false } }
  const validations = new Map<EntityMetadata, PreparedValidation>()
  const needed = new Set<string>()
  for (const entity of familyOf(table)) {
    const model = plugin.rules.rulesOf(entity).modelWithOnly(isLeftToValidator)
    if (model.members.length === 0) continue
    validations.set(entity, new PreparedValidation(model, order, settings))
    for (const { databaseName } of columnsNeededBy(plugin.rules.rulesOf(entity).shape, isLeftToValidator))
      needed.add(databaseName)
  }
  const checksColumns =
    plugin.rules.options.columns &&
    absent.length === 0 &&
    plugin.rules.dialect?.name === 'sqlite' &&
    !plugin.rules.rulesOf(table).columns.isEmpty
  return {
    counted: exact.flatMap((rule) => {
      const [stored] = plugin.rules.storedRulesOf(rule)
      const { modelOf, dialect } = plugin.rules
      const found = stored ? auditConditionOf(stored, modelOf, dialect!) : conditionOf(rule, modelOf, dialect!)
      return found ? { ...found, rule } : []
    }),
    validations,
    checksColumns,
    waiting,
    columns: table.columns.filter(
      (column) =>
        !column.isVirtualProperty &&
        !absent.includes(column.databaseName) &&
        (checksColumns || column.isDiscriminator || needed.has(column.databaseName)),
    ),
  }
}

function mayRead(absent: readonly string[], rule: Enforcement, { rules }: Plugin): boolean {
  const [stored] = rules.storedRulesOf(rule)
  const sql = stored ? auditConditionOf(stored, rules.modelOf, rules.dialect!)?.condition : rule.check?.expression
  const isJudgedInSql = !!stored || rule.gap === undefined
  const read = isJudgedInSql
    ? rule.columns
    : columnsNeededBy(rule.shape, ({ constraint }) => constraint === rule.constraint)
  return (
    read.some(({ databaseName }) => absent.includes(databaseName)) ||
    columnsIn(sql ?? '', absent, rules.dialect!.name).length > 0
  )
}

function conditionOf(rule: Enforcement, modelOf: ColumnModels, dialect: Dialect): AuditCondition | undefined {
  const { check, notNull, columns, constraint } = rule
  const names = columns.map(({ databaseName }) => dialect.quote(databaseName))
  // SQLite lets a numeric column hold text, and sorts text after every number. A CHECK such as `>= 2` would pass it.
  const mayHoldText =
    dialect.name === 'sqlite' &&
    columns.length === 1 &&
    modelOf(columns[0]!).isNumeric &&
    factsOf(constraint).some(({ kind }) => ['bound', 'integer', 'digits', 'type'].includes(kind))
  const conditions = [
    ...(notNull ? names.map((name) => `${name} IS NULL`) : []),
    ...(check ? [`NOT (${check.expression})`] : []),
    ...(mayHoldText ? [`typeof(${names[0]}) IN ('text', 'blob')`] : []),
  ]
  return conditions.length > 0 ? { condition: conditions.join(' OR ') } : undefined
}

/**
 * The columns that the validator has to load. The user's code may read any property, so it needs them all, unless its
 * constraint lists what it reads in `dependsOn`.
 */
function columnsNeededBy(shape: Shape, isLeftToValidator: (rule: Rule) => boolean): ColumnMetadata[] {
  const namesFor = (member: Member): Iterable<string>[] => {
    const rules = rulesWithin(member).filter(isLeftToValidator)
    const own = rules.map(({ constraint }) => {
      const isConfined = constraint.dependsOn ?? (member.kind === 'field' && isBuiltIn(constraint))
      return isConfined && !member.when ? [member.name, ...(constraint.dependsOn ?? [])] : shape.slots.keys()
    })
    return hasCascade(member) ? [...own, member.when ? shape.slots.keys() : [member.name]] : own
  }
  // A rule inside an embedded object needs all its columns, since together they decide whether the object is absent.
  const embedded = [...shape.slots.values()].flatMap((slot) =>
    slot.kind === 'embedded' && columnsNeededBy(slot.shape, isLeftToValidator).length > 0
      ? columnsOfShape(slot.shape)
      : [],
  )
  return [...shape.model.members.flatMap(namesFor).flatMap((names) => columnsOfShape(shape, names)), ...embedded]
}
