import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { DataSource, EntitySchema } from 'typeorm'
import {
  audit,
  beanValidation,
  buildValidatorFactory,
  ConstraintMapping,
  explain,
  Length,
  NotNull,
  OneOf,
  Pattern,
  Range,
} from 'typeorm-bean-validation'
import { printTable, race, ratio } from './measure.mjs'
import { withPostgres } from './postgres.mjs'

const ROWS = 1_000_000
const [text, int] = [{ type: 'varchar' }, { type: 'int' }]
const entities = [
  new EntitySchema({
    name: 'car',
    columns: { id: { ...int, primary: true, generated: true }, name: text, plate: text, seats: int, fuel: text },
  }),
]
const RULES = {
  name: Length({ min: 2, max: 40 }),
  plate: Pattern(/^[A-Z]{2}-[A-Z]{2}-\d{3}$/),
  seats: Range({ min: 2, max: 9 }),
  fuel: OneOf(['petrol', 'diesel', 'electric']),
}
const mapping = new ConstraintMapping()
for (const [name, rule] of Object.entries(RULES)) mapping.type('car').property(name).constraint(NotNull(), rule)
const validatorFactory = buildValidatorFactory({ mappings: [mapping] })

/** The audit runs in a process of its own, so that the peak is its alone. */
export const measureAudit = () =>
  withPostgres('audit', async (connection) => {
    const dataSource = await new DataSource({ ...connection, entities, synchronize: true }).initialize()
    await dataSource.query(
      `INSERT INTO car (name, plate, seats, fuel)
       SELECT 'Car ' || i, 'DD-AB-123', i % 10, 'petrol' FROM generate_series(1, ${ROWS}) i`,
    )
    await dataSource.query('VACUUM ANALYZE car')
    await dataSource.destroy()
    execFileSync(process.execPath, [fileURLToPath(import.meta.url), connection.url], { stdio: 'inherit' })
  })

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const dataSource = await new DataSource({
    type: 'postgres',
    url: process.argv[2],
    entities,
    subscribers: [beanValidation({ validatorFactory })],
  }).initialize()
  const { constraints } = await explain(dataSource)
  const counts = constraints.flatMap(({ check }) => (check ? `count(*) FILTER (WHERE NOT (${check.expression}))` : []))
  const times = await race(
    { query: () => dataSource.query(`SELECT ${counts.join(', ')} FROM car`), audit: () => audit(dataSource) },
    { rounds: 3 },
  )
  await dataSource.destroy()
  printTable(
    `Audit of ${ROWS.toLocaleString('en')} rows on PostgreSQL, a fifth of them invalid`,
    ['One counting query, ms', 'audit', 'Peak memory, MB'],
    [
      [
        (times.query / 1e6).toFixed(0),
        ratio(times.audit, times.query),
        Math.round(process.resourceUsage().maxRSS / 1024),
      ],
    ],
  )
}
