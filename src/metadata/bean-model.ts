import { shared } from '../shared.js'
import { findDescriptor } from '../support.js'
import { byCondition } from './conditions.js'
import { factsOf } from './constraint.js'
import { isAboutConstructor, type PropertyDeclaration } from './declarations.js'
import type { Declared } from './declared.js'
import { resolveDefaultSequence } from './group-order.js'
import { type Group, isGroup } from './groups.js'
import { mistakeAt } from './markers.js'
import type { Fact } from './meaning.js'
import type { BeanModel, DefaultSequence, Member } from './model.js'
import { readMember } from './plain-objects.js'
import { type BeanType, hierarchyOf, nameOf } from './types.js'
import { UNKNOWN } from './unknown.js'
import { buildValueModel, type HostedMark, withoutRepeats } from './value-model.js'

/** Supplies the reader of a property that must not be read the ordinary way. */
export type ReaderFinder = (type: BeanType, property: string) => Member['read']

/** The methods that `@Validated` has wrapped, so that reading a getter as a property does not trip its check. */
export const unwrappedMethods = shared('unwrappedMethods', () => new WeakMap<object, (this: object) => unknown>())

export function buildBeanModel(type: BeanType, declared: readonly Declared[], findReader?: ReaderFinder): BeanModel {
  const members = [...propertiesOf(type, declared, findReader), ...classLevelOf(type, declared)]
  const defaultSequence = defaultSequenceOf(declared)
  // Under a sequence it matters which class declared a rule, so repeats are not interchangeable.
  return { type, defaultSequence, members: defaultSequence ? members : members.map(withoutRepeats) }
}

function propertiesOf(type: BeanType, declared: readonly Declared[], findReader: ReaderFinder | undefined): Member[] {
  const merged: { property: PropertyDeclaration; marks: HostedMark[] }[] = []
  const byName = new Map<string, typeof merged>()
  for (const { host, declaration, counts } of declared) {
    for (const property of declaration.properties) {
      if (property.marks.length === 0 || !counts({ kind: 'property', name: property.name })) continue
      if (property.method !== undefined && declaration.constrainsArgumentsOf(property.method)) continue
      const namesakes = byName.get(property.name) ?? []
      let entry = namesakes.find((other) => isSameProperty(other.property, property))
      if (!entry) {
        merged.push((entry = { property, marks: [] }))
        byName.set(property.name, namesakes.concat(entry))
      }
      for (const mark of property.marks) entry.marks.push({ mark, host })
    }
  }
  return merged.flatMap(({ property, marks }) => {
    const label = `${nameOf(type)}.${property.name}`
    return byCondition(marks, label, (own) => {
      const { rules, elements, keys, cascade } = buildValueModel(own, label)
      const { name, when } = property
      const kind = isComputed(type, property) ? 'getter' : 'field'
      const read = readerOf(property) ?? findReader?.(type, name)
      const member: Member = { kind, name, read, rules, elements, keys, cascade }
      if (comparesItself(member))
        throw mistakeAt(label, '@Compare belongs on the class, not on a property that it compares')
      return when ? { ...member, when: conditionOf(when, member) } : member
    })
  })
}

/**
 * Notices a `@Compare` that was put on one of its own properties, where it would look for both inside that property's
 * value.
 */
function comparesItself({ name, rules }: Member): boolean {
  const isOfItself = (fact: Fact): boolean => fact.kind === 'compare' && (fact.left === name || fact.right === name)
  return rules.some((rule) => factsOf(rule.constraint).some(isOfItself))
}

/** The value comes through the member's reader, so that a condition on a lazy relation does not load it. */
function conditionOf(when: NonNullable<PropertyDeclaration['when']>, member: Member): Member['when'] {
  return (view) => {
    const value = readMember(member, view)
    return value !== UNKNOWN && when(view, value)
  }
}

function isSameProperty(a: PropertyDeclaration, b: PropertyDeclaration): boolean {
  return a.name === b.name && a.method === b.method && a.read === b.read && a.when === b.when
}

function isComputed(type: BeanType, { name, method }: PropertyDeclaration): boolean {
  const accessor = typeof type === 'string' ? undefined : findDescriptor(type.prototype as object, name)
  return method !== undefined || (accessor?.get !== undefined && accessor.set === undefined)
}

function readerOf({ name, method, read }: PropertyDeclaration): Member['read'] {
  if (read) return read
  if (method !== undefined) {
    return (bean) => {
      const getter = Reflect.get(bean, method) as (this: object) => unknown
      return (unwrappedMethods.get(getter) ?? getter).call(bean)
    }
  }
  // Every object inherits `constructor` and `toString`, which is not the same as having a value for them.
  if (name in Object.prototype) return (bean): unknown => Object.getOwnPropertyDescriptor(bean, name)?.value
  return undefined
}

function classLevelOf(type: BeanType, declared: readonly Declared[]): Member[] {
  const marks = declared
    .filter(({ counts }) => counts({ kind: 'class' }))
    .flatMap(({ host, declaration }) => declaration.marks.map((mark) => ({ mark, host })))
    .filter(({ mark }) => !isAboutConstructor(mark))
  return byCondition(marks, nameOf(type), (own) => {
    const value = buildValueModel(own, nameOf(type))
    if (value.cascade ?? value.elements ?? value.keys) {
      throw mistakeAt(nameOf(type), '@Valid, @Each and @EachKey belong on a property, not on a class')
    }
    return { ...value, kind: 'class', name: '', read: (bean) => bean }
  })
}

export function defaultSequenceOf(declared: readonly Declared[]): DefaultSequence | undefined {
  const nearest = declared.findLast(({ declaration, counts }) => declaration.sequence && counts({ kind: 'class' }))
  if (!nearest) return undefined
  const { host: owner, declaration } = nearest
  const sequence = declaration.sequence!
  const resolve = (groups: readonly Group[]) =>
    resolveDefaultSequence(owner, Array.isArray(groups) ? groups.map(ownerByName) : groups)
  // A standard decorator cannot refer to its own class, and `@Validated` puts a namesake in its place.
  const ownerByName = (group: Group): Group => (isGroup(group) && nameOf(group) === nameOf(owner) ? owner : group)
  return {
    governs: new Set(hierarchyOf(owner)),
    steps: typeof sequence === 'function' ? (view) => resolve(sequence(view)) : resolve(sequence),
  }
}
