/**
 * Tells `Past`, `Future` and validators of your own what time it is. Pass one as the option `clock`, for example to fix
 * the time in a test.
 */
export interface Clock {
  /** The present moment, as a `Date` or in milliseconds since 1970. It is called anew for every check. */
  now(): Date | number
  /**
   * The zone of dates and times that state none, as an IANA name such as `Europe/Zurich`. The system's unless given.
   */
  readonly timeZone?: string | undefined
  /** How many milliseconds a moment may be on the wrong side of now. Set it with `temporalValidationTolerance`. */
  readonly tolerance?: number
}

export const systemClock: Clock = { now: () => Date.now() }
