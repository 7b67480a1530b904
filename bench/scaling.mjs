import { beanValidation, buildValidatorFactory, NotNull, Valid, validate } from 'typeorm-bean-validation'
import { BASELINE, CONTENDERS, OURS } from './contenders.mjs'
import { carEntity, inMemory } from './entities.mjs'
import { printTable, race, ratio } from './measure.mjs'
import { flat, instanceOf } from './shapes.mjs'

const repeated = (work) => async (count) => {
  let total = 0
  for (let i = 0; i < count; i++) total += (await work()).length
  return total
}

/** The bytes that are still held while a result of `work` is, over enough copies to drown the noise. */
async function retainedBy(work, copies) {
  const heapUsed = () => (globalThis.gc(), globalThis.gc(), process.memoryUsage().heapUsed)
  const before = heapUsed()
  const results = []
  while (results.length < copies) results.push(await work())
  return (heapUsed() - before) / results.length
}

class Node {
  name = 'a'
  links = []
}
NotNull()(Node.prototype, 'name')
Valid()(Node.prototype, 'links')
const nodes = (count, name) => Array.from({ length: count }, () => Object.assign(new Node(), { name }))

const unlimited = buildValidatorFactory({ limits: { maxViolations: Infinity } })

function elements(count) {
  const root = Object.assign(new Node(), { links: nodes(count, null) })
  return () => unlimited.getValidator().validate(root)
}

/** What the garbage collector makes of any list of that length. */
const literals = (count) => () =>
  Array.from({ length: count }, (_, i) => ({
    message: 'is wrong',
    path: ['links', i, 'name'],
    text: `links[${i}].name`,
  }))

/** A refused batch never reaches the database, so nearly all of its time is ours. */
async function refusedRows(count) {
  const shape = carEntity()
  const { manager } = await inMemory({
    entities: [shape.Class],
    subscribers: [beanValidation({ validatorFactory: unlimited })],
  }).initialize()
  const rows = Array.from({ length: count }, (_, i) => instanceOf(shape, i, false))
  return () => manager.insert(shape.Class, rows).catch((error) => error.violations)
}

function declared(count) {
  return Array.from({ length: count }, (_, i) => {
    const shape = flat(String(i))
    CONTENDERS[OURS](shape)
    return instanceOf(shape, i)
  })
}

/** Declaring, modelling and compiling them. */
const newClasses = (count) => () => declared(count).filter((object) => validate(object).length === 0)

export async function measureScaling() {
  const rows = []
  for (const [title, size, workOf] of [
    ['invalid elements', 100, elements],
    ['invalid elements', 2000, elements],
    ['hand-written literals', 2000, literals],
    ['invalid elements', 20_000, elements],
    ['refused rows', 1000, refusedRows],
    ['classes, first use', 20, newClasses],
  ]) {
    const [small, large] = [await workOf(size), await workOf(size * 10)]
    const times = await race({ small: repeated(small), large: repeated(large) })
    const label = `${size.toLocaleString('en')} to ${(size * 10).toLocaleString('en')} ${title}`
    const copies = Math.min(100, Math.ceil(40_000 / size))
    rows.push([
      label,
      ratio(times.large, times.small),
      ratio(await retainedBy(large, Math.ceil(copies / 10)), await retainedBy(small, copies)),
    ])
  }
  printTable('Ten times the input', ['Input', 'Time', 'Memory held'], rows)

  // The two moments cannot take turns, so each is taken against hand-written code that does.
  const shape = flat()
  const object = instanceOf(shape, 0)
  const often = (check) => (count) => {
    let total = 0
    for (let i = 0; i < count; i++) total += check(object)
    return total
  }
  const contenders = { ours: often(CONTENDERS[OURS](shape)), yardstick: often(CONTENDERS[BASELINE](shape)) }
  const relativeTime = () => race(contenders).then(({ ours, yardstick }) => ours / yardstick)
  const before = await relativeTime()
  const others = declared(2000).filter((other) => validate(other).length === 0)
  const slowdown = ratio(await relativeTime(), before)
  console.log(
    `\nOne class, after ${others.length.toLocaleString('en')} unrelated ones have been validated: ${slowdown} the time`,
  )

  for (const name of ['a', null]) {
    const clique = nodes(60, name)
    for (const node of clique) node.links = clique
    const walker = buildValidatorFactory({ compile: false }).getValidator()
    const times = await race(
      { compiled: repeated(() => validate(clique[0])), walker: repeated(() => walker.validate(clique[0])) },
      { rounds: 5 },
    )
    console.log(
      `Sixty ${name ? 'valid' : 'invalid'} objects that all refer to all: ${Math.round(times.compiled / 1e6)} ms, or ${Math.round(times.walker / 1e6)} ms without generated code`,
    )
  }
}
