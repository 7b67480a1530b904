import type { EntityMetadata } from 'typeorm'
import { familyOf, rootOf } from '../entities/inheritance.js'
import { hasProperty, type Invariance, type Shape } from '../entities/shape.js'
import type { ConstraintSpec } from '../metadata/constraint.js'
import { mistakeAt } from '../metadata/markers.js'
import { type Member, type Rule, rulesWithin } from '../metadata/model.js'

/** One constraint at one path of a table. */
export interface Placement {
  /** The entities it applies to. Under single-table inheritance these may be only some of the table's. */
  readonly entities: EntityMetadata[]
  readonly constraint: ConstraintSpec
  /**
   * The properties that lead from the entity to the member. For a class-level rule they lead to the object that has it.
   */
  readonly path: readonly string[]
  readonly member: Member
  readonly shape: Shape
  /** Whether it is inside an embedded object that may be absent. */
  readonly mayBeAbsent: boolean
  /** Whether it is inside an embedded object that is validated under a condition, or with converted groups. */
  readonly isRedirected: boolean
  /** Why no database could enforce it, if that is so. */
  readonly obstacle: string | undefined
}

/** The path of the entity or embedded object that has the rule. */
export const holderPathOf = ({ member, path }: Placement): readonly string[] =>
  member.kind === 'class' ? path : path.slice(0, -1)

/** Where a rule stands, as messages give it: `Car.engine.power`. */
export const qualifiedPathOf = ({ entities, path }: Placement): string => [entities[0]!.name, ...path].join('.')

/** The property that a report lists the rule under. A class-level rule may name one with `reportOn`. */
export const reportedPathOf = ({ path, constraint }: Placement): string =>
  [...path, constraint.reportOn ?? []].flat().join('.')

/** Fails if a `When` names a property that does not exist, since a misspelt one would switch the rule off unnoticed. */
export function requireKnownCondition(placement: Placement): void {
  const { shape, member } = placement
  if (!member.condition?.match) return
  const unknown = Object.keys(member.condition.match).find((name) => !hasProperty(shape, name))
  if (unknown !== undefined)
    throw mistakeAt(qualifiedPathOf(placement), `@When names "${unknown}", which is no property`)
}

type Position = Pick<Placement, 'path' | 'mayBeAbsent' | 'isRedirected'>

/** Every constraint of every table. */
export function placementsOf(shapes: ReadonlyMap<EntityMetadata, Shape>, isInvariant: Invariance): Placement[] {
  const tables = [...shapes.keys()].filter((metadata) => rootOf(metadata) === metadata)
  return tables.flatMap((table) => placementsOfTable(table, shapes, isInvariant))
}

/** A constraint that several entities of the table inherit becomes one placement, which lists them all. */
function placementsOfTable(
  root: EntityMetadata,
  shapes: ReadonlyMap<EntityMetadata, Shape>,
  isInvariant: Invariance,
): Placement[] {
  const merged: Placement[] = []
  const met = new Set<ConstraintSpec>()
  const keyOf = ({ path, shape, member, mayBeAbsent, obstacle }: Placement): string => {
    const slot = shape.slots.get(member.name)
    return JSON.stringify([path, mayBeAbsent, obstacle, slot?.kind === 'column' && slot.column.databaseName])
  }
  const twinOf = (placement: Placement): Placement | undefined =>
    merged.find((other) => other.constraint === placement.constraint && keyOf(other) === keyOf(placement))
  for (const entity of familyOf(root)) {
    const start = { path: [], mayBeAbsent: false, isRedirected: false }
    for (const placement of placementsIn(shapes.get(entity)!, start, entity, isInvariant)) {
      const same = met.has(placement.constraint) && twinOf(placement)
      met.add(placement.constraint)
      if (same) same.entities.push(entity)
      else merged.push(placement)
    }
  }
  return merged
}

function placementsIn(shape: Shape, at: Position, entity: EntityMetadata, isInvariant: Invariance): Placement[] {
  const { model, slots } = shape
  const obstacleTo = (rule: Rule, member: Member): string | undefined => {
    if (rule.constraint.beforeListeners) return 'it is checked before listeners change the value'
    if (member.borrowedFrom) return 'it comes from a mapped type'
    if (at.isRedirected) return 'its embedded object is validated conditionally, or with converted groups'
    if (!isInvariant(rule, model)) return 'it is not in the groups that reach the schema'
    if (member.kind === 'getter' && member.read) return 'a method computes its value'
    if (member.when && !member.condition?.match) return 'it applies only under a condition'
    return member.rules.includes(rule) ? undefined : 'it applies to the elements of a collection'
  }
  const { mayBeAbsent, isRedirected } = at
  const own: Placement[] = []
  for (const member of model.members) {
    const path = member.kind === 'class' ? at.path : [...at.path, member.name]
    for (const rule of rulesWithin(member)) {
      const obstacle = obstacleTo(rule, member)
      own.push({
        entities: [entity],
        constraint: rule.constraint,
        path,
        member,
        shape,
        mayBeAbsent,
        isRedirected,
        obstacle,
      })
    }
  }
  const embedded = [...slots].flatMap(([name, slot]) => {
    if (slot.kind !== 'embedded') return []
    const members = model.members.filter((member) => member.name === name)
    const isRedirectedInside =
      isRedirected || members.some(({ cascade, when }) => cascade?.conversions.size || (cascade && when))
    return placementsIn(
      slot.shape,
      { path: [...at.path, name], mayBeAbsent: mayBeAbsent || slot.isOptional, isRedirected: isRedirectedInside },
      entity,
      isInvariant,
    )
  })
  return [...own, ...embedded]
}
