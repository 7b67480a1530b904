import { cached, fingerprintOf } from '../support.js'
import type { ConstraintSpec } from './constraint.js'
import type { Mark } from './declarations.js'
import { isSequence } from './group-order.js'
import { Default, type Group } from './groups.js'
import { mistakeAt, requireSound } from './markers.js'
import { type Cascade, mapRules, type Rule, rulesWithin, type ValueModel } from './model.js'
import { type BeanType, nameOf, toBeanType, type TypeReference } from './types.js'

export interface HostedMark {
  readonly mark: Mark
  readonly host: BeanType
}

/** Sorts what was said about one value, by any class and source, into its model. `label` names it in exceptions. */
export function buildValueModel(marks: readonly HostedMark[], label: string): ValueModel {
  const rules: Rule[] = []
  const nested = { elements: [] as HostedMark[], keys: [] as HostedMark[] }
  for (const { mark, host } of marks) {
    requireSound(mark, label)
    if (mark.kind === 'crossParameter') throw mistakeAt(label, '@CrossParameter belongs on a method or a class')
    if (mark.kind === 'returnValue') throw mistakeAt(label, '@ConstructorResult belongs on a class')
    if (mark.kind === 'when') throw mistakeAt(label, '@When belongs on a property or a class, and outside @Each')
    if (mark.kind === 'constraint') rules.push(toRule(mark.constraint, host))
    if (mark.kind === 'elements' || mark.kind === 'keys') {
      for (const inner of mark.marks) nested[mark.kind].push({ mark: inner, host })
    }
  }
  if (rules.length === marks.length) return { rules, elements: undefined, keys: undefined, cascade: undefined }
  // `@Valid` on a container means its elements. Beside `@Each(Valid())` the two are one, or each would be visited twice.
  const isMerged = nested.elements.some(({ mark }) => mark.kind === 'valid')
  if (isMerged)
    nested.elements = marks
      .filter(({ mark }) => mark.kind === 'valid' || mark.kind === 'convertGroup')
      .concat(nested.elements)
  const [elements, keys] = (['elements', 'keys'] as const).map((side) => {
    if (nested[side].length === 0) return undefined
    const inner = buildValueModel(nested[side], label)
    // An `@Each` or `@EachKey` beside it tells what the container is.
    const isTypeArgument = marks.every(({ mark }) => mark.kind !== side || mark.isTypeArgument)
    return isTypeArgument ? { ...inner, isTypeArgument } : inner
  })
  return { rules, elements, keys, cascade: isMerged ? undefined : buildCascade(marks, label) }
}

function toRule(constraint: ConstraintSpec, host: BeanType): Rule {
  const { groups } = constraint.descriptor
  return { constraint, host, groups: groups.includes(Default) ? [...groups, host] : groups }
}

function buildCascade(marks: readonly HostedMark[], label: string): Cascade | undefined {
  const conversions = new Map<Group, Group>()
  let isCascaded = false
  let reference: (() => TypeReference) | undefined
  for (const { mark } of marks) {
    if (mark.kind === 'valid') {
      isCascaded = true
      reference = mark.yielding ? (reference ?? mark.type) : (mark.type ?? reference)
    } else if (mark.kind === 'convertGroup') {
      if (conversions.has(mark.from)) throw mistakeAt(label, `@ConvertGroup converts ${nameOf(mark.from)} twice`)
      if (isSequence(mark.from))
        throw mistakeAt(label, `@ConvertGroup cannot convert the sequence ${nameOf(mark.from)}`)
      conversions.set(mark.from, mark.to)
    }
  }
  const demandsObject = marks.some(({ mark }) => mark.kind === 'valid' && mark.type && !mark.yielding)
  if (isCascaded) return { type: reference && resolveLazily(reference, label), demandsObject, conversions }
  if (conversions.size > 0) throw mistakeAt(label, '@ConvertGroup needs @Valid beside it')
  return undefined
}

function resolveLazily(reference: () => TypeReference, label: string): () => BeanType {
  return () => {
    const type = reference() as TypeReference | undefined
    if (!type) throw mistakeAt(label, 'the type given to @Valid is undefined. Is there a circular import?')
    return toBeanType(type)
  }
}

/** A subclass that repeats a constraint of its parent word for word gets one violation, not two. */
export function withoutRepeats<T extends ValueModel>(value: T): T {
  const names = rulesWithin(value).map(({ constraint }) => constraint.descriptor.name)
  if (new Set(names).size === names.length) return value
  return mapRules(value, (rules) => {
    const kept = new Map<string, Rule>()
    for (const rule of rules) {
      const fingerprint = fingerprintOf(traitsOf(rule.constraint))
      const first = cached(kept, fingerprint, () => rule)
      if (first.host !== rule.host) kept.set(fingerprint, { ...first, repeatedBy: rule.host })
    }
    return [...kept.values()]
  })
}

export function areAlike(a: ConstraintSpec, b: ConstraintSpec): boolean {
  return a === b || fingerprintOf(traitsOf(a)) === fingerprintOf(traitsOf(b))
}

function traitsOf({ descriptor, messageFunction, validatedBy, dependsOn, composition }: ConstraintSpec): unknown {
  const { name, attributes, groups, payload, messageTemplate } = descriptor
  const parts = composition?.parts.map(traitsOf)
  return [
    name,
    Object.entries(attributes),
    groups,
    payload,
    messageTemplate,
    messageFunction,
    validatedBy,
    dependsOn,
    parts,
  ]
}
