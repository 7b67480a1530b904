import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { AfterInsert, Column, type DataSource, Entity, PrimaryGeneratedColumn, type UpdateEvent } from 'typeorm'
import { BeanValidationEventListener, ConstraintViolationException } from 'typeorm-bean-validation'
import { Car, goodCar } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { refused } from '../../support/violations.js'

const WRITES: ((dataSource: DataSource, car: any) => Promise<unknown>)[] = [
  ({ manager }, car) => manager.save(Car, car),
  ({ manager }, car) => manager.insert(Car, car),
  ({ manager }, car) => manager.save(Car, car, { listeners: false }),
  ({ manager }, car) => manager.save(Car, [{ ...car, seatCount: 2 }, car], { chunk: 1 }),
  (dataSource, car) => dataSource.createQueryBuilder().insert().into(Car).values(car).useTransaction(true).execute(),
  (dataSource, car) =>
    dataSource.transaction(async (manager) =>
      manager.update(Car, (await manager.save(Car, { ...car, seatCount: 2 })).id, car),
    ),
]
const ROWS_WRITTEN = [1, 1, 1, 2, 1, 1]

/** Something that one part of a test waits for, and another makes happen. */
function signal() {
  let give!: () => void
  const given = new Promise<void>((resolve) => (give = resolve))
  return { give, given }
}

onEachDatabase((database) => {
  test('2,000 concurrent writes leave exactly the accepted rows', async () => {
    const dataSource = await database.open([Car])
    const plan = fc.sample(fc.record({ way: fc.nat(WRITES.length - 1), isValid: fc.boolean(), delay: fc.nat(20) }), {
      seed: 4,
      numRuns: 2000,
    })
    const accepted = await Promise.all(
      plan.map(async ({ way, isValid, delay }, i) => {
        // The delay only keeps the calls from all starting at once. The test must pass in any order.
        for (let turn = 0; turn < delay; turn++) await nextTurn()
        return WRITES[way]!(dataSource, goodCar({ licensePlate: `P-${i}`, seatCount: isValid ? 4 : 1 })).then(
          () => true,
          (error) => (error instanceof ConstraintViolationException ? false : error),
        )
      }),
    )
    expect(accepted).toEqual(plan.map(({ isValid }) => isValid))
    const expected = plan.flatMap(({ way, isValid }, i) => new Array(isValid ? ROWS_WRITTEN[way] : 0).fill(`P-${i}`))
    expect((await dataSource.manager.find(Car)).map((car) => car.licensePlate).sort()).toEqual(expected.sort())
  })

  test('of two inserts in one transaction, only the bad one fails', async () => {
    const dataSource = await database.open([Car])
    const outcomes = await dataSource.transaction((manager) =>
      Promise.allSettled([0, 4].map((seatCount) => manager.insert(Car, goodCar({ seatCount })))),
    )
    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled'])
    expect(await dataSource.manager.count(Car)).toBe(1)
  })
})

onEachDatabase(
  (database) => {
    test('a write during a transaction that is then refused is kept', async () => {
      const dataSource = await database.open([Car])
      const [hasWritten, otherHasStarted] = [signal(), signal()]
      const failing = dataSource.transaction(async (manager) => {
        await manager.save(Car, goodCar({ licensePlate: 'undone' }))
        hasWritten.give()
        await otherHasStarted.given
        await manager.save(Car, goodCar({ seatCount: 0 }))
      })
      await hasWritten.given
      const raw = dataSource.query("INSERT INTO car (manufacturer, licensePlate, seatCount) VALUES ('a', 'raw', 2)")
      otherHasStarted.give()
      expect(await Promise.all([refused(failing), raw]).then(([violations]) => violations)).toEqual(['seatCount: Min'])
      expect(await dataSource.manager.find(Car)).toMatchObject([{ licensePlate: 'raw' }])
    })

    test("a listener or a transaction may write through the data source's own manager, at once or later", async () => {
      let later: Promise<unknown> = Promise.resolve()
      const [nextHasBegun, laterHasStarted] = [signal(), signal()]
      @Entity()
      class Trip {
        @PrimaryGeneratedColumn() id!: number
        @Column('int') miles!: number
        @AfterInsert() async record() {
          await dataSource.manager.save(Car, goodCar())
          later = nextHasBegun.given.then(() => {
            const saved = dataSource.manager.save(Car, goodCar())
            laterHasStarted.give()
            return saved
          })
        }
      }
      const dataSource = await database.open([Car, Trip])
      await dataSource.transaction(() => dataSource.manager.save(Object.assign(new Trip(), { miles: 1 })))
      const failing = dataSource.transaction(async (manager) => {
        nextHasBegun.give()
        await laterHasStarted.given
        await manager.save(Car, goodCar({ seatCount: 0 }))
      })
      await Promise.all([refused(failing), later])
      expect(await dataSource.manager.count(Car)).toBe(2)
    })

    test('so may a hook that a subclass of the listener adds', async () => {
      class Logging extends BeanValidationEventListener {
        afterUpdate({ manager }: UpdateEvent<Car>) {
          return manager.insert(Car, goodCar())
        }
      }
      const { manager } = await database.open([Car], {}, { subscribers: [Logging] })
      await manager.save(Car, { ...(await manager.save(Car, goodCar())), seatCount: 5 })
      expect(await manager.count(Car)).toBe(2)
    })

    test('with queueSqliteWrites off, a transaction may wait for a write from outside it', async () => {
      const dataSource = await database.open([Car], { queueSqliteWrites: false })
      const hasBegun = signal()
      const outside = hasBegun.given.then(() => dataSource.manager.save(Car, goodCar()))
      await dataSource.transaction(() => {
        hasBegun.give()
        return outside
      })
      expect(await dataSource.manager.count(Car)).toBe(1)
    })
  },
  ['sqlite'],
)

onEachDatabase(
  (database) => {
    test('a data source with replication validates, constrains and translates', async () => {
      const node = { url: (database.create({}).options as any).url }
      const { manager } = await database.open(
        [Car],
        {},
        { url: undefined, replication: { master: node, slaves: [node] } },
      )
      await manager.save(Car, goodCar())
      expect(await refused(manager.save(Car, { id: 1, seatCount: 0 }))).toEqual(['seatCount: Min'])
      expect(await refused(manager.decrement(Car, { id: 1 }, 'seatCount', 3))).toEqual(['seatCount: Min (database)'])
      expect((await manager.connection.driver.createSchemaBuilder().log()).upQueries).toEqual([])
    })
  },
  ['postgres', 'mariadb', 'mysql'],
)
