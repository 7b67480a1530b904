// The platform's own digest is asynchronous in browsers, and a built-in constraint never waits.

function firstPrimes(count: number): number[] {
  const primes: number[] = []
  for (let n = 2; primes.length < count; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n)
  return primes
}

const fractionBits = (root: number): number => ((root % 1) * 2 ** 32) | 0
const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits))

type State = [number, number, number, number, number, number, number, number]

let constants: { readonly initial: State; readonly rounds: readonly number[] } | undefined

/** SHA-256 of at most 55 bytes, which with their padding fill one block. */
export function sha256(bytes: Uint8Array): Uint8Array {
  const { initial, rounds } = (constants ??= {
    initial: firstPrimes(8).map((prime) => fractionBits(Math.sqrt(prime))) as State,
    rounds: firstPrimes(64).map((prime) => fractionBits(Math.cbrt(prime))),
  })
  const words = scheduleOf(bytes)
  const final = rounds.reduce<State>(([a, b, c, d, e, f, g, h], constant, i) => {
    const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constant + words[i]!
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c))
    return [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g]
  }, initial)
  const digest = new DataView(new ArrayBuffer(32))
  final.forEach((word, i) => digest.setInt32(i * 4, word + initial[i]!))
  return new Uint8Array(digest.buffer)
}

function scheduleOf(bytes: Uint8Array): Int32Array {
  const words = new Int32Array(64)
  for (const [i, byte] of [...bytes, 0x80].entries()) words[i >> 2]! |= byte << (24 - 8 * (i % 4))
  words[15] = bytes.length * 8
  for (let i = 16; i < 64; i++) {
    const [early, late] = [words[i - 15]!, words[i - 2]!]
    const mixed =
      (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) + (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10))
    words[i] = words[i - 16]! + words[i - 7]! + mixed
  }
  return words
}
