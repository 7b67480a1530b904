import { abandon, UNKNOWN } from '../metadata/model.js'
import type { Slot } from '../schema/entity-shape.js'
import { isMissing } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/active-plugin.js'
import { lazyStorageOf } from '../typeorm-internals/writes/relations.js'
import type { Row } from './row.js'
import { standInFor } from './stand-in.js'

/**
 * Who looks at the row.
 * - A `rule` sees what an insert makes of the values that are left out, and is abandoned if it reads one that is not known.
 * - A `condition` is abandoned too, but sees an insert as it was given: `@ValidateIf` often asks what was left out.
 * - A validator's `context` sees it as given, and `undefined` for what is not known.
 */
type Viewer = 'rule' | 'condition' | 'context'

/** The row as an instance of its class, for class-level rules, getters and `context.bean`. It never starts a query. */
export function viewOfRow(row: Row, viewer: Viewer): object {
  const { shape, knowledge } = row
  const { type } = shape.model
  const source = (knowledge === 'stored' ? row.stored : row.given) ?? {}
  const isInstance = typeof type === 'string' || source instanceof type
  const differences: PropertyDescriptorMap = {}

  for (const [name, slot] of shape.slots) {
    if (slot.kind === 'column' && slot.column.isVirtual) continue
    const value = valueIn(row, name, slot, viewer)
    const known = value === UNKNOWN ? undefined : value
    if (value === UNKNOWN && wouldMislead(row, name, slot, viewer)) {
      differences[name] = { get: abandon }
    } else if (isLazy(slot)) {
      differences[name] = { value: value === UNKNOWN ? undefined : Promise.resolve(value) }
      differences[lazyStorageOf(name)] = { value: known }
    } else if (!isInstance || known !== source[name]) {
      differences[name] = { value: known, enumerable: true }
    }
  }
  return isInstance && Object.keys(differences).length === 0 ? source : standInFor(source, shape, differences)
}

const isLazy = (slot: Slot): boolean => slot.kind === 'relation' && slot.relation.isLazy

/** Whether `undefined` for a value that is not known would suggest that there is none. For a new row's id, there is none. */
function wouldMislead(row: Row, name: string, slot: Slot, viewer: Viewer): boolean {
  if (viewer === 'context') return false
  if (isLazy(slot) || row.knowledge === 'partial' || row.isExpression(name)) return true
  const isOwnValue = slot.kind === 'column' && !slot.column.isPrimary && !slot.column.relationMetadata
  return viewer === 'rule' && row.knowledge === 'whole' && isOwnValue
}

function valueIn(row: Row, name: string, slot: Slot, viewer: Viewer): unknown {
  const value = row.final(name)
  if (slot.kind === 'embedded') {
    const isAbsent = value === UNKNOWN || (isMissing(value) && row.knowledge !== 'merged')
    return isAbsent ? value : viewOfRow(row.embedded(name, slot.shape), viewer)
  }
  if (row.knowledge !== 'whole' || isLazy(slot)) return value
  if (viewer !== 'rule' && value === null && row.given?.[name] === undefined) return undefined
  if (slot.kind === 'column' && slot.column.isDiscriminator) return row.given?.[name]
  if (viewer !== 'rule' || slot.kind === 'relation') return value
  return value === UNKNOWN && !row.isExpression(name) ? plainDefaultOf(slot.column) : (value ?? null)
}

/** A default that is the value itself, rather than SQL or the stored form of something else. */
function plainDefaultOf({ default: value, type, isArray, transformer }: ColumnMetadata): unknown {
  const isEncoded =
    isArray || transformer || /json|array|set|date|time/.test(typeof type === 'string' ? type : type.name.toLowerCase())
  return !isEncoded && ['string', 'number', 'boolean'].includes(typeof value) ? value : UNKNOWN
}

/** Whether the write knows the value at a path such as `end` or `address.city`. */
export function knows(row: Row, path: string): boolean {
  const [name = '', ...rest] = path.split('.')
  const slot = row.shape.slots.get(name)
  if (!slot) return row.knowledge !== 'partial' || row.given?.[name] !== undefined
  if (slot.kind !== 'embedded') return row.final(name) !== UNKNOWN
  const inner = row.embedded(name, slot.shape)
  return rest.length > 0
    ? knows(inner, rest.join('.'))
    : row.knowledge !== 'partial' || [...slot.shape.slots.keys()].every((key) => knows(inner, key))
}
