import { abandon, type BeanModel, type Member, type Rule, UNKNOWN } from './model.js'
import { readMember } from './plain-objects.js'

/** Which part of a class another one stands for. */
export interface Narrowing {
  /** The properties that the class is known to have, beside those that have rules. */
  readonly known: readonly string[]
  readonly includes: (name: string) => boolean
  /** Whether a value goes unchecked, as if it were not there. */
  readonly skips?: (name: string, value: unknown) => boolean
  /** What rules about several properties see in place of a missing value, or `UNKNOWN`. */
  readonly fill: (name: string) => unknown
}

/** The members of a model for objects that have only some of its properties. A rule that reads another is abandoned. */
export function narrowed(model: BeanModel, { known, includes, skips, fill }: Narrowing): Member[] {
  const prototype = (typeof model.type === 'string' ? Object.prototype : model.type.prototype) as object
  const fields = model.members.filter(({ kind }) => kind === 'field')
  const names = [...new Set([...known, ...fields.map(({ name }) => name)])]

  const valueOf = (bean: object, name: string): unknown => {
    if (!includes(name)) return UNKNOWN
    const value = Object.getOwnPropertyDescriptor(bean, name)?.value as unknown
    return value === undefined ? fill(name) : value
  }
  const viewOf = (bean: object): object => {
    const describe = (value: unknown): PropertyDescriptor =>
      value === UNKNOWN ? { get: abandon } : { value, enumerable: true }
    return Object.create(
      prototype,
      Object.fromEntries(names.map((name) => [name, describe(valueOf(bean, name))])),
    ) as object
  }
  const inputsOf = ({ constraint }: Rule): string[] =>
    (constraint.dependsOn ?? []).map((path) => path.split('.')[0]!).filter((name) => names.includes(name))

  return model.members.flatMap((member): Member[] => {
    const { kind, name, when } = member
    if (kind === 'field' && (!includes(name) || name.startsWith('#'))) return []
    const read = (bean: object): unknown => {
      if (kind !== 'field') return orUnknown(() => readMember(member, viewOf(bean)))
      const value = readMember(member, bean)
      return skips?.(name, value) ? UNKNOWN : value
    }
    const own = {
      ...member,
      read,
      when: when && ((bean: object) => orUnknown(() => when(viewOf(bean))) === true),
      isOptional: member.isOptional || skips?.(name, undefined),
    }
    const rules = member.rules.filter((rule) => !rule.constraint.rowRule && inputsOf(rule).every(includes))
    if (rules.every((rule) => inputsOf(rule).length === 0)) return [{ ...own, rules }]
    // A body may have the inputs of one rule and not those of the next.
    const each = rules.map((rule): Member => ({
      ...own,
      rules: [rule],
      cascade: undefined,
      elements: undefined,
      keys: undefined,
      read: (bean) => (inputsOf(rule).some((input) => valueOf(bean, input) === UNKNOWN) ? UNKNOWN : read(bean)),
    }))
    return [...each, { ...own, rules: [] }]
  })
}

function orUnknown(read: () => unknown): unknown {
  try {
    return read()
  } catch (error) {
    if (error === UNKNOWN) return UNKNOWN
    throw error
  }
}
