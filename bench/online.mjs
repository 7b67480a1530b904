import { setTimeout as sleep } from 'node:timers/promises'
import { DataSource } from 'typeorm'
import { beanValidation, planMigration } from 'typeorm-bean-validation'
import { carEntity } from './entities.mjs'
import { printTable } from './measure.mjs'
import { withPostgres } from './postgres.mjs'

const ROWS = 5_000_000

/** The longest that one of a steady stream of writes takes while the statements run. */
async function longestStall(dataSource, statements, isOnline) {
  let longest = 0
  let isMigrating = true
  const writing = (async () => {
    for (let id = 1; isMigrating; id++) {
      const start = performance.now()
      await dataSource.query('UPDATE car SET seats = 4 WHERE id = $1', [id])
      longest = Math.max(longest, performance.now() - start)
      await sleep(5)
    }
  })()
  const send = async (manager) => {
    for (const sql of statements) await manager.query(sql)
  }
  await (isOnline ? send(dataSource.manager) : dataSource.transaction(send)).finally(() => (isMigrating = false))
  await writing
  return longest
}

export const measureOnline = () =>
  withPostgres('online', async (connection) => {
    const entities = [carEntity().Class]
    const plain = await new DataSource({ ...connection, entities, synchronize: true }).initialize()
    await plain.query('ALTER TABLE car ALTER name DROP NOT NULL')
    await plain.query(
      `INSERT INTO car (name, plate, notes, seats, year, price, rented, fuel)
       SELECT 'Car ' || i, 'DD-AB-123', 'Serviced in spring', 4, 1990, 9.5, false, 'petrol' FROM generate_series(1, ${ROWS}) i`,
    )
    await plain.query('VACUUM car')
    const stalls = []
    for (const online of [true, false]) {
      const { up, down } = await planMigration(
        new DataSource({ ...connection, entities, subscribers: [beanValidation()] }),
        { online },
      )
      stalls.push(await longestStall(plain, up, online))
      for (const sql of down) await plain.query(sql)
    }
    await plain.destroy()
    const [online, locking] = stalls
    printTable(
      `The longest stall of a write while rules are adopted on ${ROWS.toLocaleString('en')} rows, PostgreSQL`,
      ['Plain, ms', 'Online, ms', 'Ratio'],
      [[locking.toFixed(0), online.toFixed(0), `1/${Math.round(locking / online)}`]],
    )
  })
