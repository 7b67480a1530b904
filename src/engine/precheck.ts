import type { Clock } from '../metadata/clock.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import type { GroupOrder } from '../metadata/group-order.js'
import type { Meaning } from '../metadata/meaning.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import type { BeanModel, Cascade, Member, ValueModel } from '../metadata/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { findDescriptor, isObject } from '../support.js'
import { isLeaf, modelAcross, orderAcross, remembering } from './cascades.js'
import { type Code, generatedFor, joined, js } from './code.js'
import { isContainer } from './containers.js'
import { surelyHolds } from './fact-code.js'
import { concerns, type Pass, passesOf } from './walker.js'

/** True only if a bean has no violation. False says nothing: the full check then decides. */
export type Precheck = (bean: object, clock: Clock) => boolean

/**
 * Generates a quick test that passes a valid bean without building paths or any other state, since most beans are
 * valid. It takes the groups in the order of their sequences, so a costly rule still runs only after the cheap ones
 * have passed.
 *
 * A bean that fails it is checked again in full. So it is null for a model with a getter, a condition or a user's
 * validator: that code would run twice, and the user could notice.
 */
export function precheckOf(model: BeanModel, order: GroupOrder, models: ModelRepository): Precheck | null {
  // The bean of a method call or of a row is a stand-in that may record what is read from it, so it must be read only once.
  if (model.beanOf) return null
  return generatedFor(model, 'precheck', order, () => {
    const pieces = [order.groups, ...order.sequences.flat()].flatMap((groups) =>
      passesOf(model, groups)?.flatMap((pass) =>
        model.members
          .filter((member) => concerns(pass, member))
          .map((member) => memberCode({ model, member, pass, models })),
      ),
    )
    if (pieces.includes(undefined)) return undefined
    // An exception is swallowed, because the full check will meet the same one and report it properly.
    return js`function precheck(bean, clock) { try { let value; ${joined(pieces as Code[])} return true } catch { return false } }`
  })
}

interface Site {
  readonly model: BeanModel
  readonly member: Member
  readonly pass: Pass
  readonly models: ModelRepository
}

function memberCode(site: Site): Code | undefined {
  const { kind, name, read, when } = site.member
  const { type } = site.model
  const isAccessor = typeof type !== 'string' && findDescriptor(type.prototype as object, name)?.get !== undefined
  const body = kind === 'getter' || when || (isAccessor && !read) ? undefined : valueCode(site.member, site)
  return (
    body &&
    (read ? js`value = ${read}(bean); if (value !== ${UNKNOWN}) { ${body} }` : js`value = bean[${name}]; ${body}`)
  )
}

function meaningOf({ meaning, composition, validatedBy, review, reviewPasses }: ConstraintSpec): Meaning | undefined {
  if (validatedBy) return undefined
  const parts = composition?.mode === 'and' ? composition.parts.map(meaningOf) : [meaning]
  if (review) parts.push(reviewPasses)
  return parts.includes(undefined) ? undefined : (parts as Meaning[]).flat()
}

function valueCode({ rules, elements, keys, cascade }: ValueModel, site: Site): Code | undefined {
  const { pass } = site
  const meanings = rules.filter(pass.selects).map(({ constraint }) => meaningOf(constraint))
  const ofElement = elements && concerns(pass, elements) ? valueCode(elements, site) : null
  if (meanings.includes(undefined) || ofElement === undefined || concerns(pass, keys)) return undefined
  const inside = [
    ...(ofElement ? [js`if (!Array.isArray(value)) return false; ${eachElement(ofElement)}`] : []),
    ...(cascade && pass.cascaded ? [cascadeCode(cascade, site)] : []),
  ]
  const own = meanings.length > 0 ? js`if (!${surelyHolds((meanings as Meaning[]).flat())}) return false;` : js``
  return inside.length > 0 ? js`${own} if (value !== null && value !== undefined) { ${joined(inside)} }` : own
}

const eachElement = (body: Code): Code =>
  js`for (let i = 0, list = value; i < list.length; i++) { const value = list[i]; ${body} }`

/**
 * Follows a cascade only into beans that have no cascades of their own. Others may be part of a cycle, so they fail the
 * precheck.
 */
function cascadeCode(cascade: Cascade, { model, member: { name }, pass, models }: Site): Code {
  const order = orderAcross(cascade, pass.cascaded!)
  const { last, find } = remembering((value): Precheck => {
    const inner = modelAcross(cascade, value, { model, name }, models)
    return (isLeaf(inner) && precheckOf(inner, order, models)) || (() => false)
  })
  const meet: Precheck = (value, clock) => isObject(value) && !isContainer(value) && find(value)(value, clock)
  const follow = js`if (!(value.constructor === type ? found(value, clock) : ${meet}(value, clock))) return false;`
  const each = eachElement(js`if (value !== null && value !== undefined) { ${follow} }`)
  return js`{ const { type, found } = ${last}; if (Array.isArray(value)) { ${each} } else { ${follow} } }`
}
