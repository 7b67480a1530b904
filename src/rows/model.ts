import type { Invariance, Shape, Slot } from '../entities/shape.js'
import { isEqual } from '../equality.js'
import {
  type BeanModel,
  hasCascade,
  mapRules,
  type Member,
  type Rule,
  rulesWithin,
  withoutCascades,
} from '../metadata/model.js'
import { readMember } from '../metadata/plain-objects.js'
import { abandonable, UNKNOWN } from '../metadata/unknown.js'
import { isMissing } from '../support.js'
import { type EmbeddedSlot, embeddedToCheck, embeddedValue } from './embedded.js'
import { builtInPartOf, withinJson } from './json-models.js'
import { predictedPair, predictedValue } from './predicted.js'
import { isLinked, type RelationSlot, stubOf } from './relations.js'
import { forColumn, forComparison, forOmitted, isBuiltIn, mapLeaves } from './reviews.js'
import type { ColumnSlot, Row } from './row.js'
import { knows, meetsCondition, viewOfRow } from './view.js'

export interface RowModelOptions {
  /** The rules to keep. */
  readonly keeps: (rule: Rule, member: Member) => boolean
  /** Whether to follow `@Valid` into values that are not embedded objects, such as JSON. */
  readonly cascades: boolean
  /** Whether to check the values as they would be loaded again, for the columns that change what they are given. */
  readonly predicts?: boolean
  /**
   * Whether an insert checks a rule. Only such a rule is waived for a value that the insert did not check (see
   * `excuseOf`).
   */
  readonly isCheckedOnInsert: Invariance
}

type Reader = (row: Row) => unknown

/** The model of an entity, rewritten to read from a `Row`. The engine and its compiler need know nothing of writes. */
export function rowModelOf(shape: Shape, options: RowModelOptions): BeanModel {
  const { model, slots } = shape
  const declared = model.members.map((member) =>
    mapRules(member, (rules) => rules.filter((rule) => options.keeps(rule, member))),
  )
  const undeclared = [...slots]
    .filter(([name, slot]) => slot.kind === 'embedded' && !declared.some((member) => member.name === name))
    .map(([name]): Member => ({ kind: 'field', name, read: undefined, rules: [] }))
  const isClassLevel = (member: Member): boolean => member.kind === 'class'
  const members = [
    ...declared.filter((member) => !isClassLevel(member)),
    ...undeclared,
    ...declared.filter(isClassLevel),
  ]
    .flatMap((member, i, all) => {
      const slot = slots.get(member.name)
      // Other entities are validated by their own writes.
      const own = options.cascades && (!slot || slot.kind === 'column') ? member : withoutCascades(member)
      const isLastOfName = all.findLastIndex(({ name }) => name === member.name) === i
      return [
        ...(options.predicts ? predictedMembers(builtInPartOf(own), slot) : membersFor(own, slot, model, options)),
        ...(slot?.kind === 'embedded' && isLastOfName ? embeddedMember(member.name, slot, shape, options) : []),
      ]
    })
    .filter((member) => rulesWithin(member).length > 0 || hasCascade(member))
  return {
    ...model,
    members,
    beanOf: (row) => (row as Row).given ?? (row as Row).stored,
    viewOf: (row) => viewOfRow(row as Row, 'context'),
  }
}

const isComputed = ({ kind, read }: Member, slot: Slot | undefined): boolean =>
  kind === 'class' || (kind === 'getter' && (read !== undefined || !slot))

function membersFor(declared: Member, slot: Slot | undefined, model: BeanModel, options: RowModelOptions): Member[] {
  const { name } = declared
  const member = mapLeaves(declared, (leaf) => forOmitted(leaf, name))
  if (isComputed(member, slot)) {
    const read: Reader = (row) =>
      row.state.unknownReads.unlessRead(() => readMember(member, viewOfRow(row, 'rule')), UNKNOWN)
    return byDependencies(mayBeAbandoned(member.kind === 'class' ? mapLeaves(member, forComparison) : member), read)
  }
  if (member.read && !slot) return byDependencies(member, (row) => privateValue(member, row))
  const written: Reader = (row) => row.written(name, slot)
  switch (slot?.kind) {
    case undefined:
      return byDependencies(member, written)
    case 'column':
      return columnMembers(member, slot, (rule) => options.isCheckedOnInsert(rule, model))
    case 'relation':
      return relationMembers(mayBeAbandoned(member), slot, written)
    case 'embedded':
      return byDependencies(mayBeAbandoned(member), (row) => embeddedValue(row, name, slot))
  }
}

