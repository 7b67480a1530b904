import { BeforeInsert, EventSubscriber } from 'typeorm'
import { Assert, beanValidation, withValidationOptions } from 'typeorm-bean-validation'
import { carEntity, inMemory } from './entities.mjs'
import { printTable, race, ratio } from './measure.mjs'
import { instanceOf } from './shapes.mjs'

class Empty {
  beforeInsert() {}
  beforeUpdate() {}
}
EventSubscriber()(Empty)

const SUBSCRIBERS = {
  none: [],
  empty: [Empty],
  validation: [beanValidation({ applyToDdl: false, queueSqliteWrites: false })],
  queued: [beanValidation({ applyToDdl: false })],
  defaults: [beanValidation()],
}

async function timeWrites(shape, method, size, names = Object.keys(SUBSCRIBERS), around = (write) => write()) {
  const dataSources = {}
  for (const name of names)
    dataSources[name] = await inMemory({ entities: [shape.Class], subscribers: SUBSCRIBERS[name] }).initialize()
  const writer =
    ({ manager }) =>
    async (count) => {
      let written = 0
      for (let i = 0; i < count; i++) {
        const rows = Array.from({ length: size }, (_, variant) => instanceOf(shape, variant))
        await around(() => manager[method](shape.Class, size === 1 ? rows[0] : rows))
        written += rows[0].id
      }
      return written
    }
  const contenders = Object.fromEntries(
    Object.entries(dataSources).map(([name, dataSource]) => [name, writer(dataSource)]),
  )
  const times = await race(contenders, {
    rounds: 61,
    beforeEach: (name) => dataSources[name].manager.clear(shape.Class),
  })
  for (const dataSource of Object.values(dataSources)) await dataSource.destroy()
  return times
}

export async function compareWrites() {
  const rows = []
  for (const isConstrained of [true, false]) {
    const shape = carEntity({ isConstrained })
    for (const [method, size] of [
      ['save', 1],
      ['save', 1000],
      ['insert', 1],
      ['insert', 1000],
    ]) {
      const { none, empty, validation, queued, defaults } = await timeWrites(shape, method, size)
      const label = `${method} ${size.toLocaleString('en')}${isConstrained ? '' : ', no constraints'}`
      rows.push([
        label,
        Math.round(empty / 1000).toLocaleString('en'),
        ratio(validation, empty),
        ratio(queued, empty),
        ratio(defaults, empty),
        ratio(defaults, none),
      ])
    }
  }
  const header = [
    'Write',
    'Empty subscriber, µs',
    'Validation alone',
    'With the queue',
    'With CHECKs too (default)',
    'Default against no subscriber',
  ]
  printTable('Writes to in-memory SQLite, against an empty subscriber', header, rows)

  // A custom rule or a scope leaves the asynchronous context tracked, for both sides. So the listener alone comes first.
  const shape = carEntity()
  const cases = []
  const addCase = async (title, ...rest) => {
    const { none, queued } = await timeWrites(...rest)
    cases.push([title, Math.round(none / 1000), ratio(queued, none)])
  }
  shape.Class.prototype.tidy = function () {
    this.name = this.name.trim()
  }
  BeforeInsert()(shape.Class.prototype, 'tidy')
  const sides = ['none', 'queued']
  await addCase('save 1 with a listener', shape, 'save', 1, sides)
  Assert((name) => name !== 'none')(shape.Class.prototype, 'name')
  await addCase('save 1 with a listener and a custom rule', shape, 'save', 1, sides)
  const inScope = (write) => withValidationOptions({ locale: 'de' }, write)
  await addCase('insert 1 in a scope of its own, as in a request', carEntity(), 'insert', 1, sides, inScope)
  printTable('With no CHECKs, against no plugin', ['Write', 'No plugin, µs', 'Ratio'], cases)
}
