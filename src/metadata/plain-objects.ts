import { findDescriptor } from '../support.js'
import type { BeanModel, Member } from './model.js'
import { prototypeOf } from './types.js'

/** The properties of `source` that can stand on an object with this prototype. No getter is run. */
export function dataOf(source: object, prototype: object): PropertyDescriptorMap {
  const data = Object.entries(Object.getOwnPropertyDescriptors(source)).filter(
    ([key]) => !isBehaviour(findDescriptor(prototype, key)),
  )
  return Object.fromEntries(
    data.filter(([key]) => key !== '__proto__').map(([key, own]) => [key, { ...own, configurable: true }]),
  )
}

// Data must not replace a method or a computed property: `{ "isAdult": true }` would overrule the check.
function isBehaviour(inherited: PropertyDescriptor | undefined): boolean {
  return typeof inherited?.value === 'function' || (inherited?.get !== undefined && inherited.set === undefined)
}

/** The model for objects that have the shape of a class without being its instances. */
export function forPlainObjects(model: BeanModel): BeanModel {
  const prototype = prototypeOf(model.type)
  const viewOf = (bean: object): object => Object.create(prototype, dataOf(bean, prototype)) as object
  const throughView = (member: Member): Member =>
    member.kind === 'field' ? member : { ...member, read: (bean) => readMember(member, viewOf(bean)) }
  return { ...model, members: model.members.map(throughView), viewOf }
}

export function readMember({ name, read }: Member, bean: object): unknown {
  return read ? read(bean) : (bean as Record<string, unknown>)[name]
}
