// Measures what the plugin adds to a write of one row on PostgreSQL, since most of an application's writes are of one row.
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { beanValidation, Transitions, UniqueValue } from 'typeorm-bean-validation'
import { carEntity } from './entities.mjs'
import { printTable, race, ratio } from './measure.mjs'
import { withPostgres } from './postgres.mjs'
import { instanceOf } from './shapes.mjs'

function entityOf(table, properties) {
  const Class = class {}
  PrimaryGeneratedColumn()(Class.prototype, 'id')
  for (const [name, decorators] of Object.entries(properties))
    for (const decorator of decorators) decorator(Class.prototype, name)
  Entity(table)(Class)
  return Class
}

let serial = 0

function cases() {
  const car = carEntity()
  const Page = entityOf('page', {
    slug: [Column('varchar', { unique: true }), UniqueValue()],
    title: [Column('varchar')],
  })
  const stateOf = () => ({ state: [Column('varchar'), Transitions({ open: ['shut'], shut: ['open'] })] })
  const moving = (Door) => ({
    entity: Door,
    first: { state: 'open' },
    write: (manager) => manager.update(Door, 1, { state: serial++ % 2 ? 'open' : 'shut' }),
  })
  return {
    'insert, with built-in rules and columns: true': {
      entity: car.Class,
      options: { columns: true },
      write: (manager) => manager.insert(car.Class, instanceOf(car, serial++)),
    },
    'update, with the same rules': {
      entity: car.Class,
      options: { columns: true },
      first: instanceOf(car, 0),
      write: (manager) => manager.update(car.Class, 1, { ...instanceOf(car, serial++) }),
    },
    'insert under UniqueValue': {
      entity: Page,
      write: (manager) => manager.insert(Page, { slug: `page-${serial++}`, title: 'A page' }),
    },
    'update under Transitions, with triggers: true': {
      ...moving(entityOf('door', stateOf())),
      options: { triggers: true },
    },
    'update under Transitions, without': moving(entityOf('gate', stateOf())),
  }
}

async function open(connection, schema, { entity, first }, subscribers, { creates = true } = {}) {
  // If each commit waited for the disk, that wait would hide the cost that is being measured.
  const extra = { options: '-c synchronous_commit=off' }
  const dataSource = await new DataSource({
    ...connection,
    schema,
    extra,
    entities: [entity],
    subscribers,
  }).initialize()
  if (!creates) return dataSource
  await dataSource.query(`DROP SCHEMA IF EXISTS ${schema} CASCADE; CREATE SCHEMA ${schema}`)
  await dataSource.synchronize()
  if (first) await dataSource.manager.insert(entity, { ...first })
  return dataSource
}

export const measureOneRow = () =>
  withPostgres('one-row', async (connection) => {
    const rows = []
    for (const [title, oneCase] of Object.entries(cases())) {
      const sides = {
        bareTable: await open(connection, 'bare', oneCase, []),
        plugin: await open(connection, 'ruled', oneCase, [beanValidation(oneCase.options)]),
        sameTable: await open(connection, 'ruled', oneCase, [], { creates: false }),
      }
      const writerOf =
        ({ manager }) =>
        async (count) => {
          let result
          for (let i = 0; i < count; i++) result = await oneCase.write(manager)
          return result
        }
      const writers = Object.fromEntries(Object.entries(sides).map(([name, side]) => [name, writerOf(side)]))
      const { bareTable, sameTable, plugin } = await race(writers, { rounds: 101 })
      for (const side of Object.values(sides)) await side.destroy()
      rows.push([title, Math.round(sameTable / 1000), ratio(plugin, sameTable), ratio(plugin, bareTable)])
    }
    const header = ['Write', 'No plugin, µs', 'Against that, on the same table', 'Against a table without our DDL']
    printTable('One row on PostgreSQL', header, rows)
  })
