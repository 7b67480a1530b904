import { cached } from '../support.js'
import type { ConstraintSpec } from './constraint.js'
import { type BeanModel, mapRules } from './model.js'

/** A validator in the place of a constraint's own, or beside it. */
export interface Redefinition {
  readonly validatedBy: NonNullable<ConstraintSpec['validatedBy']>
  /** Whether a value that the constraint's own validator accepts still passes. */
  readonly includesExisting: boolean
}

/** The model with other validators for some constraints. What SQL and JSON Schema knew of those no longer holds. */
export function redefined(model: BeanModel, redefinitionOf: (constraint: ConstraintSpec) => ConstraintSpec): BeanModel {
  const members = model.members.map((member) =>
    mapRules(member, (rules) => rules.map((rule) => ({ ...rule, constraint: redefinitionOf(rule.constraint) }))),
  )
  return { ...model, members }
}

/** Gives the same result for the same constraint, by which the schema knows a rule that several entities share. */
export function redefiner(
  definitions: ReadonlyMap<unknown, Redefinition>,
): (constraint: ConstraintSpec) => ConstraintSpec {
  const known = new WeakMap<ConstraintSpec, ConstraintSpec>()
  const redefine = (constraint: ConstraintSpec): ConstraintSpec => {
    const { composition, descriptor, messageFunction, reportOn, dependsOn } = constraint
    const own = composition
      ? { ...constraint, composition: { ...composition, parts: composition.parts.map(once) } }
      : constraint
    const definition = definitions.get(constraint.factory)
    if (!definition) return own
    const replaced = { descriptor, messageFunction, reportOn, dependsOn, validatedBy: definition.validatedBy }
    if (definition.includesExisting)
      return { ...replaced, composition: { mode: 'or', parts: [own], reportAsSingleViolation: true } }
    return composition ? { ...replaced, composition: own.composition! } : replaced
  }
  const once = (constraint: ConstraintSpec): ConstraintSpec => cached(known, constraint, () => redefine(constraint))
  return once
}
