import { ValidationException } from '../../exceptions.js'
import { shareIdentity } from '../../shared.js'

/** Where something was read. A plain object has no file, and a file that cannot be opened has no line. */
export interface Origin {
  readonly file?: string | undefined
  readonly line?: number | undefined
}

/**
 * Thrown when a configuration file cannot be read, is malformed, or asks for something that this package cannot do. Its
 * message starts with the file and the line, where those are known.
 */
export class ConfigurationException extends ValidationException {
  override name = 'ConfigurationException'
  /** The path of the file that has the mistake. Undefined if the configuration did not come from a file. */
  readonly file: string | undefined
  /** The line of the mistake, counted from 1. Undefined if it concerns the file as a whole. */
  readonly line: number | undefined

  /** @internal */
  constructor({ file, line }: Origin, problem: string, options?: ErrorOptions) {
    super(file === undefined ? problem : `${line === undefined ? file : `${file}:${line}`}: ${problem}`, options)
    this.file = file
    this.line = line
  }
}

shareIdentity(ConfigurationException, 'ConfigurationException')

export function fail(origin: Origin, problem: string): never {
  throw new ConfigurationException(origin, problem)
}

/** Runs code that knows nothing of files, and gives its complaint the place that caused it. */
export function blaming<T>(origin: Origin, action: () => T): T {
  try {
    return action()
  } catch (cause) {
    if (cause instanceof ConfigurationException) throw cause
    const problem = (cause as Partial<Error> | undefined)?.message ?? String(cause)
    throw new ConfigurationException(origin, problem, { cause })
  }
}

/** Refuses the second mention of a thing, which would otherwise override or double the first. */
export class Mentions {
  readonly #first = new Map<unknown, Origin>()

  add(key: unknown, label: string, origin: Origin): void {
    const first = this.#first.get(key)
    if (first) fail(origin, `${label} is described twice; the first is at ${first.file}:${first.line ?? 1}`)
    this.#first.set(key, origin)
  }
}
