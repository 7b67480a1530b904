import { predicateOf } from '../constraints/predicates.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import type { GroupOrder } from '../metadata/group-order.js'
import { Default, type GroupSet } from '../metadata/groups.js'
import { type BeanModel, type Cascade, type Member, UNKNOWN, type ValueModel } from '../metadata/model.js'
import { cached, isObject } from '../support.js'
import { isLeaf, modelAcross, orderAcross } from './cascades.js'
import { type Code, instantiate, joined, js } from './code.js'
import { isContainer } from './containers.js'
import { evaluate, PASSED } from './evaluation.js'
import { surelyHolds } from './fact-code.js'
import { type Failure, failureOf } from './failure.js'
import { elementPlace, type Place, placeOfMember } from './place.js'
import type { Run } from './run.js'
import { drive } from './tasks.js'
import { concerns, type Pass, passOf, valueOf, walkAdmitted, walkCascade, walkInside } from './walker.js'

/** Validates one bean for one set of groups, synchronously. */
export type Check = (bean: object, run: Run, place: Place | undefined) => void

/** Generated code recurses on the call stack, so below this depth the walker takes over. */
const MAX_COMPILED_DEPTH = 100

const checks = new WeakMap<BeanModel, WeakMap<GroupSet, Check | null>>()

/**
 * The generated check, or null where the walker has to do the work: for sequences, which need several passes, and
 * where code generation is forbidden. Whatever else is unusual, the check hands to the walker as it meets it.
 */
export function compiledCheck(model: BeanModel, { groups, sequences }: GroupOrder): Check | null {
  if (sequences.length > 0 || (model.defaultSequence && groups.has(Default))) return null
  const known = cached(checks, model, () => new WeakMap())
  return cached(known, groups, () => {
    const pass = passOf(groups)
    const members = model.members.filter((member) => concerns(pass, member))
    const body = joined(members.map((member) => memberCode({ model, member, groups, pass })))
    return (instantiate(js`function check(bean, run, place) { let value; ${body} }`) as Check | undefined) ?? null
  })
}

interface Site {
  readonly model: BeanModel
  readonly member: Member
  readonly groups: GroupSet
  readonly pass: Pass
}

function memberCode(site: Site): Code {
  const { model, member, groups } = site
  const { name, read, when } = member
  const locate: Locate = (place, bean) => placeOfMember(member, model, place, bean, groups)
  const body = valueCode(member, js`place`, locate, site)
  if (!read && !when) return js`value = bean[${name}]; ${body}`
  return js`value = ${when ? js`${valueOf}(${member}, ${model}, bean)` : js`${read}(bean)`}; if (value !== ${UNKNOWN}) { ${body} }`
}

/** Makes the place of a value from the one at hand, which a valid value with nothing inside it never needs. */
type Locate = (place: Place | undefined, bean: object) => Place | undefined

/** Code that checks `value`. */
function valueCode(valueModel: ValueModel, at: Code, locate: Locate, site: Site): Code {
  const constraints = valueModel.rules.filter(site.pass.selects).map((rule) => rule.constraint)
  const checkAll = js`${checkerOf(constraints, locate, site)}(value, bean, run, ${at});`
  const meanings = constraints.map(({ meaning }) => meaning)
  const areBuiltIn = meanings.every((meaning) => meaning !== undefined)
  const own =
    constraints.length === 0 ? js`` : areBuiltIn ? js`if (!${surelyHolds(meanings.flat())}) ${checkAll}` : checkAll
  const inside = insideCode(valueModel, site)
  return inside
    ? js`${own} if (value !== null && value !== undefined) { const here = ${locate}(${at}, bean); ${inside} }`
    : own
}

