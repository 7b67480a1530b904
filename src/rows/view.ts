import type { Slot } from '../entities/shape.js'
import type { Member } from '../metadata/model.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { isMissing } from '../support.js'
import { WRITE_KINDS } from '../typeorm-internals/writes/kinds.js'
import { lazyStorageOf } from '../typeorm-internals/writes/relations.js'
import type { Row } from './row.js'
import { standInFor } from './stand-in.js'

/**
 * Who looks at the row: a class-level rule or getter, a condition such as `@ValidateIf`, or a validator through `context.bean`.
 * They differ where the caller's object does not say what the row will hold. A reader that is abandoned is skipped.
 *
 * | The property                                        | rule      | condition | context   |
 * | --------------------------------------------------- | --------- | --------- | --------- |
 * | is left out of an insert, and becomes NULL          | null      | undefined | undefined |
 * | is left out of an insert, and has a plain default   | default   | undefined | undefined |
 * | is left out of an insert, and the database fills it | abandoned | undefined | undefined |
 * | is the generated key of a new row                   | undefined | undefined | undefined |
 * | is not set by a partial update                      | abandoned | abandoned | undefined |
 * | is set to an SQL expression                         | abandoned | abandoned | undefined |
 * | is a lazy relation that is not loaded               | abandoned | abandoned | undefined |
 * | is another relation or column that is not loaded    | undefined | undefined | undefined |
 * | is missing, and `@AfterLoad` may have set it        | abandoned | abandoned | undefined |
 *
 * A condition sees an insert as it was given, because it often asks what was left out.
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
    const found = valueIn(row, name, slot, viewer)
    const value =
      viewer === 'rule' && slot.kind === 'column' && !row.isLoaded(name) ? slot.model.meaningOf(found) : found
    const known = value === UNKNOWN ? undefined : value
    if (value === UNKNOWN && wouldMislead(row, name, slot, viewer)) {
      differences[name] = { get: row.state.unknownReads.read }
    } else if (isLazy(slot)) {
      differences[name] = { value: value === UNKNOWN ? undefined : Promise.resolve(value) }
      differences[lazyStorageOf(name)] = { value: known }
    } else if (!isInstance || known !== source[name]) {
      differences[name] = { value: known, enumerable: true }
    }
  }
  if (viewer !== 'context' && mayLackAfterLoadValues(row)) {
    // An `@AfterLoad` listener may set properties that this object lacks. A rule that reads such a property is skipped.
    const isSetAfterLoad = (name: string): boolean =>
      !shape.slots.has(name) &&
      Reflect.get(source, name) === undefined &&
      (knowledge !== 'merged' || row.stored?.[name] !== undefined)
    return standInFor(source, shape, differences, (name) => isSetAfterLoad(name) && row.state.unknownReads.read())
  }
  return isInstance && Object.keys(differences).length === 0 ? source : standInFor(source, shape, differences)
}

function mayLackAfterLoadValues({ knowledge, state: { write } }: Row): boolean {
  const isAudit = write.kind === WRITE_KINDS.audit
  return (isAudit || knowledge === 'partial' || knowledge === 'merged') && write.metadata.afterLoadListeners.length > 0
}

const isLazy = (slot: Slot): boolean => slot.kind === 'relation' && slot.relation.isLazy

/**
 * Whether showing an unknown value as `undefined` would wrongly tell the viewer that the row has no value there. The id
 * of a new row is shown as `undefined`, because there really is none yet.
 */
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
  if (isLazy(slot)) return value
  const isImplied =
    value === null && (row.knowledge === 'whole' || slot.kind === 'relation') && row.given?.[name] === undefined
  if (viewer !== 'rule' && isImplied) return undefined
  if (row.knowledge !== 'whole') return value
  if (slot.kind === 'column' && slot.column.isDiscriminator) return row.given?.[name]
  if (viewer !== 'rule' || slot.kind === 'relation') return value
  return value === UNKNOWN && !row.isExpression(name) ? slot.model.plainDefault : (value ?? null)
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

/**
 * Whether a member's condition holds. A `@When` is tested on the row as it will be stored, so that it agrees with its
 * CHECK.
 */
export function meetsCondition({ when, condition }: Member, row: Row): boolean {
  if (condition?.match && !Object.keys(condition.match).every((path) => knows(row, path) || row.knowledge === 'whole'))
    return false
  return row.state.unknownReads.unlessRead(
    () => when!(viewOfRow(row, condition ? 'rule' : 'condition')) === true,
    false,
  )
}
