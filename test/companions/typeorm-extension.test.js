import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { describe, test } from 'node:test'
import { DataSource } from 'typeorm'
import { createDatabase, dropDatabase, runSeeders, setSeederFactory } from 'typeorm-extension'
import { Car, car, open, optionsWith, platesIn, refused } from './support.js'

describe('typeorm-extension', () => {
  function seed(dataSource, run) {
    let count = 0
    class CarSeeder {
      run = (_, factories) => run(factories.get(Car))
    }
    return runSeeders(dataSource, {
      seeds: [CarSeeder],
      factories: [setSeederFactory(Car, () => car(`car ${++count}`))],
    })
  }

  test('a seeder stores what its factory makes', async (t) => {
    const dataSource = await open(t)
    await seed(dataSource, (factory) => factory.saveMany(3))
    assert.deepEqual(await platesIn(dataSource), ['car 1', 'car 2', 'car 3'])
  })

  test('a bad row fails the seeder, and undoes none that is saved beside it', async (t) => {
    const dataSource = await open(t)
    const seeded = seed(dataSource, async (factory) => {
      const writes = [factory.save(), factory.save({ seats: 1 }), factory.save()]
      await Promise.allSettled(writes)
      await Promise.all(writes)
    })
    await refused(seeded, 'seats Min validator')
    assert.deepEqual(await platesIn(dataSource), ['car 1', 'car 3'])
  })

  describe('createDatabase', { skip: !process.env.POSTGRES_URL && 'POSTGRES_URL is not set' }, () => {
    async function create(t, synchronize) {
      const url = new URL(process.env.POSTGRES_URL)
      const initialDatabase = url.pathname.slice(1)
      url.pathname = `companions_${randomBytes(6).toString('hex')}`
      const options = optionsWith({ type: 'postgres', url: url.href, synchronize: false })
      const dataSource = new DataSource(options)
      t.after(async () => {
        if (dataSource.isInitialized) await dataSource.destroy()
        await dropDatabase({ options, initialDatabase })
      })
      await createDatabase({ options, initialDatabase, synchronize })
      return dataSource.initialize()
    }
    const insertBadRow = (dataSource) => dataSource.query("INSERT INTO car (plate, seats) VALUES ('raw', 1)")

    test('drops the subscribers, so the schema that it makes lacks the rules', async (t) => {
      const dataSource = await create(t, true)
      await refused(dataSource.manager.save(car('bad', 1)), 'seats Min validator')
      await insertBadRow(dataSource)
      assert.deepEqual(await platesIn(dataSource), ['raw'])
    })

    test("with synchronize: false, leaves the schema to the application's data source", async (t) => {
      const dataSource = await create(t, false)
      await dataSource.synchronize()
      await dataSource.manager.save(car('good'))
      await refused(insertBadRow(dataSource), 'seats Min database')
      assert.deepEqual(await platesIn(dataSource), ['good'])
    })
  })
})
