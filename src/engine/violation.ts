import type { ConstraintDescriptor } from '../metadata/constraint.js'
import type { Call } from '../metadata/executable-model.js'
import { shared, shareIdentity } from '../shared.js'
import { isPlainPath, MAP_KEY, nodesOf, type PathNode } from './nodes.js'
import { pathOf, type Place, stepsTo, textOf, toJsonPath } from './place.js'

export type WriteOperation = 'insert' | 'update' | 'remove' | 'softRemove' | 'recover'

/** What few violations have, and the others therefore do not pay for. */
interface Particulars {
  readonly isBean?: boolean
  readonly payload?: unknown
  readonly call?: Call | undefined
  /** Before its properties were renamed. */
  readonly declaredPath?: readonly unknown[] | undefined
  readonly place?: Place | undefined
}

/**
 * Says that one value broke one constraint: where the value is (`propertyPath`), what is wrong with it (`message`), and
 * which constraint it broke (`constraint`).
 *
 * Entities hold passwords and errors get logged, so `invalidValue`, `rootBean` and `leafBean` are left out of what
 * `JSON.stringify` and `console.log` show.
 */
export class ConstraintViolation {
  /** What is wrong, in the validator's locale, such as `must be greater than or equal to 2`. */
  readonly message: string
  /** The message before anything was filled in, such as `{Min.message}`. */
  readonly messageTemplate: string
  /** Where the value is in the validated object, such as `lines[0].qty`. Empty for a rule on that object as a whole. */
  readonly propertyPath: string
  /** The same path as a list of names, indexes and keys, such as `['lines', 0, 'qty']`. */
  readonly path: readonly unknown[]

  /** Only from a write: the name of the entity that the row belongs to. */
  declare readonly entityName?: string
  /** Only from a write: what was being done to the row. */
  declare readonly operation?: WriteOperation
  /**
   * Only from a write: the row's position in the array that you passed. A row that was reached by a cascade has the
   * position of the row that led to it.
   */
  declare readonly index?: number
  /** Only from a write: who refused the row. A violation from the database has no `invalidValue` and no objects. */
  declare readonly source?: 'validator' | 'database'
  /** Only from the check of a method or a constructor: whether its arguments or its result were wrong. */
  declare readonly call?: 'arguments' | 'result'

  /** True if it is a map's key that is invalid, and not the value under that key. Their paths read the same. */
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

  /** The path with the kind of each step, such as a property, an element or a parameter. */
  get nodes(): PathNode[] {
    return nodesOf(this.path, this.#particulars?.place, !!this.#particulars?.isBean)
  }

  /** What a validator of your own passed to `context.withDynamicPayload`. */
  get dynamicPayload(): unknown {
    return this.#particulars?.payload
  }

  /** All the arguments of the call, if `call` is `'arguments'`. */
  get executableParameters(): readonly unknown[] | undefined {
    return this.#particulars?.call?.args
  }

  /** What the call returned, if `call` is `'result'`. */
  get executableReturnValue(): unknown {
    return this.#particulars?.call?.result
  }

  /** The constraint that was broken, with its `name`, `attributes`, `groups` and `payload`. */
  get constraint(): ConstraintDescriptor {
    return this.#constraint
  }

  /** The value that broke the constraint. For a constraint on a class, it is the whole object. */
  get invalidValue(): unknown {
    return this.#invalidValue
  }

  /** The object that the validation began with. There is none in `validateValue`, or from the database. */
  get rootBean(): object | undefined {
    return this.#rootBean
  }

  /** The object that holds the invalid value. For a constraint on a class, it is the invalid object itself. */
  get leafBean(): object | undefined {
    return this.#leafBean
  }

  /** What `JSON.stringify` writes. It has the constraint's name, and leaves out the value and the objects. */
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
