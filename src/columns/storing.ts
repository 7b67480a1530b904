import { UNKNOWN } from '../metadata/unknown.js'
import type { Misfit } from './type.js'

/** What is known of a value once it has been sent. */
interface Sent {
  readonly misfit?: Misfit | undefined
  readonly isAdmitted?: boolean
  readonly isNull?: boolean
}

/** What loading it again adds to that. */
interface Loaded {
  readonly value: unknown
  readonly misfit?: Misfit | undefined
}

const NOT_KNOWN = (): Loaded => ({ value: UNKNOWN })

/**
 * What comes of writing one value to a column. Loading it calls a transformer's `from`, which may be costly or have
 * effects, and which TypeORM itself does not call on a write. So that waits until `loaded` or `misfit` is asked for.
 */
export class Storing {
  /** How it fails to fit, as far as that shows without loading it. */
  readonly misfitAsSent: Misfit | undefined
  /** Whether it is what the column's definition asks for, be it enforced by this database or not. */
  readonly isAdmitted: boolean
  /** Whether the column gets NULL. */
  readonly isNull: boolean
  readonly #load: () => Loaded
  #loaded: Loaded | undefined

  constructor({ misfit, isAdmitted = true, isNull = false }: Sent, load = NOT_KNOWN) {
    this.misfitAsSent = misfit
    this.isAdmitted = isAdmitted
    this.isNull = isNull
    this.#load = load
  }

  /** What would be loaded back, or `UNKNOWN`. */
  get loaded(): unknown {
    return (this.#loaded ??= this.#load()).value
  }

  get misfit(): Misfit | undefined {
    return this.misfitAsSent ?? (this.#loaded ??= this.#load()).misfit
  }
}
