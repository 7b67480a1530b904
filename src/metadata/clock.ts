/** Where "now" comes from. It is read on every check. */
export interface Clock {
  now(): Date | number
  /** An IANA name such as `Europe/Zurich`, for dates and times that carry no zone. The system's by default. */
  readonly timeZone?: string | undefined
  /** From the option `temporalValidationTolerance`. */
  readonly tolerance?: number
}

export const systemClock: Clock = { now: () => Date.now() }
