import type { BeanModel, Member, Rule } from './model.js'
import { readMember } from './plain-objects.js'
import { type BeanType, prototypeOf } from './types.js'
import { abandonable, ownValueOf, UNKNOWN, UnknownReads } from './unknown.js'

/**
 * Says which properties of a class are kept in a class that is made from it, as by `UpdateInput` or Nest's `PickType`.
 */
export interface Narrowing {
  /** The properties that the original class is known to have, beside those that have rules. */
  readonly known: readonly string[]
  /** Whether the new class has this property. */
  readonly includes: (name: string) => boolean
  /**
   * For an optional property, a test for the values that count as left out and are not checked. Undefined for any
   * other.
   */
  readonly skipperOf: (name: string) => ((value: unknown) => boolean) | undefined
  /**
   * What getters and class-level rules see in place of a property that was left out. `UNKNOWN` abandons those that read
   * it.
   */
  readonly fill: (name: string) => unknown
  /** What they see in place of a value that may itself lack some properties, as an embedded object may. */
  readonly complete?: (name: string, value: unknown, reads: UnknownReads) => unknown
}

/**
 * The members of a model, rewritten for objects that have only some of its properties. The rules on the other
 * properties are dropped, and a getter or class-level rule that reads one of them is abandoned (see `unknown.ts`).
 */
export function narrowed(model: BeanModel, { known, includes, skipperOf, fill, complete }: Narrowing): Member[] {
  const fields = model.members.filter(({ kind }) => kind === 'field')
  const names = [...new Set([...known, ...fields.map(({ name }) => name)])]

  const valueOf = (bean: object, name: string): unknown => {
    if (!includes(name)) return UNKNOWN
    const value = ownValueOf(bean, name)
    return value === undefined ? fill(name) : value
  }
  /** Runs the user's code on a view of the object. Gives `UNKNOWN` if that code reads a property which the object lacks. */
  const throughView = (bean: object, look: (view: object) => unknown): unknown => {
    const reads = new UnknownReads()
    const view = viewWith(model.type, names, reads, (name) => {
      const value = valueOf(bean, name)
      return complete ? complete(name, value, reads) : value
    })
    return reads.unlessRead(() => look(view), UNKNOWN)
  }
  const inputsOf = ({ constraint }: Rule): string[] =>
    (constraint.dependsOn ?? []).map((path) => path.split('.')[0]!).filter((name) => names.includes(name))

  return model.members.flatMap((member): Member[] => {
    const { kind, name, when } = member
    if (kind === 'field' && (!includes(name) || name.startsWith('#'))) return []
    const skips = kind === 'field' ? skipperOf(name) : undefined
    const read = (bean: object): unknown => {
      if (kind !== 'field') {
        const result = throughView(bean, (view) => readMember(member, view))
        // A getter may return an embedded object with unknown properties. A cascade into that would fail, so it is skipped.
        return kind !== 'class' && [result].flat().some(isIncomplete) ? UNKNOWN : result
      }
      const value = readMember(member, bean)
      return skips?.(value) ? UNKNOWN : value
    }
    const own = {
      ...member,
      // Generated code reads a plain property faster than it calls a reader.
      read: kind === 'field' && !skips ? member.read : read,
      borrowedFrom: member.borrowedFrom ?? model.type,
      when: when && ((bean: object) => throughView(bean, when) === true),
      isOptional: member.isOptional || skips !== undefined,
    }
    const kept = member.rules.filter((rule) => !rule.constraint.storedRule && inputsOf(rule).every(includes))
    const rules = kind === 'class' ? abandonable(kept, (view) => incompleteViews.get(view as object)) : kept
    if (rules.every((rule) => inputsOf(rule).length === 0)) return [{ ...own, rules }]
    // A request may have the properties that one rule depends on and lack those of another, so each rule gets a member
    // of its own, which can be skipped separately.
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

/**
 * Makes an instance of a type from the values of its properties. Reading one that is `UNKNOWN` abandons the rule that
 * does so.
 */
export function viewWith(
  type: BeanType,
  names: readonly string[],
  reads: UnknownReads,
  valueOf: (name: string) => unknown,
): object {
  const describe = (value: unknown): PropertyDescriptor =>
    value === UNKNOWN ? { get: reads.read } : { value, enumerable: true }
  const values = names.map(valueOf)
  const view = Object.create(
    prototypeOf(type),
    Object.fromEntries(names.map((name, i) => [name, describe(values[i])])),
  ) as object
  if (values.some((value) => value === UNKNOWN || isIncomplete(value))) incompleteViews.set(view, reads)
  return view
}

const incompleteViews = /* @__PURE__ */ new WeakMap<object, UnknownReads>()

const isIncomplete = (value: unknown): boolean => incompleteViews.has(value as object)
