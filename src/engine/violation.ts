import type { ConstraintDescriptor } from '../metadata/constraint.js'
import type { Call } from '../metadata/executable-model.js'
import { shared, shareIdentity } from '../shared.js'
import { isPlainPath, MAP_KEY, nodesOf, type PathNode } from './nodes.js'
import { pathOf, type Place, stepsTo, textOf, toJsonPath } from './place.js'

export type WriteOperation = 'insert' | 'update' | 'remove' | 'softRemove' | 'recover'

/** What few violations have, and the others therefore do not pay for. */
export interface Particulars {
  readonly isBean?: boolean
  readonly payload?: unknown
  readonly call?: Call | undefined
  /** Before its properties were renamed. */
  readonly declaredPath?: readonly unknown[] | undefined
  readonly place?: Place | undefined
}

/** One constraint that one value broke. The value and its beans are left out when it is logged or serialised. */
export class ConstraintViolation {
  readonly message: string
  readonly messageTemplate: string
  /** Such as `lines[0].qty`. Empty for a class-level constraint on the root. */
  readonly propertyPath: string
  /** The same path as names, indexes and keys. */
  readonly path: readonly unknown[]

  /** From a write: the entity's name. */
  declare readonly entityName?: string
  /** From a write: what was being done to the row. */
  declare readonly operation?: WriteOperation
  /** From a write: the place in the batch of the row, or of the row it was cascaded from. */
  declare readonly index?: number
  /** From a write: who refused. A violation from the database has no bean or value. */
  declare readonly source?: 'validator' | 'database'
  /** From a `@Validated` method: which side of the call was wrong. */
  declare readonly call?: 'arguments' | 'result'

  /** Whether the path leads through a map's key, and not through its value. */
  declare readonly isKey?: true

  readonly #particulars: Particulars | undefined
  readonly #constraint: ConstraintDescriptor
  readonly #invalidValue: unknown
  readonly #rootBean: object | undefined
  readonly #leafBean: object | undefined

  /** @internal */
  constructor(
    constraint: ConstraintDescriptor,
    message: string,
    messageTemplate: string,
    place: Place | undefined,
    invalidValue: unknown,
    rootBean: object | undefined,
    leafBean: object | undefined,
    particulars?: Particulars,
  ) {
    this.message = message
    this.messageTemplate = messageTemplate
    this.propertyPath = textOf(place)
    this.path = pathOf(place)
    this.#constraint = constraint
    this.#invalidValue = invalidValue
    this.#rootBean = rootBean
    this.#leafBean = leafBean
    this.#particulars = particulars
    if (isPlainPath(place)) return
    this.#particulars = { ...particulars, place }
    if (stepsTo(place).some(({ label }) => label === MAP_KEY)) this.isKey = true
  }

  /** @internal */
  static declaredPathOf(violation: ConstraintViolation): readonly unknown[] {
    return violation.#particulars?.declaredPath ?? violation.path
  }

  /** The path again, with the kind of each step. A class-level constraint ends it with a `BEAN`. */
  get nodes(): PathNode[] {
    return nodesOf(this.path, this.#particulars?.place, !!this.#particulars?.isBean)
  }

  /** What the validator passed to `withDynamicPayload`. */
  get dynamicPayload(): unknown {
    return this.#particulars?.payload
  }

  get executableParameters(): readonly unknown[] | undefined {
    return this.#particulars?.call?.args
  }

  get executableReturnValue(): unknown {
    return this.#particulars?.call?.result
  }

  get constraint(): ConstraintDescriptor {
    return this.#constraint
  }

  get invalidValue(): unknown {
    return this.#invalidValue
  }

  get rootBean(): object | undefined {
    return this.#rootBean
  }

  /** The object that holds the value; for a class-level constraint, the value itself. */
  get leafBean(): object | undefined {
    return this.#leafBean
  }

  toJSON(): object {
    return { ...this, path: toJsonPath(this.path), constraint: { name: this.#constraint.name } }
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return this.toJSON()
  }
}

shareIdentity(ConstraintViolation, 'ConstraintViolation')

/** The lists at which collecting stopped, so that an exception made from one can say so. */
export const truncatedLists = shared('truncatedLists', () => new WeakSet<readonly ConstraintViolation[]>())
