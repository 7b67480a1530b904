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
  Pattern,
  Range,
} from 'typeorm-bean-validation'
import { printTable, race, ratio } from './measure.mjs'
import { withPostgres } from './postgres.mjs'

/** For each table: its number of rows, and the SQL that gives row `i` its seats. A valid row has from 2 to 9. */
const TABLES = {
  '300,000 rows, one in 10,000 invalid': [300_000, 'CASE WHEN i % 10000 = 0 THEN 0 ELSE 4 END'],
  'A million rows, a fifth of them invalid': [1_000_000, 'i % 10'],
}
const [text, int] = [{ type: 'varchar' }, { type: 'int' }]
const entities = [
  new EntitySchema({
    name: 'car',
    columns: { id: { ...int, primary: true, generated: true }, name: text, plate: text, seats: int, fuel: text },
  }),
]
const RULES = {
  name: Length({ min: 2, max: 40 }),
  plate: Pattern(/^[A-Z]+-[A-Z]+-\d+$/),
  seats: Range({ min: 2, max: 9 }),
}
const mapping = new ConstraintMapping()
for (const [name, rule] of Object.entries(RULES)) mapping.type('car').property(name).constraint(NotNull(), rule)
const validatorFactory = buildValidatorFactory({ mappings: [mapping] })

/** The audit runs in a process of its own, so that the peak is its alone. */
export const measureAudit = () =>
  withPostgres('audit', async (connection) => {
    const dataSource = await new DataSource({ ...connection, entities, synchronize: true }).initialize()
    const rows = []
    for (const [title, [count, seats]] of Object.entries(TABLES)) {
      await dataSource.query(
        `TRUNCATE car; INSERT INTO car (name, plate, seats, fuel)
         SELECT 'Car ' || i, 'DD-AB-123', ${seats}, 'petrol' FROM generate_series(1, ${count}) i`,
      )
      await dataSource.query('VACUUM ANALYZE car')
      rows.push([
        title,
        ...JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), connection.url])),
      ])
    }
    await dataSource.destroy()
    printTable('Audit on PostgreSQL', ['Table', 'One counting query, ms', 'audit', 'Peak memory, MB'], rows)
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
    { rounds: 7 },
  )
  await dataSource.destroy()
  const peak = Math.round(process.resourceUsage().maxRSS / 1024)
  console.log(JSON.stringify([(times.query / 1e6).toFixed(0), ratio(times.audit, times.query), peak]))
}
