import { EntitySchema } from 'typeorm'
import { beanValidation } from 'typeorm-bean-validation'
import { inMemory } from './entities.mjs'
import { printTable, race, ratio } from './measure.mjs'

const ROWS = 1000

/** Two columns of each of these, with the value that a row gives it. */
const COLUMNS = [
  [{ type: 'varchar', length: 40 }, (i) => `Name ${i}`],
  [{ type: 'text' }, (i) => `A sentence about row ${i}, of the length that descriptions have.`],
  [{ type: 'int' }, (i) => i],
  [{ type: 'decimal', precision: 9, scale: 2 }, (i) => i / 4],
  [{ type: 'boolean' }, (i) => i % 2 === 0],
  [{ type: 'datetime' }, (i) => new Date(1.7e12 + i)],
  [{ type: 'date' }, (i) => `2020-01-${10 + (i % 22)}`],
  [{ type: 'simple-enum', enum: ['new', 'used'] }, () => 'used'],
  [{ type: 'uuid' }, (i) => `123e4567-e89b-12d3-a456-${String(i).padStart(12, '0')}`],
  [{ type: 'simple-json', nullable: true }, (i) => (i % 2 ? { tags: ['a', 'b'] } : null)],
].flatMap((column) => [column, column])

const byName = (pick) => Object.fromEntries(COLUMNS.map((column, i) => [`c${i}`, pick(column)]))

export async function measureColumns() {
  const entity = new EntitySchema({
    name: 'wide',
    columns: { id: { type: 'int', primary: true, generated: true }, ...byName(([definition]) => definition) },
  })
  const rows = Array.from({ length: ROWS }, (_, i) => byName(([, valueOf]) => valueOf(i)))
  const dataSources = {
    none: await inMemory({ entities: [entity] }).initialize(),
    columns: await inMemory({ entities: [entity], subscribers: [beanValidation({ columns: true })] }).initialize(),
  }
  const writer = (name) => async (count) => {
    let result
    for (let i = 0; i < count; i++)
      result = await dataSources[name].manager.insert(
        entity,
        rows.map((row) => ({ ...row })),
      )
    return result
  }
  const { none, columns } = await race(
    { none: writer('none'), columns: writer('columns') },
    { rounds: 61, beforeEach: (name) => dataSources[name].manager.clear(entity) },
  )
  for (const dataSource of Object.values(dataSources)) await dataSource.destroy()
  printTable(
    'Rules from the columns, on in-memory SQLite',
    ['Write', 'No plugin, ms', 'columns: true'],
    [['insert 1,000 rows of 20 columns', Math.round(none / 1e6), ratio(columns, none)]],
  )
}
