// A walk is a random series of edits and migrations, which walk/walk.ts describes. WALKS sets how many walks are run,
// and FIRST_WALK the first seed.
import { onEachDatabase } from '../../support/databases.js'
import { entitiesOf } from './walk/model.js'
import { type Setting, Walk } from './walk/walk.js'

const COUNT = Number(process.env.WALKS ?? 20)
const FIRST = Number(process.env.FIRST_WALK ?? 1)

onEachDatabase((database) => {
  test(
    'migrations from two branches keep every row, and leave to TypeORM what is its own',
    async () => {
      const twin = await database.another()
      const optionsFor = (isFresh?: boolean) => ({ dropSchema: isFresh, synchronize: isFresh, poolSize: 1 })
      const setting: Setting = {
        family: database.family,
        connect(model, isFresh) {
          const { entities, validatorFactory } = entitiesOf(model)
          return database.connect(entities, { validatorFactory }, optionsFor(isFresh))
        },
        connectTwin: (model, isFresh) =>
          database.create({ ...twin, entities: entitiesOf(model).entities, ...optionsFor(isFresh) }).initialize(),
      }

      const tally: Record<string, number> = {}
      const failures: string[] = []
      for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
        const walk = new Walk(seed, setting)
        await walk.run().catch((error) => failures.push([`seed ${seed}: ${error.message}`, ...walk.story].join('\n')))
        for (const outcome of walk.outcomes) tally[outcome] = (tally[outcome] ?? 0) + 1
        await database.closeAll()
      }
      if (process.env.WALKS) {
        const seeds = failures.map((failure) => /\d+/.exec(failure)![0])
        process.stderr.write(
          `${database.name}: ${JSON.stringify(tally)}, ${seeds.length} faults ${seeds.slice(0, 30)}\n`,
        )
      }
      if (failures.length > 0) throw new Error(failures.slice(0, 10).join('\n\n'))
      // A walk that was always refused would prove nothing.
      expect(tally['whole walk']).toBeGreaterThanOrEqual(Math.floor(COUNT / 3))
    },
    120_000 + COUNT * 5000,
  )
})
