import assert from 'node:assert/strict'
import { after, afterEach, before, describe, test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { DataSource } from 'typeorm'
import {
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  Propagation,
  runInTransaction,
  runOnTransactionCommit,
  runOnTransactionRollback,
  StorageDriver,
} from 'typeorm-transactional'
import { Car, car, optionsWith, platesIn, refused } from './support.js'

for (const storageDriver of [StorageDriver.ASYNC_LOCAL_STORAGE, StorageDriver.CLS_HOOKED]) {
  for (const moment of ['before', 'after']) {
    describe(`typeorm-transactional with ${storageDriver}, added ${moment} the data source starts`, () => {
      let dataSource, cars
      before(async () => {
        initializeTransactionalContext({ storageDriver })
        dataSource = new DataSource(optionsWith())
        if (moment === 'before') addTransactionalDataSource(dataSource)
        await dataSource.initialize()
        if (moment === 'after') addTransactionalDataSource(dataSource)
        cars = dataSource.getRepository(Car)
      })
      afterEach(() => cars.clear())
      after(() => {
        deleteDataSourceByName('default')
        return dataSource.destroy()
      })

      const writeInEveryWay = async () => {
        await cars.save(car('save'))
        await cars.insert(car('insert'))
        await dataSource.createQueryBuilder().insert().into(Car).values(car('builder')).execute()
        await dataSource.query("INSERT INTO car (plate, seats) VALUES ('query', 4)")
      }

      test('valid writes are committed', async () => {
        const committed = await new Promise((resolve, reject) => {
          runInTransaction(() => {
            runOnTransactionCommit(() => resolve(platesIn(dataSource)))
            return writeInEveryWay()
          }).catch(reject)
        })
        assert.deepEqual(committed, ['builder', 'insert', 'query', 'save'])
      })

      test('a refusal rolls the transaction back, and reaches its hook', async () => {
        let report
        const reported = new Promise((_, reject) => (report = reject))
        const written = runInTransaction(async () => {
          runOnTransactionRollback(report)
          await writeInEveryWay()
          await cars.save(car('D', 1))
        })
        await Promise.all([written, reported].map((p) => refused(p, 'plate Size validator', 'seats Min validator')))
        assert.deepEqual(await platesIn(dataSource), [])
      })

      test('a refusal in a nested transaction leaves the outer one', async () => {
        await runInTransaction(async () => {
          await cars.save(car('outer'))
          const inner = () => cars.save(car('inner')).then(() => cars.insert(car(null)))
          await refused(runInTransaction(inner, { propagation: Propagation.NESTED }), 'plate NotNull validator')
        })
        assert.deepEqual(await platesIn(dataSource), ['outer'])
      })

      test('a refused transaction undoes no write beside it', async () => {
        const twoCars = (plate, seats) =>
          runInTransaction(async () => {
            await cars.save(car(`${plate} 1`))
            await setTimeout(10)
            await cars.save(car(`${plate} 2`, seats))
          })
        await Promise.all([
          refused(twoCars('bad', 1), 'seats Min validator'),
          twoCars('good', 4),
          setTimeout(3).then(() => cars.save(car('alone'))),
          setTimeout(3).then(() => dataSource.query("INSERT INTO car (plate, seats) VALUES ('query', 4)")),
        ])
        assert.deepEqual(await platesIn(dataSource), ['alone', 'good 1', 'good 2', 'query'])
      })
    })
  }
}
