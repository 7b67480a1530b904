// Under whitelist, saving a parsed body must change no stored row but the one that the request is for. This draws random
// entities and bodies to try that. `MODELS=300 npx jest hostile-bodies` draws more.
import type { DataSource } from 'typeorm'
import { ConstraintViolationException } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { piped } from '../../support/parsing.js'
import { randomOf } from '../../support/random.js'
import { drawBody } from './hostile-bodies/bodies.js'
import { drawModel, isHeldByTarget, isToMany, keyOf, type Model } from './hostile-bodies/model.js'

jest.mock('@nestjs/common', () => jest.requireActual('../../support/nest-common.js'))
jest.mock('@nestjs/core', () => ({}))

const MODELS = Number(process.env.MODELS ?? 12)
const BODIES = 50

/** Stores two holders, each with a row of its own in every relation. Updates are meant for the first holder. */
async function seed({ manager }: DataSource, { Holder, key, relations }: Model) {
  for (const n of [1, 2]) {
    for (const relation of relations) await manager.insert(relation.Target, keyOf(relation.key, n))
    const related = relations.map((relation) => [
      relation.name,
      isToMany(relation) ? [keyOf(relation.key, n)] : keyOf(relation.key, n),
    ])
    await manager.insert(Holder, { ...keyOf(key, n), title: 'stored' })
    await manager.save(Holder, { ...keyOf(key, n), ...Object.fromEntries(related) })
  }
}

type Row = { table: string; values: any }

async function rowsOf(dataSource: DataSource): Promise<Row[]> {
  const rows: Row[] = []
  for (const { tableName: table } of dataSource.entityMetadatas)
    for (const values of await dataSource.query(`SELECT * FROM ${dataSource.driver.escape(table)}`))
      rows.push({ table, values })
  return rows
}

/** Lists the rows that a save has changed or written although they do not belong to the holder with `ownId`. */
function trespasses(before: Row[], after: Row[], ownId: unknown, { Holder, relations }: Model): string[] {
  const [was, is] = [before, after].map((rows) => new Set(rows.map((row) => JSON.stringify(row))))
  const holderOf = ({ table, values }: Row) => {
    if (table === Holder.name) return values.id
    return Object.entries(values).find(([column]) => /holderId$/i.test(column))?.[1]
  }
  const isChild = ({ table }: Row) =>
    relations.some((relation) => relation.Target.name === table && isHeldByTarget(relation))
  // An update may let go of its own children, and change nothing else about them.
  const isReleased = (row: Row) => is!.has(JSON.stringify({ ...row, values: { ...row.values, holderId: null } }))
  const mayGo = (row: Row) => holderOf(row) === ownId && (!isChild(row) || isReleased(row))
  const mayCome = (row: Row) => [ownId, null, undefined].includes(holderOf(row)) && !row.values.secret
  return [
    ...before
      .filter((row) => !is!.has(JSON.stringify(row)) && !mayGo(row))
      .map((row) => `changed ${JSON.stringify(row)}`),
    ...after
      .filter((row) => !was!.has(JSON.stringify(row)) && !mayCome(row))
      .map((row) => `wrote ${JSON.stringify(row)}`),
  ]
}

onEachDatabase((database) => {
  let saved = 0

  test.each(Array.from({ length: MODELS }, (_, i) => i + 1))('model %i', async (number) => {
    const random = randomOf(number)
    const model = drawModel(random, `${database.name[1]}${database.name[2]}${number}`)
    const dataSource = await database.open(model.entities, { columns: true })
    await seed(dataSource, model)
    const repository = dataSource.getRepository<any>(model.Holder)
    const ownKey = model.isUpdate ? keyOf(model.key, 1) : {}

    const faults: unknown[] = []
    let before = await rowsOf(dataSource)
    for (let i = 0; i < BODIES; i++) {
      const body = drawBody(random, model)
      const options = { whitelist: true, transform: random.chance(0.5) }
      const isCreated = random.chance(0.5)
      let ownId: unknown
      try {
        const values = { ...ownKey, ...(await piped(model.Request, body, options)) }
        const { id } = await repository.save(isCreated ? repository.create(values) : values)
        ownId =
          ownKey.id ??
          (before.some(({ table, values }) => table === model.Holder.name && values.id === id) ? 'none' : id)
        saved++
      } catch (error) {
        if (!(error instanceof ConstraintViolationException)) faults.push([String(error), body, options])
      }
      const after = await rowsOf(dataSource)
      faults.push(...trespasses(before, after, ownId ?? 'none', model).map((fault) => [fault, body, options]))
      before = after
    }
    const relations = model.relations.map(({ name, kind, key, cascade }) => `${name} ${kind} ${key} ${cascade}`)
    expect(faults.map((fault) => JSON.stringify([fault, relations]))).toEqual([])
  })

  // If nearly every body were refused, the tests above would prove nothing.
  test('a fair share of the bodies was saved', () => expect(saved).toBeGreaterThan((MODELS * BODIES) / 4))
})