/** Makes the member's custom validators pass if they read a property whose value this write does not know. */
function mayBeAbandoned(member: Member): Member {
  return { ...member, rules: abandonable(member.rules, (_, row) => (row as Row).state.unknownReads) }
}

function columnMembers(declared: Member, slot: ColumnSlot, isCheckedOnInsert: (rule: Rule) => boolean): Member[] {
  const { name } = declared
  const member = mapLeaves(declared, (leaf) => forColumn(leaf, name, slot))
  const written: Reader = (row) => row.written(name, slot)
  const isExcused = excuseOf(name, slot)
  const own = slot.model.isJson ? withoutCascades(member) : member
  const excused: Reader = (row) => {
    const value = written(row)
    return value !== UNKNOWN && isExcused!(value, row) ? UNKNOWN : value
  }
  const members = isExcused
    ? splitBy(own, isCheckedOnInsert).flatMap(([part, mayBeExcused]) =>
        byDependencies(part, mayBeExcused ? excused : written),
      )
    : byDependencies(own, written)
  if (own === member || !hasCascade(member)) return members

  // `@Valid` on a JSON column becomes two members, of which one applies to any given row. A value from the caller still
  // has its classes, and one from the database has lost them.
  const inside = mapRules(member, () => [])
  return [
    ...members,
    reading({ ...withinJson(inside, 'given'), condition: undefined }, (row) =>
      row.isLoaded(name) ? UNKNOWN : written(row),
    ),
    reading(withinJson(inside, 'loaded'), (row) =>
      row.isLoaded(name) ? (isExcused ? excused : written)(row) : UNKNOWN,
    ),
  ]
}

/**
 * An insert does not check a value that the database or TypeORM fills in, such as a default or a creation date. If that
 * value breaks a rule, it must not block every later save of the row. For such a column, this returns a test of whether
 * the value is still the one that was filled in.
 */
function excuseOf(name: string, { column, model }: ColumnSlot): ((value: unknown, row: Row) => boolean) | undefined {
  const isUnchanged = (row: Row): boolean => row.knowledge === 'merged' && !row.changes(name)
  if (column.isDeleteDate) return (value, row) => isMissing(value) || isUnchanged(row)
  if (column.isCreateDate || column.isUpdateDate) return (_, row) => isUnchanged(row)
  const { loadedDefault } = model
  return loadedDefault === UNKNOWN
    ? undefined
    : (_, row) => isUnchanged(row) && isEqual(row.stored?.[name], loadedDefault)
}

/** The built-in rules again, for what the columns would load. */
function predictedMembers(member: Member, slot: Slot | undefined): Member[] {
  const { name } = member
  if (member.kind === 'class') {
    return splitBy(mapLeaves(member, forComparison), ({ constraint }) => String(constraint.dependsOn)).map(([part]) =>
      reading(part, (row) => predictedPair(row, part.rules[0]?.constraint.dependsOn ?? [])),
    )
  }
  if (slot?.kind !== 'column' || isComputed(member, slot)) return []
  const adapted = mapLeaves({ ...member, condition: undefined }, (leaf) => forColumn(leaf, name, slot, true))
  return byDependencies(withinJson(adapted, 'predicted'), (row) => predictedValue(row, name, slot))
}

/**
 * Splits a member into several, one for each run of neighbouring rules with the same key, so that the rules keep their
 * order. The rules on its elements and its cascade go with the last part.
 */
function splitBy<Key>(member: Member, keyOf: (rule: Rule) => Key): [Member, Key | undefined][] {
  const runs: { key: Key | undefined; rules: Rule[] }[] = []
  for (const rule of member.rules) {
    const key = keyOf(rule)
    if (runs.length > 0 && runs.at(-1)!.key === key) runs.at(-1)!.rules.push(rule)
    else runs.push({ key, rules: [rule] })
  }
  const [inner] = rulesWithin(member)
  if (runs.length === 0) runs.push({ key: inner && keyOf(inner), rules: [] })
  const { kind, name, when, condition, read } = member
  return runs.map(({ key, rules }, i) => [
    { ...(i === runs.length - 1 ? member : { kind, name, when, condition, read }), rules },
    key,
  ])
}

