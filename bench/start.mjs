// Each start is timed in a process of its own, since an application pays for it before V8 has optimised anything.
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm'
import * as bv from 'typeorm-bean-validation'
import { median, printTable, ratio } from './measure.mjs'

const ENTITIES = 300
const STARTS = 7

/** Each entity has four columns of each kind. `n` varies the limits, as they would vary between real entities. */
const KINDS = [
  (n) => [Column('varchar', { length: 200 }), bv.NotBlank(), bv.Size({ max: 20 + n })],
  (n) => [Column('int'), bv.Min(0), bv.Max(1000 + n)],
  (n) => [Column('varchar', { nullable: true }), bv.NotNull(), bv.Pattern(new RegExp(`[A-Z]{2}-\\d{1,${n + 1}}`))],
  (n) => [Column('decimal', { precision: 10, scale: 2 }), bv.Positive(), bv.DecimalMax(`${n + 1}.50`)],
  (n) => [Column('varchar'), bv.NotNull(), n % 2 ? bv.Email() : bv.OneOf(['draft', 'live', `state ${n}`])],
]

function entityOf(number) {
  const Class = Object.defineProperty(class {}, 'name', { value: `Entity${number}` })
  PrimaryGeneratedColumn()(Class.prototype, 'id')
  for (let i = 0; i < 20; i++)
    for (const decorator of KINDS[i % KINDS.length]((number + i) % 100)) decorator(Class.prototype, `column${i}`)
  Entity()(Class)
  return Class
}

export function measureStart() {
  const databases = { SQLite: { type: 'better-sqlite3', database: ':memory:' } }
  if (process.env.POSTGRES_URL) databases.PostgreSQL = { type: 'postgres', url: process.env.POSTGRES_URL }
  const rows = Object.entries(databases).map(([name, connection]) => {
    const start = (side) =>
      Number(execFileSync(process.execPath, [fileURLToPath(import.meta.url), side, JSON.stringify(connection)]))
    const times = Array.from({ length: STARTS }, () => [start('none'), start('plugin')])
    const [none, plugin] = [0, 1].map((side) => median(times.map((pair) => pair[side])))
    return [name, Math.round(none), Math.round(plugin), ratio(plugin, none)]
  })
  printTable(
    `initialize() with ${ENTITIES} entities of 20 columns and 40 rules`,
    ['Database', 'No plugin, ms', 'With it, ms', 'Ratio'],
    rows,
  )
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const dataSource = new DataSource({
    ...JSON.parse(process.argv[3]),
    entities: Array.from({ length: ENTITIES }, (_, number) => entityOf(number)),
    subscribers: process.argv[2] === 'plugin' ? [bv.beanValidation()] : [],
  })
  const start = performance.now()
  await dataSource.initialize()
  console.log(String(performance.now() - start))
  await dataSource.destroy()
}
