import {
  type BeanModel,
  hasCascade,
  mapRules,
  type Member,
  type Rule,
  rulesWithin,
  UNKNOWN,
  withoutCascades,
} from '../metadata/model.js'
import { readMember } from '../metadata/plain-objects.js'
import type { ColumnKind } from '../columns/kind.js'
import type { Shape, Slot } from '../schema/entity-shape.js'
import type { ColumnMetadata, RelationMetadata } from '../typeorm-internals/active-plugin.js'
import { forColumn } from './column-rules.js'
import { embeddedToCheck, embeddedValue } from './embedded.js'
import { isLinked } from './relations.js'
import { knows, viewOfRow } from './view.js'
import type { Row } from './row.js'

export interface RowModelOptions {
  /** The rules to keep. */
  readonly keeps: (rule: Rule, member: Member) => boolean
  /** Whether to follow `@Valid` into values that are not embedded objects, such as JSON. */
  readonly cascades: boolean
  readonly kindOf: (column: ColumnMetadata) => ColumnKind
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
    .flatMap((member, i, all) =>
      membersFor(member, shape, all.findLastIndex(({ name }) => name === member.name) === i, options),
    )
    .filter((member) => rulesWithin(member).length > 0 || hasCascade(member))
  return {
    ...model,
    members,
    beanOf: (row) => (row as Row).given ?? (row as Row).stored,
    viewOf: (row) => viewOfRow(row as Row, 'context'),
  }
}

function membersFor(declared: Member, shape: Shape, isLastOfName: boolean, options: RowModelOptions): Member[] {
  const { name, kind } = declared
  const slot = shape.slots.get(name)
  // Other entities are validated by their own writes.
  const member = options.cascades && (!slot || slot.kind === 'column') ? declared : withoutCascades(declared)

  if (kind === 'class' || (kind === 'getter' && (declared.read !== undefined || !slot)))
    return byDependencies(member, computed(declared))
  if (declared.read && !slot) return byDependencies(member, (row) => privateValue(declared, row))
  const written: Reader = (row) => row.written(name, slot)
  switch (slot?.kind) {
    case undefined:
      return byDependencies(member, written)
    case 'column':
      return byDependencies(forColumn(member, slot.column, options.kindOf(slot.column)), written)
    case 'relation':
      return relationMembers(member, slot.relation, written)
    case 'embedded': {
      const own = byDependencies(member, (row) => embeddedValue(row, name, slot))
      return isLastOfName ? [...own, ...embeddedMember(name, slot, shape, options)] : own
    }
  }
}

/** Splits off each rule that names its inputs, since a write may know those of one rule and not of the next. */
function byDependencies(member: Member, read: Reader): Member[] {
  const isComputed = member.kind !== 'field'
  const guarded = (dependsOn: readonly string[] | undefined): Reader => {
    if (!dependsOn) return isComputed ? (row) => (mayConcern(row) ? read(row) : UNKNOWN) : read
    const isAffected = (row: Row): boolean =>
      !isComputed || !row.changesOnly || dependsOn.some((path) => row.changes(path.split('.')[0]!))
    return (row) => (dependsOn.every((path) => knows(row, path)) && isAffected(row) ? read(row) : UNKNOWN)
  }
  const runs: { key: string; rules: Rule[] }[] = []
  for (const rule of member.rules) {
    const key = String(rule.constraint.dependsOn)
    if (runs.at(-1)?.key === key) runs.at(-1)!.rules.push(rule)
    else runs.push({ key, rules: [rule] })
  }
  if (runs.length === 0) runs.push({ key: '', rules: [] })
  return runs.map(({ rules }, i) => {
    const rest = i === runs.length - 1 ? member : { kind: member.kind, name: member.name, when: member.when }
    return reading({ ...rest, rules, read: undefined }, guarded(rules[0]?.constraint.dependsOn))
  })
}

/** TypeORM's own updates, of a tree's path for one, set nothing that a rule could be about. */
function mayConcern(row: Row): boolean {
  if (row.knowledge !== 'partial') return true
  return [...row.shape.slots].some(
    ([name, slot]) => !(slot.kind === 'column' && slot.column.isVirtual) && row.final(name) !== UNKNOWN,
  )
}

function reading(member: Member, read: Reader): Member {
  const { when } = member
  const conditional: Reader = (row) => {
    const value = read(row)
    return value !== UNKNOWN && unlessAbandoned(() => when!(viewOfRow(row, 'condition'))) === true ? value : UNKNOWN
  }
  return { ...member, when: undefined, read: (when ? conditional : read) as Member['read'] }
}

function computed(member: Member): Reader {
  return (row) => unlessAbandoned(() => readMember(member, viewOfRow(row, 'rule')))
}

function unlessAbandoned(read: () => unknown): unknown {
  try {
    return read()
  } catch (error) {
    if (error === UNKNOWN) return UNKNOWN
    throw error
  }
}

function privateValue(member: Member, { given, knowledge }: Row): unknown {
  const value = given && readMember(member, given)
  return value === undefined && knowledge !== 'whole' ? UNKNOWN : value
}

/** Whether a relation is null can be told from its id column too. Its other rules need the entity. */
function relationMembers(member: Member, relation: RelationMetadata, written: Reader): Member[] {
  if (!relation.isWithJoinColumn) return byDependencies(member, written)
  const isPresence = ({ constraint }: Rule): boolean =>
    !!constraint.meaning?.every(({ kind }) => kind === 'required' || kind === 'absent')
  const presence: Reader = (row) => {
    const related = written(row)
    const isKeyOnly =
      related === UNKNOWN && isLinked(relation, row) === true && (!row.changesOnly || row.changes(member.name))
    return isKeyOnly ? {} : related
  }
  return [
    ...byDependencies(
      { ...member, elements: undefined, keys: undefined, rules: member.rules.filter(isPresence) },
      presence,
    ),
    ...byDependencies({ ...member, rules: member.rules.filter((rule) => !isPresence(rule)) }, written),
  ]
}

/** An embedded object is part of its row, with or without `@Valid`. */
function embeddedMember(
  name: string,
  slot: Extract<Slot, { kind: 'embedded' }>,
  owner: Shape,
  options: RowModelOptions,
): Member[] {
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
