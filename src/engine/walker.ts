import type { ConstraintSpec } from '../metadata/constraint.js'
import type { GroupOrder } from '../metadata/group-order.js'
import { Default, DEFAULT_GROUPS, type GroupSet, type Sequence } from '../metadata/groups.js'
import {
  type BeanModel,
  type Cascade,
  type DefaultSequence,
  hasCascade,
  type Member,
  type Rule,
  type ValueModel,
} from '../metadata/model.js'
import { readMember } from '../metadata/plain-objects.js'
import { classOf } from '../metadata/types.js'
import { UNKNOWN, unlessAbandoned } from '../metadata/unknown.js'
import { isMissing, isObject } from '../support.js'
import { isLeaf, modelAcross, orderAcross } from './cascades.js'
import {
  entriesOf,
  extractedFrom,
  extractorFor,
  hasKeys,
  identityOf,
  isContainer,
  SHAPES,
  skipsUnwrapping,
} from './containers.js'
import { evaluate } from './evaluation.js'
import type { Failure } from './failure.js'
import { Memo } from './memo.js'
import { MAP_KEY } from './nodes.js'
import { type Place, placeOfMember } from './place.js'
import { type CheckedValue, type Run, viewOf } from './run.js'
import type { Task } from './tasks.js'
import { allows } from './traversal.js'

/** A bean on one path. There is a memo only where the path may be walked again. */
interface Visit {
  readonly model: BeanModel
  readonly bean: object
  readonly place: Place | undefined
  readonly memo: Memo | undefined
}

/** A value on one path. */
interface Stop extends CheckedValue {
  readonly place: Place | undefined
  readonly memo: Memo | undefined
}

/** One round over a bean's members: the rules to check, and the groups to cascade, if it cascades. */
export interface Pass {
  readonly selects: (rule: Rule) => boolean
  readonly cascaded: GroupSet | undefined
}

export const passOf = (groups: GroupSet): Pass => ({ selects: (rule) => groups.hasAny(rule.groups), cascaded: groups })

export function concerns(pass: Pass, value: ValueModel | undefined): boolean {
  if (value === undefined) return false
  if (value.cascade && pass.cascaded) return true
  return value.rules.some(pass.selects) || concerns(pass, value.elements) || concerns(pass, value.keys)
}

/** Validates a bean by interpreting its model. This is the definition that generated code must agree with. */
export function* walk(visit: Visit, order: GroupOrder, run: Run): Task {
  const shared = order.sequences.length > 0 && !visit.memo ? { ...visit, memo: new Memo() } : visit
  if (!order.groups.isEmpty) yield* walkGroups(shared, order.groups, run)
  for (const sequence of order.sequences) yield* untilFailure(sequence, run, (step) => walkGroups(shared, step, run))
}

function* untilFailure(steps: Sequence, run: Run, take: (step: GroupSet) => Task): Task {
  const before = run.failures
  for (const step of steps) if (run.failures === before) yield* take(step)
}

function* walkGroups(visit: Visit, requested: GroupSet, run: Run): Task {
  const { model, bean, place } = visit
  const groups = place?.depth && !isLeaf(model) ? run.admit(bean, requested, place) : requested
  if (!groups.isEmpty) yield* walkAdmitted(visit, groups, run)
}

export function walkAdmitted(visit: Visit, groups: GroupSet, run: Run): Task {
  const { defaultSequence } = visit.model
  if (defaultSequence && groups.has(Default)) return walkRedefinedDefault(visit, defaultSequence, groups, run)
  return walkMembers(visit, passOf(groups), run)
}

/**
 * The passes for a class that redefines Default with a sequence. `first` checks the rules that the sequence does not
 * govern, `of` checks one of its steps, and `last` follows the cascades. Those get plain Default, and run even if a
 * step has failed.
 */
function passesAround(
  { governs }: DefaultSequence,
  groups: GroupSet,
): { first: Pass; of: (step: GroupSet) => Pass; last: Pass } {
  const others = groups.without(DEFAULT_GROUPS)
  return {
    first: { selects: (rule) => (governs.has(rule.host) ? others : groups).hasAny(rule.groups), cascaded: undefined },
    of: (step) => ({ selects: (rule) => governs.has(rule.host) && step.hasAny(rule.groups), cascaded: undefined }),
    last: { selects: () => false, cascaded: groups },
  }
}

/**
 * The passes that would be made over a bean if it were valid. Undefined where a sequence provider chooses them for each
 * bean.
 */
export function passesOf({ defaultSequence }: BeanModel, groups: GroupSet): Pass[] | undefined {
  if (!defaultSequence || !groups.has(Default)) return groups.isEmpty ? [] : [passOf(groups)]
  const { first, of, last } = passesAround(defaultSequence, groups)
  return typeof defaultSequence.steps === 'function' ? undefined : [first, ...defaultSequence.steps.map(of), last]
}

function* walkRedefinedDefault(start: Visit, defaultSequence: DefaultSequence, groups: GroupSet, run: Run): Task {
  const memo = start.memo ?? new Memo()
  const visit = { ...start, memo }
  const { steps } = defaultSequence
  const { first, of, last } = passesAround(defaultSequence, groups)

  yield* walkMembers(visit, first, run)
  const sequence =
    typeof steps === 'function'
      ? memo.once(steps, () => unlessAbandoned(() => steps(viewOf(visit.model, visit.bean))))
      : steps
  if (sequence !== UNKNOWN) yield* untilFailure(sequence, run, (step) => walkMembers(visit, of(step), run))
  yield* walkMembers(visit, last, run)
}

