// The warnings of `explain`. Each function looks for one likely mistake in a rule, and returns its text or `undefined`.
import type { ColumnModel, ColumnModels } from '../columns/model.js'
import { mayHold } from '../columns/value-kinds.js'
import { parseDecimal } from '../constraints/decimal.js'
import { isRequired } from '../constraints/predicates.js'
import { PreparedValidation } from '../engine/prepared-validation.js'
import type { Settings } from '../engine/settings.js'
import { hasProperty } from '../entities/shape.js'
import { factsOf } from '../metadata/constraint.js'
import { GroupSet } from '../metadata/groups.js'
import type { Fact, ValueKind } from '../metadata/meaning.js'
import { mapRules, withoutCascades } from '../metadata/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { forColumn, isBuiltIn, mapLeaves } from '../rows/reviews.js'
import type { Enforcement } from '../schema/enforcement.js'
import { isList } from '../support.js'

/** Warns if the column's length or precision would refuse or round values that the rule allows. */
export function capacityWarningFor(
  { constraint, member, columns: [column] }: Enforcement,
  modelOf: ColumnModels,
): string | undefined {
  if (!column || column.transformer || !member.rules.some((rule) => rule.constraint === constraint)) return undefined
  return factsOf(constraint)
    .map((fact) => warningOfFact(fact, modelOf(column)))
    .find((warning) => warning !== undefined)
}

function warningOfFact(fact: Fact, { type: { capacity } }: ColumnModel): string | undefined {
  if (!capacity) return undefined
  if ('length' in capacity) {
    const needed = fact.kind !== 'size' ? 0 : fact.max === Infinity ? fact.min : fact.max
    return needed > capacity.length
      ? `the column's length (${capacity.length}) is below the rule's ${needed}`
      : undefined
  }
  const { precision, scale } = capacity
  const type = `the column's precision and scale (${precision}, ${scale})`
  if (fact.kind === 'digits' && fact.fraction > scale)
    return `${type} round values that have the rule's ${fact.fraction} decimals`
  const needed = fact.kind === 'digits' ? fact.integer : fact.kind === 'bound' ? parseDecimal(fact.limit)!.magnitude : 0
  return needed > precision - scale
    ? `${type} leave no room for the rule's ${needed} digits before the point`
    : undefined
}

const KIND_NAMES: Readonly<Record<ValueKind, string>> = {
  text: 'text',
  words: 'text of a certain format',
  number: 'a number',
  boolean: 'a boolean',
  date: 'a Date',
  array: 'an array',
  object: 'an object',
}

/**
 * Warns of another library's decorator that no value of the column can pass, such as `IsObject` on text. It was most
 * likely written for a request, and has never been run on the entity.
 */
export function kindWarningFor({ constraint, member, shape }: Enforcement): string | undefined {
  const wanted = constraint.foreign?.accepts
  const slot = shape.slots.get(member.name)
  // Before the listeners, the value may be one that they have yet to convert.
  if (!wanted || constraint.beforeListeners || slot?.kind !== 'column' || mayHold(slot.model, wanted)) return undefined
  return `the rule asks for ${KIND_NAMES[wanted]}, which a column of type ${slot.model.typeLabel} never holds, so no value can pass`
}

/**
 * Warns if the column's default breaks the rule. An insert that leaves the value out is then accepted, and stores a row
 * that `audit` will list.
 */
export function defaultWarningFor({ constraint, member, shape }: Enforcement, settings: Settings): string | undefined {
  const slot = shape.slots.get(member.name)
  if (slot?.kind !== 'column' || member.when || !isBuiltIn(constraint)) return undefined
  const { loadedDefault } = slot.model
  if (loadedDefault === UNKNOWN) return undefined
  const alone = mapRules(withoutCascades(member), (rules) => rules.filter((rule) => rule.constraint === constraint))
  const members = [
    { ...mapLeaves(alone, (leaf) => forColumn(leaf, member.name, slot, true)), read: () => loadedDefault },
  ]
  const order = { groups: GroupSet.of(constraint.descriptor.groups), sequences: [] }
  const violations = new PreparedValidation({ type: shape.model.type, members }, order, {
    ...settings,
    compiles: false,
  }).run({})
  return isList(violations) && violations.length > 0 ? 'the column’s default breaks the rule' : undefined
}

/** Warns if a rule forbids null in a nullable column, and there is a sign that this was not meant. */
export function nullWarningFor({
  constraint,
  columns,
  table,
  notNull,
  check,
  wasNullable,
}: Enforcement): string | undefined {
  if (!wasNullable || !(notNull || (check && isRequired(factsOf(constraint))))) return undefined
  const isSetNull = table.foreignKeys.some(
    (key) => key.onDelete === 'SET NULL' && key.columns.some((column) => columns.includes(column)),
  )
  if (isSetNull) return 'the rule requires a value, so ON DELETE SET NULL will fail'
  const advice = constraint.foreign?.adviceOnNull
  return advice && `the rule implies NOT NULL, which overrides nullable: true. ${advice}`
}

/** Warns of a misspelt property in the rule. It would read as null, and so switch the rule off. */
export function nameWarningFor({ constraint, shape }: Enforcement): string | undefined {
  const unknown = constraint.dependsOn?.find((path) => !hasProperty(shape, path))
  const isAboutValue =
    constraint.descriptor.name === 'Compare' &&
    !shape.model.members.some(
      ({ kind, rules }) => kind === 'class' && rules.some((rule) => rule.constraint === constraint),
    )
  return unknown === undefined || isAboutValue ? undefined : `it names "${unknown}", which is no known property`
}

/** Warns if no unique key holds a `UniqueValue`, or if the key that does is stricter than the rule. */
export function uniquenessWarningFor(
  { uniqueColumns, gap }: Enforcement,
  applied: Enforcement['uniqueness'],
): string | undefined {
  if (!uniqueColumns) return undefined
  if (!applied && gap?.includes('partial index has another')) return gap
  if (!applied) return 'no unique index holds the rule, so the race between two writes of one value stays open'
  return applied.isStricter ? 'the entity’s own unique key also counts the rows that the rule leaves out' : undefined
}
