import type { ModelRepository } from '../metadata/model-repository.js'
import { type BeanModel, type Cascade, type ValueModel, withoutCascades } from '../metadata/model.js'
import { isList, isMap, isObject } from '../support.js'
import { modelAcross } from './cascades.js'
import { MAP_VALUE } from './nodes.js'
import { elementPlace, type Place, propertyPlace } from './place.js'
import { valueOf } from './walker.js'

/** One property's own constraints: no cascade, and no class-level rule. */
function narrowTo(model: BeanModel, name: string): BeanModel {
  if (typeof name !== 'string' || name === '') throw new TypeError('The name of a property must be a non-empty string')
  return { ...model, members: model.members.filter((member) => member.name === name).map(withoutCascades) }
}

interface Destination {
  readonly model: BeanModel
  /** None in `validateValue`, which goes by the types that `@Valid` names. */
  readonly bean: object | undefined
  readonly place: Place | undefined
}

const HOP = /^([^.[]+)(?:\[([^\]]*)\])?\./

const cascadeOf = ({ cascade, elements, keys }: ValueModel): Cascade | undefined =>
  cascade ?? elements?.cascade ?? (keys?.isTypeArgument ? keys.cascade : undefined)

/** Follows a path such as `lines[0].qty` to its last property. Each hop must be `@Valid` and lead to an object. */
export function locate(from: Destination, path: string, models: ModelRepository): Destination {
  const { model, bean } = from
  const [hop, name = '', key] = HOP.exec(path) ?? []
  if (hop === undefined || model.members.some((member) => member.name === path)) {
    return { ...from, model: narrowTo(model, path) }
  }
  const member = model.members.find((other) => other.name === name && cascadeOf(other))
  const cascade = member && cascadeOf(member)
  let value = member && bean && valueOf(member, model, bean)
  let place = propertyPlace(from.place, name, model.type)
  if (key !== undefined) {
    // A path is text, and so cannot tell a map's key 7 from '7'.
    const isNumber = /^\d+$/.test(key) && (!bean || isList(value) || (isMap(value) && !value.has(key)))
    const typed = isNumber ? Number(key) : key
    place = elementPlace(place, typed, 'key', isNumber && !isMap(value) ? undefined : MAP_VALUE)
    value = isMap(value) ? value.get(typed) : Object.getOwnPropertyDescriptor(Object(value), key)?.value
  }
  const rest = path.slice(hop.length)
  if (cascade && isObject(value))
    return locate({ model: modelAcross(cascade, value, { model, name }, models), bean: value, place }, rest, models)
  if (cascade?.type && !bean) return locate({ model: models.of(cascade.type()), bean, place }, rest, models)
  throw new TypeError(
    `"${hop.slice(0, -1)}" is not a @Valid property that ${bean ? 'holds an object' : 'names its type'}`,
  )
}