export function* walkMembers(visit: Visit, pass: Pass, run: Run, members = visit.model.members): Task {
  const { model, bean } = visit
  for (const member of members) {
    if (!concerns(pass, member) || !allows('isReachable', member, visit, run)) continue
    const memo = visit.memo?.at(member)
    const read = (): unknown => unlessAbandoned(() => valueOf(member, model, bean))
    const value = memo ? memo.once(member, read) : read()
    if (value === UNKNOWN) continue

    const { name } = member
    const place = placeOfMember(member, model, visit.place, bean, pass.cascaded)
    const isBlocked = pass.cascaded && hasCascade(member) && !allows('isCascadable', member, visit, run)
    yield* walkValue(
      { value, model, bean, name, place, memo },
      member,
      isBlocked ? { ...pass, cascaded: undefined } : pass,
      run,
    )
  }
}

export function valueOf(member: Member, model: BeanModel, bean: object): unknown {
  const view = member.when && viewOf(model, bean)
  return view && !member.when(view) ? UNKNOWN : readMember(member, bean)
}

function* walkValue(stop: Stop, model: ValueModel, pass: Pass, run: Run): Task {
  const extractor = extractorFor(stop.value, run.settings.options.valueExtractors)
  const unwrapper = extractor?.unwrapByDefault && stop.name !== '' ? extractor : undefined
  let contents: Stop[] | undefined
  for (const rule of model.rules) {
    if (!pass.selects(rule)) continue
    if (!unwrapper || skipsUnwrapping(rule.constraint)) {
      yield* check(rule.constraint, stop, run, rule)
      continue
    }
    contents ??= extractedFrom(stop.value, unwrapper, stop.place).map(({ turn, value, place }) => ({
      ...stop,
      value,
      place,
      memo: stop.memo?.at(turn),
    }))
    for (const content of contents) yield* check(rule.constraint, content, run, rule)
  }
  if (!isMissing(stop.value)) yield* walkInside(stop, model, pass, run)
}

/** Everything about a value that is not null, apart from its own rules. */
export function* walkInside(stop: Stop, model: ValueModel, pass: Pass, run: Run): Task {
  let { cascade } = model
  const extractor = extractorFor(stop.value, run.settings.options.valueExtractors)
  for (const side of ['keys', 'elements'] as const) {
    const inner = model[side]
    if (!inner || !concerns(pass, inner)) continue
    const takesKeys = side === 'keys' && (extractor ? !inner.isTypeArgument : hasKeys(stop.value))
    // `@Valid` on the value would visit the same beans again.
    if (inner.cascade && !takesKeys && inner.isTypeArgument) cascade = undefined
    const extracted = extractor && extractedFrom(stop.value, extractor, stop.place)
    if (takesKeys && extracted?.some(({ isKeyed }) => !isKeyed)) {
      yield* check(SHAPES.keys, stop, run)
      continue
    }
    if (!extractor && !inner.isTypeArgument) {
      const before = run.failures
      yield* check(SHAPES[side], stop, run)
      if (run.failures > before) break
    } else if (!extractor && !isContainer(stop.value) && !hasKeys(stop.value)) {
      yield* walkValue({ ...stop, memo: stop.memo?.at(inner) }, inner, pass, run)
    }
    for (const entry of extracted ?? entriesOf(stop.value, stop.place)) {
      const { key, value, place } = entry
      const memo = stop.memo?.at(inner).at(identityOf(entry))
      yield* walkValue(
        takesKeys
          ? { ...stop, value: key, place: { ...place, label: MAP_KEY }, memo }
          : { ...stop, value, place, memo },
        inner,
        pass,
        run,
      )
    }
  }
  if (cascade && pass.cascaded) yield walkCascade(stop, cascade, orderAcross(cascade, pass.cascaded), run)
}

/** Follows `@Valid` to a bean, or through containers to each of theirs. */
export function* walkCascade(stop: Stop, cascade: Cascade, order: GroupOrder, run: Run): Task {
  const { value, place } = stop
  const memo = stop.memo?.at(cascade)
  if (!isObject(value)) {
    if (cascade.demandsObject) yield* check(SHAPES.bean, stop, run)
    return
  }
  const extractor = extractorFor(value, run.settings.options.valueExtractors)
  const isBean = !extractor && !isContainer(value)
  // A property's own collection is no level: its elements are.
  if (isBean || extractor || place!.style !== 'name') run.requireDepth(place!)
  if (isBean) {
    yield* walk({ model: modelAcross(cascade, value, stop, run.settings.models), bean: value, place, memo }, order, run)
    return
  }
  // A container of the user's is a bean too, and giving it an extractor must not silence its own constraints.
  if (extractor) yield* walk({ model: run.settings.models.of(classOf(value)), bean: value, place, memo }, order, run)
  for (const entry of extractor ? extractedFrom(value, extractor, place) : entriesOf(value, place)) {
    yield walkCascade(
      { ...stop, value: entry.value, place: entry.place, memo: memo?.at(identityOf(entry)) },
      cascade,
      order,
      run,
    )
  }
}

function* check(constraint: ConstraintSpec, stop: Stop, run: Run, identity: object = constraint): Task {
  const passed = stop.memo?.verdictOn(identity)
  if (passed !== undefined) {
    if (!passed) run.failures++
    return
  }
  const outcome = evaluate(constraint, stop, run)
  const failures = outcome instanceof Promise ? ((yield outcome) as readonly Failure[]) : outcome
  stop.memo?.record(identity, failures.length === 0)
  // Writing the message may read an unknown part of the value. The rule is then abandoned, and nothing is reported.
  if (failures.length > 0) unlessAbandoned(() => run.report(failures, stop, stop.place))
}
