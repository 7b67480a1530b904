import { predicateOf } from '../constraints/predicates.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import type { GroupOrder } from '../metadata/group-order.js'
import { Default, type GroupSet } from '../metadata/groups.js'
import type { ModelRepository } from '../metadata/model-repository.js'
import type { BeanModel, Cascade, Member, ValueModel } from '../metadata/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isObject, type MaybePromise } from '../support.js'
import { isLeaf, modelAcross, orderAcross, remembering } from './cascades.js'
import { type Code, generatedFor, joined, js } from './code.js'
import { isContainer } from './containers.js'
import { evaluate, isClosed, type Outcome, PASSED } from './evaluation.js'
import { surelyHolds } from './fact-code.js'
import { failureOf } from './failure.js'
import { elementPlace, type Place, placeOfMember } from './place.js'
import type { Run } from './run.js'
import { drive } from './tasks.js'
import { concerns, type Pass, passOf, valueOf, walkAdmitted, walkCascade, walkInside, walkMembers } from './walker.js'

/** Validates one bean for one set of groups. It can return a promise only if it was generated with `mayWait`. */
export type CompiledCheck = (bean: object, run: Run, place: Place | undefined) => MaybePromise<void>

/** Generated code recurses on the call stack, so below this depth the walker takes over. */
const MAX_COMPILED_DEPTH = 100

/**
 * Generates the check of a model for some groups. It gives null where the walker has to do all the work, as for group
 * sequences, which need several passes. The generated code handles the usual values, and calls the walker for others,
 * such as a map.
 */
export function compiledCheck(
  model: BeanModel,
  order: GroupOrder,
  models: ModelRepository,
  mayWait = false,
): CompiledCheck | null {
  const { groups, sequences } = order
  if (sequences.length > 0 || (model.defaultSequence && groups.has(Default))) return null
  return generatedFor(model, mayWait ? 'waiting check' : 'check', order, () => {
    const pass = passOf(groups)
    const members = model.members.filter((member) => concerns(pass, member))
    const pieces = members.map((member, i) => {
      const site = { model, member, groups, pass, models }
      return mayWait && !isClosed(member) ? waitingCode(site, () => members.slice(i + 1)) : memberCode(site)
    })
    return js`function check(bean, run, place) { const clock = run.settings.clock; let value, pending; ${joined(pieces)} }`
  })
}

/**
 * Code for a member whose validators may return a promise. If one does, the generated function returns, and the walker
 * checks the remaining members once the promise has settled.
 */
function waitingCode(site: Site, remaining: () => readonly Member[]): Code {
  const { model, member, pass } = site
  const walk = (members: readonly Member[], bean: object, run: Run, place: Place | undefined): MaybePromise<void> =>
    drive(walkMembers({ model, bean, place, memo: undefined }, pass, run, members))
  const resume = (pending: Promise<void>, bean: object, run: Run, place: Place | undefined): Promise<void> =>
    pending.then(() => walk(remaining(), bean, run, place))
  const isFlat = !member.cascade && !member.elements && !member.keys
  const start = isFlat ? memberCode(site) : js`pending = ${walk}(${[member]}, bean, run, place);`
  return js`${start} if (pending !== undefined) return ${resume}(pending, bean, run, place);`
}

interface Site {
  readonly model: BeanModel
  readonly member: Member
  readonly groups: GroupSet
  readonly pass: Pass
  readonly models: ModelRepository
}

function memberCode(site: Site): Code {
  const { model, member, groups } = site
  const { name, read, when } = member
  const locate: Locate = (place, bean) => placeOfMember(member, model, place, bean, groups)
  const body = valueCode(member, js`place`, locate, site)
  if (!read && !when) return js`value = bean[${name}]; ${body}`
  return js`value = ${when ? js`${valueOf}(${member}, ${model}, bean)` : js`${read}(bean)`}; if (value !== ${UNKNOWN}) { ${body} }`
}

/**
 * Makes the place of a value from that of its bean. It is put off, because a valid value with nothing inside it needs
 * none.
 */
type Locate = (place: Place | undefined, bean: object) => Place | undefined

/** Code that checks `value`. */
function valueCode(valueModel: ValueModel, at: Code, locate: Locate, site: Site): Code {
  const constraints = valueModel.rules.filter(site.pass.selects).map((rule) => rule.constraint)
  const checkAll = js`pending = ${checkerOf(constraints, locate, site)}(value, bean, run, ${at});`
  const meanings = constraints.map(({ meaning, reviewPasses = [] }) => meaning && [...meaning, ...reviewPasses])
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
      return (value: unknown, bean: object, run: Run): Outcome =>
        evaluate(constraint, { value, model, bean, name }, run)
    }
    const [accepts, failures] = [predicateOf(meaning), [failureOf(constraint)]]
    return (value: unknown, _: object, run: Run): Outcome => (accepts(value, run.settings.clock) ? PASSED : failures)
  })
  const check = (value: unknown, bean: object, run: Run, place: Place | undefined, from = 0): MaybePromise<void> => {
    for (let i = from; i < outcomes.length; i++) {
      const outcome = outcomes[i]!(value, bean, run)
      if (outcome === PASSED) continue
      if (outcome instanceof Promise) return resume(outcome, value, bean, run, place, i + 1)
      if (outcome.length > 0) run.report(outcome, { value, model, bean, name }, locate(place, bean))
    }
  }
  const resume = async (
    outcome: Outcome,
    value: unknown,
    bean: object,
    run: Run,
    place: Place | undefined,
    next: number,
  ): Promise<void> => {
    const failures = await outcome
    if (failures.length > 0) run.report(failures, { value, model, bean, name }, locate(place, bean))
    return check(value, bean, run, place, next)
  }
  return check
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

function cascadeCode(cascade: Cascade, { model, member: { name }, groups, models }: Site): Code {
  const order = orderAcross(cascade, groups)
  const { last, find } = remembering((value) =>
    cascadedCheck(modelAcross(cascade, value, { model, name }, models), order, models),
  )
  const interpret = (value: unknown, bean: object, run: Run, place: Place): void =>
    void drive(walkCascade({ value, model, bean, name, place, memo: undefined }, cascade, order, run))
  const meet = (value: unknown, bean: object, run: Run, place: Place): void => {
    const check = isObject(value) && !isContainer(value) && find(value)
    if (check) void check(value, run, place)
    else interpret(value, bean, run, place)
  }
  const follow = (at: Code): Code =>
    js`if (value.constructor === ${last}.type) (0, ${last}.found)(value, run, ${at}); else ${meet}(value, bean, run, ${at});`

  return js`
    if (here.depth >= ${MAX_COMPILED_DEPTH} || here.depth >= run.settings.limits.maxDepth) ${interpret}(value, bean, run, here);
    else if (Array.isArray(value)) ${eachElement(js`if (value !== null && value !== undefined) { ${follow(js`element`)} }`)}
    else ${follow(js`here`)}`
}

/** The check for a bean that a cascade has reached. It asks the run first, because the bean may be part of a cycle. */
function cascadedCheck(model: BeanModel, order: GroupOrder, models: ModelRepository): CompiledCheck | null {
  const check = compiledCheck(model, order, models)
  if (!check || isLeaf(model)) return check
  return (bean, run, place) => {
    const groups = run.admit(bean, order.groups, place!)
    if (groups === order.groups) void check(bean, run, place)
    else if (!groups.isEmpty) void drive(walkAdmitted({ model, bean, place, memo: undefined }, groups, run))
  }
}
