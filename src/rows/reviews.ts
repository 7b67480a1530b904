import { formOf, inForms, JSON_CONVERSIONS } from '../columns/forms.js'
import { compareDecimals, toDecimal } from '../constraints/decimal.js'
import { type ConstraintSpec, factsOf, type Review } from '../metadata/constraint.js'
import type { Fact, Form } from '../metadata/meaning.js'
import { mapRules, type ValueModel } from '../metadata/model.js'
import { isDate, isMissing, isObject } from '../support.js'
import type { ColumnSlot, Row } from './row.js'

/** Whether a constraint runs none of the user's code, and so may be checked more than once. */
export function isBuiltIn({ meaning, implies, composition, validatedBy }: ConstraintSpec): boolean {
  return composition ? !validatedBy && composition.parts.every(isBuiltIn) : (meaning ?? implies) !== undefined
}

/** Applies `change` to each constraint of a value. For a composed constraint, it is applied to the parts. */
export function mapLeaves<T extends ValueModel>(value: T, change: (leaf: ConstraintSpec) => ConstraintSpec): T {
  const changed = (constraint: ConstraintSpec): ConstraintSpec => {
    const { composition } = constraint
    return composition
      ? { ...constraint, composition: { ...composition, parts: composition.parts.map(changed) } }
      : change(constraint)
  }
  return mapRules(value, (rules) => rules.map((rule) => ({ ...rule, constraint: changed(rule.constraint) })))
}

const FORMS: Readonly<Record<string, Form>> = {
  string: 'text',
  number: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  date: 'date',
}

function formsOfFact(fact: Fact): (Form | undefined)[] {
  if (fact.kind === 'oneOf') return fact.values.map((value) => FORMS[typeof value])
  if (fact.kind === 'type') return [fact.type === Date ? 'date' : FORMS[fact.type as string]]
  if (fact.kind === 'bound' || fact.kind === 'integer' || fact.kind === 'digits') return ['number']
  const isText =
    fact.kind === 'test' ? fact.jsonSchema?.type === 'string' : ['size', 'notBlank', 'pattern'].includes(fact.kind)
  return isText ? ['text'] : []
}

export const formsOf = ({ forms, meaning = [] }: ConstraintSpec): readonly Form[] =>
  forms ?? [...new Set(meaning.flatMap(formsOfFact))].filter((form) => form !== undefined)

/**
 * A review that lets a failing value pass if one of its equivalents passes, such as the number 5 for the text `'5'`.
 */
function orElse(othersOf: (value: unknown, row: Row) => readonly unknown[]): Review {
  return (value, row, check) => {
    const failures = check(value)
    if (failures instanceof Promise || failures.length === 0) return failures
    const passes = (other: unknown): boolean => (check(other) as readonly unknown[]).length === 0
    return othersOf(value, row as Row).some(passes) ? [] : failures
  }
}

/**
 * Adapts a built-in rule to its column. A column may load a value in another form than the rule expects, such as a
 * decimal as text, and the rule must accept that form too.
 */
export function forColumn(leaf: ConstraintSpec, name: string, slot: ColumnSlot, isPredicted = false): ConstraintSpec {
  if (!isBuiltIn(leaf)) return leaf
  const { model, column } = slot
  const forms = formsOf(leaf)
  const isComparedByValue =
    !column.transformer && (model.kind === 'decimal' || /^(?:bigint|int8|money)$/.test(model.typeName))
  const choices = isComparedByValue ? factsOf(leaf).flatMap((fact) => (fact.kind === 'oneOf' ? fact.values : [])) : []
  const review = orElse((value, row) => {
    if (isMissing(value)) return []
    if (column.transformer && row.wasNull(name, slot)) return [null]
    const isAsLoaded = isPredicted || row.isLoaded(name) || formOf(value) === formOf(row.state.storing(model).loaded)
    const day = model.dayOf(value)
    return [
      ...(isAsLoaded ? model.inForms(value, forms) : []),
      ...(day === value ? [] : [day]),
      ...(isPredicted || row.isLoaded(name) ? beforeRounding(value, slot) : []),
      ...choices.filter((choice) => areEqualNumbers(choice, model.unadorned(value))),
    ]
  })
  // For a column type that we do not know, we cannot tell in which form it loads a value. So a stored value is not
  // checked.
  const unlessLoaded: Review = (value, row, check) =>
    !isMissing(value) && isAsStored(value, name, row as Row) ? [] : check(value)
  return {
    ...leaf,
    review: model.type.isUnknown ? unlessLoaded : review,
    meaning: leaf.meaning?.map((fact) => sizeBy(slot, fact)),
  }
}

/**
 * A column may round the present time up, into the future. A rule such as `PastOrPresent` also tries the time before
 * rounding.
 */
function beforeRounding(value: unknown, { model: { type } }: ColumnSlot): Date[] {
  return type.roundsUpBy && isDate(value) ? [new Date(value.getTime() - type.roundsUpBy)] : []
}

/**
 * Whether the value equals the stored one. TypeORM compares an interval or a point by identity, so it may write one
 * that has not changed.
 */
function isAsStored(value: unknown, name: string, row: Row): boolean {
  return row.isLoaded(name) || (isObject(value) && JSON.stringify(value) === JSON.stringify(row.stored?.[name]))
}

function areEqualNumbers(a: unknown, b: unknown): boolean {
  const [first, second] = [toDecimal(a), toDecimal(b)]
  return !!first && !!second && compareDecimals(first, second) === 0
}

/**
 * Makes a size rule accept only what its column holds: text for a text column, and a collection for an array column.
 */
function sizeBy({ column, model: { kind } }: ColumnSlot, fact: Fact): Fact {
  if (fact.kind !== 'size' || fact.of !== 'any' || column.transformer) return fact
  return { ...fact, of: kind === 'text' || kind === 'padded' ? 'text' : kind === 'collection' ? kind : 'any' }
}

/** Adapts a built-in rule inside a JSON column, where a date is stored as text. */
export function forJson(leaf: ConstraintSpec): ConstraintSpec {
  if (!isBuiltIn(leaf) || !formsOf(leaf).includes('date')) return leaf
  return { ...leaf, review: orElse((value) => inForms(value, ['date'], JSON_CONVERSIONS)) }
}

/** Makes `Compare` also try its two values as their columns read them, for example a date without its time of day. */
export function forComparison(leaf: ConstraintSpec): ConstraintSpec {
  const fact = leaf.meaning?.find((other) => other.kind === 'compare')
  if (!fact) return leaf
  const review = orElse((view, row) => {
    const plainOf = (name: string): unknown => {
      const slot = row.shape.slots.get(name)
      const value = isObject(view) ? view[name] : undefined
      return slot?.kind === 'column' ? slot.model.unadorned(slot.model.dayOf(value)) : value
    }
    return [{ [fact.left]: plainOf(fact.left), [fact.right]: plainOf(fact.right) }]
  })
  return { ...leaf, review }
}

/**
 * A value that an insert left out is loaded as null. A rule that allows `undefined` and not null must accept that null,
 * or the row could not be saved again.
 */
export function forOmitted(leaf: ConstraintSpec, name: string): ConstraintSpec {
  if (!leaf.forms?.includes('omitted')) return leaf
  return { ...leaf, review: orElse((value, row) => (value === null && row.isLoaded(name) ? [undefined] : [])) }
}