/**
 * Makes each rule read its value only if the write knows all that the rule's `dependsOn` names. That splits the member,
 * since a write may know the inputs of one rule and not those of the next.
 */
function byDependencies(member: Member, read: Reader): Member[] {
  const isDerived = member.kind !== 'field'
  const guarded = (dependsOn: readonly string[] | undefined): Reader => {
    if (!dependsOn) return isDerived ? (row) => (setsAnyProperty(row) ? read(row) : UNKNOWN) : read
    const isAffected = (row: Row): boolean =>
      !isDerived || !row.changesOnly || dependsOn.some((path) => row.changes(path.split('.')[0]!))
    return (row) => (dependsOn.every((path) => knows(row, path)) && isAffected(row) ? read(row) : UNKNOWN)
  }
  return splitBy(member, ({ constraint }) => String(constraint.dependsOn)).map(([part]) =>
    reading(part, guarded(part.rules[0]?.constraint.dependsOn)),
  )
}

/**
 * Whether the write sets anything that a rule could read. TypeORM's own updates, as of a tree's path, set only hidden
 * columns.
 */
function setsAnyProperty(row: Row): boolean {
  if (row.knowledge !== 'partial') return true
  return [...row.shape.slots].some(
    ([name, slot]) => !(slot.kind === 'column' && slot.column.isVirtual) && row.final(name) !== UNKNOWN,
  )
}

/**
 * The member with `read` as its way to get a value from a row. Where its condition is not met, the value is `UNKNOWN`.
 */
function reading(member: Member, read: Reader): Member {
  const conditional: Reader = (row) => {
    const value = read(row)
    const judged = value === UNKNOWN && conditionMayChange(member, row) ? row.final(member.name) : value
    return judged !== UNKNOWN && meetsCondition(member, row) ? judged : UNKNOWN
  }
  return { ...member, when: undefined, read: (member.when ? conditional : read) as Member['read'] }
}

/**
 * Whether a save may change the outcome of a `@When`. The rules under it must then be checked even on a value that the
 * save leaves alone.
 */
function conditionMayChange({ kind, name, condition }: Member, row: Row): boolean {
  if (!condition || kind !== 'field' || row.knowledge !== 'merged' || row.changes(name)) return false
  return !condition.match || Object.keys(condition.match).some((path) => row.changes(path.split('.')[0]!))
}

function privateValue(member: Member, { given, knowledge }: Row): unknown {
  const value = given && readMember(member, given)
  return value === undefined && knowledge !== 'whole' ? UNKNOWN : value
}

/**
 * A write may give only the key of a relation, and not the related entity. The key is enough for `NotNull` and `Null`,
 * and may be for a custom validator, so those get a stub that has the key. Other rules are skipped.
 */
function relationMembers(member: Member, slot: RelationSlot, written: Reader): Member[] {
  if (!slot.relation.isWithJoinColumn) return byDependencies(member, written)
  const takesStub = ({ constraint }: Rule): boolean =>
    !isBuiltIn(constraint) || !!constraint.meaning?.every(({ kind }) => kind === 'required' || kind === 'absent')
  const orStub: Reader = (row) => {
    const related = written(row)
    const isKeyOnly =
      related === UNKNOWN && isLinked(slot, row) === true && (!row.changesOnly || row.changes(member.name))
    return isKeyOnly ? stubOf(slot, row) : related
  }
  return splitBy(member, takesStub).flatMap(([part, isKeyEnough]) =>
    byDependencies(part, isKeyEnough ? orStub : written),
  )
}

/** An embedded object is part of its row, with or without `@Valid`. */
function embeddedMember(name: string, slot: EmbeddedSlot, owner: Shape, options: RowModelOptions): Member[] {
  const model = rowModelOf(slot.shape, options)
  if (model.members.length === 0) return []
  const valid = owner.model.members.find((member) => member.name === name && member.cascade)
  const cascade = { type: undefined, model, conversions: valid?.cascade?.conversions ?? new Map() }
  return [
    reading({ kind: 'field', name, read: undefined, rules: [], cascade, when: valid?.when }, (row) =>
      embeddedToCheck(row, name, slot),
    ),
  ]
}
