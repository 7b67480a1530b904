import type { BeanModel, Member, Rule } from '../metadata/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { Row } from '../rows/row.js'
import type { StoredRule } from './rule.js'

export function declarationOf({ placement: { member, constraint } }: StoredRule): Rule {
  return member.rules.find((rule) => rule.constraint === constraint)!
}

/**
 * Lets the engine report the rules on stored rows with all the others, under their groups and sequences, without
 * knowing of queries.
 *
 * Each rule becomes a member of the model whose constraint no value can pass, since it asks for a value to be both
 * present and absent. Unless the judge has found the rule broken, the member reads as `UNKNOWN`, and the engine skips
 * it.
 */
export function withStoredRules(model: BeanModel, rules: readonly StoredRule[]): BeanModel {
  const members = [...model.members]
  for (const stored of rules) {
    const { path } = stored
    const { constraint } = stored.placement
    const read = ({ state, given }: Row): unknown =>
      state.broken?.has(stored)
        ? (path.reduce<unknown>((outer, name) => ownValue(outer, name), given) ?? state.sent(stored.columns[0]!))
        : UNKNOWN
    const failing = { ...constraint, meaning: [{ kind: 'required' }, { kind: 'absent' }], reportOn: path } as const
    const member: Member = {
      kind: 'class',
      name: '',
      rules: [{ ...declarationOf(stored), constraint: failing }],
      read: read as Member['read'],
    }
    // The member goes after the others of its property, so that the violations of one property stay together.
    const isBeside = ({ name, rules: [first] }: Member): boolean =>
      name === path[0] || (name === '' && first?.constraint.reportOn?.[0] === path[0])
    members.splice(members.findLastIndex(isBeside) + 1 || members.length, 0, member)
  }
  return rules.length > 0 ? { ...model, members } : model
}

/** Reads a property without calling a getter, because the getter of a lazy relation would send a query. */
const ownValue = (holder: unknown, name: string): unknown => Object.getOwnPropertyDescriptor(holder ?? {}, name)?.value
