// The parser may read a nested value as another class than the one that its `@Valid` names, as it does for a related
// row. This file adjusts the rules of a class, so that each value is checked as the class that it was read as.
import {
  type BeanModel,
  type Cascade,
  hasCascade,
  mapCascades,
  type Member,
  withoutCascades,
} from '../metadata/model.js'
import { type Class, hierarchyOf } from '../metadata/types.js'
import { ownValueOf, UNKNOWN } from '../metadata/unknown.js'
import { cached, isList, isMissing } from '../support.js'
import { type Field, innermostOf, type Layout, type RelatedContent } from './layout.js'
import type { Layouts } from './layouts.js'
import { isReference } from './related-rows.js'

const known = new WeakMap<Layout, WeakMap<BeanModel, BeanModel>>()

/**
 * The model by which a parsed request is checked. Each cascade leads to the class that its value was read as, and the
 * rows of a whitelisted relation are checked even without `@Valid`.
 */
export function checkedModelOf(model: BeanModel, layout: Layout, layouts: Layouts): BeanModel {
  return cached(
    cached(known, layout, () => new WeakMap()),
    model,
    () => {
      const refine = (inner: BeanModel): BeanModel => checkedModelOf(inner, layouts.of(inner.type), layouts)
      const members = model.members.map((member) => {
        const field = member.kind === 'field' ? layout.fields.get(member.name) : undefined
        return field ? withCascadesOfLayout(member, field, model, refine) : member
      })
      const ofRelations = [...layout.fields].flatMap(([name, field]) => {
        const content = innermostOf(field.content)
        return content.kind === 'related' ? membersOfRelation(name, content, model, refine) : []
      })
      return { ...model, members: [...members, ...ofRelations] }
    },
  )
}

function withCascadesOfLayout(member: Member, field: Field, model: BeanModel, refine: Cascade['refine']): Member {
  const content = innermostOf(field.content)
  // A relation may have a `@Valid` in the entity and another in the request's class. Only the last one, the request's,
  // counts.
  const isOverruled =
    field.isRelation && member !== model.members.findLast((other) => other.name === member.name && hasCascade(other))
  if (content.kind === 'related' || isOverruled) return withoutCascades(member)
  const layout = content.kind === 'object' ? content.layout : undefined
  return mapCascades(member, (cascade) => {
    const named = cascade.type?.() ?? Object
    const wasReadAsOther =
      layout && (named === Object || (field.isRelation && !hierarchyOf(named).includes(layout().type)))
    return { ...cascade, refine, type: wasReadAsOther ? () => layout().type : cascade.type }
  })
}

/**
 * The members that check the rows of a whitelisted relation. A cascade leads to one class, so there is one member for
 * references to stored rows and one for new rows. Each sees null in place of the other's rows, so that the indexes in
 * paths stay right.
 */
function membersOfRelation(
  name: string,
  content: RelatedContent,
  model: BeanModel,
  refine: Cascade['refine'],
): Member[] {
  const declared = model.members.find((member) => member.name === name && member.cascade)?.cascade
  const memberFor = (side: 'reference' | 'newRow'): Member => {
    const type = (): Class => content.resolve().rows[side]!
    const wanted = (row: unknown): unknown =>
      row && row !== UNKNOWN && isReference(row, content.resolve().rows) === (side === 'reference') ? row : null
    const read = (bean: object): unknown => {
      const value = ownValueOf(bean, name)
      if (isMissing(value)) return value
      const { rows } = content.resolve()
      // Most relations take only references or only new rows, and then there is nothing to sort out.
      if (!rows.reference || !rows.newRow) return rows[side] ? value : undefined
      return isList(value) ? Array.from(value.keys(), (i) => wanted(ownValueOf(value, i))) : wanted(value)
    }
    const cascade = { type, refine, conversions: declared?.conversions ?? new Map() }
    return { kind: 'field', name, read, rules: [], cascade }
  }
  return [memberFor('reference'), memberFor('newRow')]
}
