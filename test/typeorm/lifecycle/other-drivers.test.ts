import { DataSource } from 'typeorm'
import { beanValidation } from 'typeorm-bean-validation'
import { Car } from '../../support/car.js'

/** Starts the plugin twice as TypeORM's tools do, with no connection, and gives the warnings. */
async function warningsFor(type: string, options: object, dataSourceOptions?: (warnings: string[]) => object) {
  const warnings: string[] = []
  const printing = jest.spyOn(console, 'warn').mockImplementation((message) => warnings.push(`console: ${message}`))
  const dataSource: any = new DataSource({
    type,
    entities: [Car],
    subscribers: [beanValidation(options)],
    ...dataSourceOptions?.(warnings),
  } as any)
  await dataSource.buildMetadatas()
  await dataSource.buildMetadatas()
  printing.mockRestore()
  return warnings
}

const LACKS = 'typeorm-bean-validation has no SQL dialect for the driver "cockroachdb": '
const NO_CHECKS = 'the schema gets NOT NULL and no CHECKs, so other rules do not hold for raw SQL (see applyToDdl)'
const NO_ERRORS = 'database errors do not become violations (see translateErrors)'

test.each([
  [{}, [`console: ${LACKS}${NO_CHECKS}; ${NO_ERRORS}.`]],
  [
    { mode: 'callback', columns: true },
    [`console: ${LACKS}${NO_ERRORS}; columns get NotNull and no Fits (see columns).`],
  ],
  [{ applyToDdl: false, translateErrors: 'none' }, []],
  [{ mode: 'none' }, []],
])('with %j, a driver that has no dialect gets one warning that lists what it lacks', async (options, expected) => {
  expect(await warningsFor('cockroachdb', options)).toEqual(expected)
})

test("the warning goes to the application's logger, if it has one", async () => {
  const withLogger = (warnings: string[]) => ({
    logger: { log: (level: string, message: string) => warnings.push(`${level}: ${message}`) },
  })
  expect(await warningsFor('cockroachdb', { applyToDdl: false }, withLogger)).toEqual([`warn: ${LACKS}${NO_ERRORS}.`])
})

test('a driver that has a dialect gets no warning', async () => {
  expect(await warningsFor('postgres', { columns: true })).toEqual([])
})
