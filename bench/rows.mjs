import { DataSource, EntitySchema } from 'typeorm'
import {
  beanValidation,
  buildValidatorFactory,
  ConstraintMapping,
  Exists,
  NotBlank,
  UniqueValue,
} from 'typeorm-bean-validation'
import { printTable, race, ratio } from './measure.mjs'
import { withPostgres } from './postgres.mjs'

const BATCH = 1000
const id = { type: 'int', primary: true, generated: true }

/** Both have the unique index and the foreign key, so that only the rules differ. */
function open(connection, hasRules) {
  const entities = [
    new EntitySchema({ name: 'owner', columns: { id, active: { type: 'boolean' } } }),
    new EntitySchema({
      name: 'page',
      columns: { id, slug: { type: 'varchar', unique: true }, title: { type: 'varchar' } },
      relations: { owner: { type: 'many-to-one', target: 'owner' } },
    }),
  ]
  const mapping = new ConstraintMapping()
  const page = mapping.type('page').property('title').constraint(NotBlank())
  if (hasRules)
    page
      .property('slug')
      .constraint(UniqueValue())
      .property('owner')
      .constraint(Exists({ where: { active: true } }))
  const subscribers = [beanValidation({ validatorFactory: buildValidatorFactory({ mappings: [mapping] }) })]
  return new DataSource({ ...connection, entities, subscribers, synchronize: true }).initialize()
}

export const measureRowRules = () =>
  withPostgres('rows', async (connection) => {
    const [plain, ruled] = [await open(connection, false), await open(connection, true)]
    await plain.query('INSERT INTO owner (active) SELECT true FROM generate_series(1, 100)')
    let serial = 0
    const batch = () =>
      Array.from({ length: BATCH }, (_, i) => ({
        slug: `page-${serial++}`,
        title: 'A page',
        owner: { id: (i % 100) + 1 },
      }))
    const rows = []
    for (const method of ['save', 'insert']) {
      const writing =
        ({ manager }) =>
        async (count) => {
          for (let i = 0; i < count; i++) await manager[method]('page', batch())
          return serial
        }
      const times = await race({ plain: writing(plain), ruled: writing(ruled) })
      rows.push([method, (times.plain / 1e6).toFixed(1), ratio(times.ruled, times.plain)])
    }
    await Promise.all([plain.destroy(), ruled.destroy()])
    printTable(
      `A batch of ${BATCH.toLocaleString('en')} new rows on PostgreSQL`,
      ['Write', 'Without the rules, ms', 'Under UniqueValue and Exists'],
      rows,
    )
  })
