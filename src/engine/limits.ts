export interface Limits {
  /** Collecting stops here, and the list so far is returned. 10,000 unless given. */
  readonly maxViolations: number
  /** How many levels `@Valid` may descend before a `ValidationException`. 1,000 unless given. */
  readonly maxDepth: number
  /** How often objects may be met again by another path before each is visited only once. 50,000 unless given. */
  readonly maxRevisits: number
}

export const DEFAULT_LIMITS: Limits = { maxViolations: 10_000, maxDepth: 1000, maxRevisits: 50_000 }
