import { inspect } from 'node:util'
import * as cv from 'class-validator'
import fc from 'fast-check'
import { Column, type DataSource, Entity, PrimaryColumn, QueryFailedError } from 'typeorm'
import { audit, buildValidatorFactory, ConstraintViolationException, NotNull } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { FAMILIES, valuesFor } from '../../support/column-samples.js'
import { onEachDatabase } from '../../support/databases.js'

const CASES = Number(process.env.STAYS_VALID_CASES ?? 1000)
const SEED = Number(process.env.STAYS_VALID_SEED ?? 10)
const TABLES = Math.max(50, Math.round(CASES / 100))
const TABLES_AT_ONCE = 25

type Write = (dataSource: DataSource, entity: any, id: number, value: unknown) => Promise<unknown>

const INSERTS: Write[] = [
  ({ manager }, entity, id, value) => manager.save(entity, { id, value }),
  ({ manager }, entity, id, value) => manager.insert(entity, { id, value }),
  ({ manager }, entity, id, value) => manager.upsert(entity, { id, value }, ['id']),
  (dataSource, entity, id, value) =>
    dataSource.createQueryBuilder().insert().into(entity).values({ id, value }).orIgnore().execute(),
]
const UPDATES: Write[] = [
  ({ manager }, entity, id, value) => manager.save(entity, { id, value, note: 'saved' }),
  ({ manager }, entity, id, value) => manager.update(entity, { id }, { value, note: 'updated' }),
]

function entityOf(name: string, column: object, rules: (() => any)[]) {
  const type = { [name]: class {} }[name]!
  Entity(name)(type)
  PrimaryColumn('int')(type.prototype, 'id')
  Column('varchar', { nullable: true })(type.prototype, 'note')
  for (const decorate of [Column(column as any), ...rules.map((rule) => rule())]) decorate(type.prototype, 'value')
  return type
}

onEachDatabase((database) => {
  const tables = fc
    .constantFrom(...Object.values(FAMILIES), FAMILIES.text!, FAMILIES.number!, FAMILIES.number!, FAMILIES.temporal!)
    .chain((family) =>
      fc.record({
        column: fc.constantFrom(...family.columns(database.family)),
        nullable: fc.boolean(),
        presence: fc.subarray([NotNull, cv.IsOptional], { maxLength: 1 }),
        rules: fc.subarray(family.rules, { maxLength: 2 }),
        cases: fc.array(fc.record({ value: valuesFor(family), method: fc.nat(INSERTS.length + UPDATES.length - 1) }), {
          minLength: CASES / TABLES,
          maxLength: CASES / TABLES,
        }),
      }),
    )

  test(
    'a write is refused on its property, or its row is loaded, audited and saved again as valid',
    async () => {
      const drawn = fc.sample(tables, { seed: SEED, numRuns: TABLES })
      const tally = { accepted: 0, refused: 0, leftToTheDatabase: 0 }
      const faults: string[] = []

      for (let start = 0; start < drawn.length; start += TABLES_AT_ONCE) {
        const columns = start % (2 * TABLES_AT_ONCE) === 0
        const batch = drawn.slice(start, start + TABLES_AT_ONCE).map((table, i) => ({
          ...table,
          entity: entityOf(`t${i}`, { ...table.column, nullable: table.nullable }, [...table.presence, ...table.rules]),
        }))
        const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator()] })
        const dataSource = await database.open(
          batch.map(({ entity }) => entity),
          { columns, validatorFactory },
        )
        const { manager } = dataSource

        for (const { entity, cases, ...table } of batch) {
          let lastId: number | undefined
          for (const [i, { value, method }] of cases.entries()) {
            const fault = (what: unknown) =>
              faults.push(
                inspect(
                  { ...table, rules: table.rules.map(String), columns, value, method, what: String(what) },
                  { breakLength: Infinity, compact: 9 },
                ),
              )
            const isUpdate = method >= INSERTS.length && lastId !== undefined
            const id = isUpdate ? lastId! : i
            const stored = () => manager.query(`SELECT * FROM ${entity.name} WHERE id = ${id}`)
            const before = await stored()
            const write = isUpdate ? UPDATES[method - INSERTS.length]! : INSERTS[method % INSERTS.length]!
            const error = await write(dataSource, entity, id, value).then(
              () => undefined,
              (reason) => reason,
            )

            if (error) {
              const isOnProperty =
                error instanceof ConstraintViolationException &&
                error.violations.every(({ path }) => path[0] === 'value')
              // Without `columns`, nothing is promised for a column that has no rule, nor for a spelling that only the server can judge.
              const isExcused =
                !columns &&
                (error instanceof QueryFailedError || (table.rules.length === 0 && table.presence[0] !== NotNull))
              if (isOnProperty) tally.refused++
              else if (isExcused) tally.leftToTheDatabase++
              else fault(error)
              if (inspect(await stored()) !== inspect(before)) fault('a refused write changed the row')
              continue
            }
            tally.accepted++
            if ((await stored()).length === 0) continue
            lastId = id
            if (!columns && table.rules.length === 0 && table.presence[0] !== NotNull) continue
            await manager
              .findOneBy<any>(entity, { id })
              .then((loaded) => manager.save(Object.assign(loaded, { note: `again ${i}` })))
              .catch(fault)
          }
        }
        faults.push(
          ...(await audit(dataSource)).findings.map((finding) =>
            inspect([finding, batch[Number(finding.entity.slice(1))]!.column], { breakLength: Infinity }),
          ),
        )
        await dataSource.destroy()
      }

      if (process.env.STAYS_VALID_CASES) process.stdout.write(`${database.name}: ${inspect(tally)}\n`)
      expect(faults).toEqual([])
      expect(Math.min(tally.accepted, tally.refused)).toBeGreaterThan(CASES / 5)
    },
    CASES * 120,
  )
})
