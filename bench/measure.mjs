const ROUNDS = 21
const WARM_UP_MILLISECONDS = 1500
const BATCH_MILLISECONDS = 30

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1]

/**
 * Times contenders in turns, so that a slow moment of the machine hits them all. Each is a function that does the work
 * `count` times and returns something made from every result. Gives the median nanoseconds of one, by name.
 */
export async function race(contenders, { rounds = ROUNDS, beforeEach } = {}) {
  const time = async (name, count) => {
    await beforeEach?.(name)
    const start = performance.now()
    const consumed = await contenders[name](count)
    const elapsed = performance.now() - start
    if (consumed === undefined) throw new Error(`${name} dropped its results`)
    return elapsed
  }
  const names = Object.keys(contenders)
  const counts = {}
  for (const name of names) {
    counts[name] = 1
    // V8 optimises each function only once it has run for a while, which for fifty classes takes fifty times as long.
    for (let spent = 0; spent < WARM_UP_MILLISECONDS;) {
      const elapsed = await time(name, counts[name])
      spent += elapsed
      if (elapsed < BATCH_MILLISECONDS) counts[name] *= 2
    }
  }
  const samples = Object.fromEntries(names.map((name) => [name, []]))
  for (let round = 0; round < rounds; round++) {
    for (const i of names.keys()) {
      const name = names[(i + round) % names.length]
      samples[name].push(((await time(name, counts[name])) * 1e6) / counts[name])
    }
  }
  return Object.fromEntries(names.map((name) => [name, median(samples[name])]))
}

export function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`
  console.log(['', title, '', line(header), line(header.map(() => '---')), ...rows.map(line)].join('\n'))
}

export const ratio = (value, base) => `${(value / base).toFixed(2)}×`
