import { type BeanModel, type Cascade, mapCascades, mapRules, type Member, type ValueModel } from '../metadata/model.js'
import { cached } from '../support.js'
import { forJson, isBuiltIn, mapLeaves } from './reviews.js'

/**
 * Which value of a JSON column is being looked into.
 * - `given`: the caller's.
 * - `loaded`: the database's, whose objects have lost their classes.
 * - `predicted`: what the given one would be loaded as. The user's code has had its one turn already.
 */
type JsonStage = 'given' | 'loaded' | 'predicted'

const refined: Record<JsonStage, WeakMap<BeanModel, BeanModel>> = {
  given: new WeakMap(),
  loaded: new WeakMap(),
  predicted: new WeakMap(),
}

/** Adapts a value's `@Valid` to a JSON column, in which a date becomes text and an object loses its class. */
export function withinJson<T extends ValueModel>(value: T, stage: JsonStage): T {
  return mapCascades(value, (cascade): Cascade => {
    const type = cascade.type ?? (stage === 'given' ? undefined : () => Object)
    return { ...cascade, type, refine: (model) => cached(refined[stage], model, () => refine(model, stage)) }
  })
}

function refine(model: BeanModel, stage: JsonStage): BeanModel {
  if (stage !== 'given' && model.type === Object) return { ...model, members: [] }
  const members =
    stage === 'predicted' ? model.members.filter(({ kind }) => kind !== 'getter').map(builtInPartOf) : model.members
  return { ...model, members: members.map((member) => withinJson(mapLeaves(member, forJson), stage)) }
}

/** The member with only those rules, or parts of rules, that run none of the user's code. */
export function builtInPartOf(member: Member): Member {
  return mapRules(member, (rules) =>
    rules.flatMap((rule) => {
      const { constraint } = rule
      if (isBuiltIn(constraint)) return rule
      if (constraint.composition?.mode !== 'and') return []
      const composition = { ...constraint.composition, parts: constraint.composition.parts.filter(isBuiltIn) }
      return { ...rule, constraint: { ...constraint, validatedBy: undefined, composition } }
    }),
  )
}
