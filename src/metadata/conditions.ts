import { requireSound } from './markers.js'
import type { Condition, Member } from './model.js'
import type { HostedMark } from './value-model.js'

/**
 * Splits the marks of a property or class into members: one for the marks that always apply, and one for each `@When`.
 */
export function byCondition(
  marks: readonly HostedMark[],
  label: string,
  build: (marks: readonly HostedMark[]) => Member,
  condition?: Condition,
): Member[] {
  if (!condition && !marks.some(({ mark }) => mark.kind === 'when')) return marks.length === 0 ? [] : [build(marks)]
  const plain = marks.filter(({ mark }) => mark.kind !== 'when')
  const own =
    plain.length === 0 ? [] : [condition ? { ...build(plain), when: condition.holds, condition } : build(plain)]
  const conditional = marks.flatMap(({ mark, host }) => {
    if (mark.kind !== 'when') return []
    requireSound(mark, label)
    const inner = mark.marks.map((other) => ({ mark: other, host }))
    return byCondition(inner, label, build, condition ? both(condition, mark.condition) : mark.condition)
  })
  return [...own, ...conditional]
}

/**
 * The condition of a `@When` inside another. The two have a joint `match`, which SQL needs, only if they name different
 * properties.
 */
function both(outer: Condition, inner: Condition): Condition {
  const areApart =
    outer.match && inner.match && Object.keys(inner.match).every((name) => !Object.hasOwn(outer.match!, name))
  return {
    holds: (bean) => outer.holds(bean) && inner.holds(bean),
    match: areApart ? { ...outer.match, ...inner.match } : undefined,
  }
}
