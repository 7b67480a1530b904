import { UNKNOWN } from '../metadata/unknown.js'
import type { Misfit } from './type.js'

/** What is known about writing a value without working out what would be loaded back. */
interface Sent {
  readonly misfit?: Misfit | undefined
  readonly isAdmitted?: boolean
  readonly isNull?: boolean
}

/** What would be loaded back, and a misfit that shows only then. */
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
  /** How the value fails to fit, as far as that shows without loading it. */
  readonly misfitAsSent: Misfit | undefined
  /** Whether the value is what the column's definition asks for, whether or not this database enforces that. */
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
