export type Random = ReturnType<typeof randomOf>

/** The same seed gives the same draws. */
export function randomOf(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1)
  const below = (bound: number) => {
    state = (Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x297a2d39) | 0
    return (state >>> 8) % bound
  }
  return {
    pick: <T>(choices: readonly T[]): T => choices[below(choices.length)]!,
    /** Both ends are included. */
    int: (min: number, max: number) => min + below(max - min + 1),
    chance: (probability: number) => below(1000) < probability * 1000,
  }
}
