// A history is a random mix of concurrent writes. HISTORIES sets how many are run, and FIRST_HISTORY the first seed.
// A seed fixes the calls but not their timing, so a failure may not come back on every run.
import { EventSubscriber } from 'typeorm'
import { beanValidation } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { type History, runHistory } from './histories/history.js'
import { judge } from './histories/judge.js'
import { Doc, startLog } from './histories/table.js'

const COUNT = Number(process.env.HISTORIES ?? 150)
const FIRST = Number(process.env.FIRST_HISTORY ?? 1)

@EventSubscriber()
class Bystander {
  beforeUpdate() {
    return new Promise(setImmediate)
  }
}

const reportOf = ({ start, outcomes, log }: History) => [
  `start: ${JSON.stringify(start)}`,
  ...outcomes.map(
    ({ call, session: { way, isolation, isConcurrent }, error, isKept }) =>
      `${call.stamp} [${way}, ${isolation}${isConcurrent ? ', at once' : ''}] ${call.text}: ${error?.message ?? 'accepted'}${isKept ? '' : ', rolled back'}`,
  ),
  ...log.map((entry) => `log: ${JSON.stringify(entry)}`),
]

onEachDatabase((database) => {
  async function open(triggers: boolean) {
    // Every data source has the same options, or they would disagree on which indexes the table has.
    const options = { triggers, ddlVersion: 2 } as const
    const setUp = await database.open([Doc], options)
    await startLog(setUp, database.name)
    if (database.name === 'postgres') {
      // Each deadlock would otherwise take a second to be found. Only a superuser may change that.
      for (const setting of ['synchronous_commit = off', "deadlock_timeout = '10ms'"])
        await setUp.query(`ALTER DATABASE ${setUp.driver.database} SET ${setting}`).catch(() => undefined)
    }
    // With a subscriber, the transaction of an update begins before its listeners.
    const subscribers = [beanValidation(options), Bystander]
    return [await database.connect([Doc], options), await database.connect([Doc], {}, { subscribers })]
  }

  test.each(database.name === 'postgres' ? [false, true] : [false])(
    'concurrent writes keep the rules, with triggers: %s',
    async (triggers) => {
      const dataSources = await open(triggers)
      const tally: Record<string, number> = { accepted: 0, refused: 0 }
      const count = (what: string) => (tally[what] = (tally[what] ?? 0) + 1)
      const failures: string[] = []
      for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
        const history = await runHistory(seed, dataSources[seed % 2]!, database.name)
        const { faults, gaps } = judge(history, { database: database.name, triggers })
        for (const { error } of history.outcomes) count(!error ? 'accepted' : error.violations ? 'refused' : 'failed')
        for (const gap of gaps) count(`open: ${gap}`)
        const occurrences = faults.map((fault) => count(`fault: ${fault.replace(/ \(.*/, '')}`))
        if (occurrences.some((nth) => nth <= 2))
          failures.push([`seed ${seed}`, ...faults, ...reportOf(history)].join('\n'))
        database.queries.length = 0
      }
      if (process.env.HISTORIES)
        process.stderr.write(`${database.name}, triggers ${triggers}: ${JSON.stringify(tally)}\n`)
      expect(failures.join('\n\n')).toBe('')
      expect(Math.min(tally.accepted!, tally.refused!)).toBeGreaterThan(COUNT / 2)
    },
    120_000 + COUNT * 200,
  )
})