/** Checks the constraints one by one, and reports those that fail. Kept out of line, so that the generated code is small. */
function checkerOf(constraints: readonly ConstraintSpec[], locate: Locate, { model, member: { name } }: Site) {
  const outcomes = constraints.map((constraint) => {
    const { meaning, parametersOf, review } = constraint
    if (!meaning || parametersOf || review) {
      return (value: unknown, bean: object, run: Run) =>
        evaluate(constraint, { value, model, bean, name }, run) as readonly Failure[]
    }
    const [accepts, failures] = [predicateOf(meaning), [failureOf(constraint)]]
    return (value: unknown, _: object, run: Run) => (accepts(value, run.settings.clock) ? PASSED : failures)
  })
  return (value: unknown, bean: object, run: Run, place: Place | undefined): void => {
    for (const outcomeOf of outcomes) {
      const failures = outcomeOf(value, bean, run)
      if (failures.length > 0) run.report(failures, { value, model, bean, name }, locate(place, bean))
    }
  }
}

/** Code for the elements and the cascade of the value at `here`. */
function insideCode(valueModel: ValueModel, site: Site): Code | undefined {
  const { model, member, pass } = site
  const { cascade, elements, keys } = valueModel
  const interpret = (value: unknown, bean: object, run: Run, place: Place): void =>
    void drive(walkInside({ value, model, bean, name: member.name, place, memo: undefined }, valueModel, pass, run))
  const interpreted = js`${interpret}(value, bean, run, here);`

  if (concerns(pass, keys)) return interpreted
  if (elements && concerns(pass, elements)) {
    const loop = js`${eachElement(valueCode(elements, js`element`, (place) => place, site))} ${cascade ? cascadeCode(cascade, site) : js``}`
    return js`if (Array.isArray(value)) { ${loop} } else ${interpreted}`
  }
  return cascade && cascadeCode(cascade, site)
}

function eachElement(body: Code): Code {
  return js`{
    const list = value, element = ${elementPlace}(here, 0);
    for (let i = 0; i < list.length; i++) { const value = list[i]; element.key = i; ${body} }
  }`
}

/** The class that a cascade met last, and the check for it. Most cascades only ever meet one. */
interface LastSeen {
  type: unknown
  check: Check | undefined
}

function cascadeCode(cascade: Cascade, { model, member: { name }, groups }: Site): Code {
  const order = orderAcross(cascade, groups)
  const last: LastSeen = { type: UNKNOWN, check: undefined }
  const interpret = (value: unknown, bean: object, run: Run, place: Place): void =>
    void drive(walkCascade({ value, model, bean, name, place, memo: undefined }, cascade, order, run))
  const meet = (value: unknown, bean: object, run: Run, place: Place): void => {
    const isBean = isObject(value) && !isContainer(value)
    const check = isBean && cascadedCheck(modelAcross(cascade, value, { model, name }, run.settings.models), order)
    if (!check) return interpret(value, bean, run, place)
    // Data can hold a `constructor` key, and then it says nothing about the class.
    if (typeof value.constructor === 'function' && !Object.hasOwn(value, 'constructor')) {
      last.type = value.constructor
      last.check = check
    }
    check(value, run, place)
  }
  const follow = (at: Code): Code =>
    js`if (value.constructor === ${last}.type) (0, ${last}.check)(value, run, ${at}); else ${meet}(value, bean, run, ${at});`

  return js`
    if (here.depth >= ${MAX_COMPILED_DEPTH} || here.depth >= run.settings.limits.maxDepth) ${interpret}(value, bean, run, here);
    else if (Array.isArray(value)) ${eachElement(js`if (value !== null && value !== undefined) { ${follow(js`element`)} }`)}
    else ${follow(js`here`)}`
}

/** The check for a bean below the root, which may be its own ancestor. */
function cascadedCheck(model: BeanModel, order: GroupOrder): Check | null {
  const check = compiledCheck(model, order)
  if (!check || isLeaf(model)) return check
  return (bean, run, place) => {
    const groups = run.admit(bean, order.groups, place!)
    if (groups === order.groups) check(bean, run, place)
    else if (!groups.isEmpty) void drive(walkAdmitted({ model, bean, place, memo: undefined }, groups, run))
  }
}
