import type { BeanModel, Member, Rule } from '../metadata/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { Row } from '../rows/row.js'
import type { StoredRule } from './rule.js'

export function declarationOf({ placement: { member, constraint } }: StoredRule): Rule {
  return member.rules.find((rule) => rule.constraint === constraint)!
}

/**
 * Adds a member for each rule, which has a value only where the rule is broken, and then fails. So the engine reports these
 * rules with the others, under their groups and sequences.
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
    const isBeside = ({ name, rules: [first] }: Member): boolean =>
      name === path[0] || (name === '' && first?.constraint.reportOn?.[0] === path[0])
    members.splice(members.findLastIndex(isBeside) + 1 || members.length, 0, member)
  }
  return rules.length > 0 ? { ...model, members } : model
}

/** An accessor may be a lazy relation's. */
const ownValue = (holder: unknown, name: string): unknown => Object.getOwnPropertyDescriptor(holder ?? {}, name)?.value
