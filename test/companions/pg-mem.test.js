import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { newDb } from 'pg-mem'
import { beanValidation } from 'typeorm-bean-validation'
import { Car, car, optionsWith, platesIn, refused } from './support.js'

function inMemory(options) {
  const db = newDb()
  // TypeORM calls these as it starts, with or without the plugin.
  const answers = { version: 'PostgreSQL 16.0', current_database: 'memory' }
  for (const [name, answer] of Object.entries(answers))
    db.public.registerFunction({ name, implementation: () => answer })
  db.public.registerFunction({
    name: 'quote_ident',
    args: ['text'],
    returns: 'text',
    implementation: (name) => `"${name}"`,
  })
  db.public.registerFunction({
    name: 'obj_description',
    args: ['regclass', 'text'],
    returns: 'text',
    implementation: () => null,
  })
  return db.adapters.createTypeormDataSource(optionsWith({ type: 'postgres', subscribers: [beanValidation(options)] }))
}

describe('pg-mem', () => {
  test('validates with applyToDdl: false', async (t) => {
    const dataSource = await inMemory({ applyToDdl: false }).initialize()
    t.after(() => dataSource.destroy())
    const { id } = await dataSource.manager.save(car('good'))
    await refused(dataSource.manager.save(car('D')), 'plate Size validator')
    await refused(dataSource.manager.insert(Car, car(null)), 'plate NotNull validator')
    await refused(dataSource.manager.update(Car, id, { seats: 1 }), 'seats Min validator')
    assert.deepEqual(await platesIn(dataSource), ['good'])
  })

  test('lacks a function that the CHECKs call', async () => {
    await assert.rejects(inMemory().initialize(), /function char_length\(text\) does not exist/)
  })
})
