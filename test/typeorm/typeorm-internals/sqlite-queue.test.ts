import { EventEmitter, once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { Column, type DataSource, Entity, type EntityManager, ManyToOne, PrimaryGeneratedColumn } from 'typeorm'
import { ConstraintViolationException, Min, withValidationOptions } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { lines, refusalOf, refused } from '../../support/violations.js'

@Entity()
class Line {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') text!: string
  @Column('int', { default: 1 }) @Min(1) size!: number
  @ManyToOne(() => Line) next!: Line
}

const texts = async ({ manager }: DataSource) =>
  (await manager.find(Line, { order: { id: 'ASC' } })).map(({ text }) => text)

/** Runs jobs in the asynchronous context of the place where it was made, as a stream or an emitter does. */
function elsewhere() {
  const jobs = new EventEmitter()
  void (async () => {
    for (;;) (await once(jobs, 'job'))[0]()
  })()
  return <T>(job: () => Promise<T>) =>
    sleep(0).then(() => new Promise<T>((resolve) => jobs.emit('job', () => resolve(job()))))
}

onEachDatabase(
  (database) => {
    const open = (timeout = 2000, extra?: object) => database.open([Line], { queueSqliteWrites: { timeout } }, extra)

    test('a transaction that is opened by hand does not undo one that is under way', async () => {
      const dataSource = await open()
      const first = dataSource.transaction((manager) => manager.save(Line, { text: 'a' }).then(() => sleep(30)))
      await sleep(10)
      const runner = dataSource.createQueryRunner()
      await runner.startTransaction()
      expect(await refused(runner.manager.save(Line, { text: 'bad', size: 0 }))).toEqual(['size: Min'])
      await Promise.all([first, runner.rollbackTransaction()])
      expect(await texts(dataSource)).toEqual(['a'])
    })

    test.each<[string, (manager: EntityManager) => Promise<unknown>]>([
      ['save', (manager) => manager.save(Line, { text: 'b' })],
      ['a repository', (manager) => manager.getRepository(Line).insert({ text: 'b' })],
      ['a builder', (manager) => manager.createQueryBuilder().clone().update(Line).set({ text: 'b' }).execute()],
      ['the relation builder', (manager) => manager.createQueryBuilder().relation(Line, 'next').of(1).set(1)],
      ['raw SQL', (manager) => manager.query('DELETE FROM line')],
      ['a nested transaction', (manager) => manager.transaction((inner) => inner.clear(Line))],
    ])("a transaction's own manager is recognised in any context: %s", async (_, write) => {
      const dataSource = await open()
      const run = elsewhere()
      await dataSource.manager.insert(Line, { text: 'a' })
      const transaction = dataSource.transaction(async (manager) => {
        await run(() => write(manager))
        await manager.insert(Line, { text: 'bad', size: 0 })
      })
      expect(await refused(transaction)).toEqual(['size: Min'])
      expect(await dataSource.manager.find(Line, { relations: { next: true } })).toMatchObject([
        { text: 'a', next: null },
      ])
    })

    test.each([false, true])("so is an event's manager (within a transaction: %s)", async (isWithin) => {
      const dataSource = await open()
      const run = elsewhere()
      dataSource.subscribers.push({
        afterInsert: async ({ entity, manager }: any) =>
          entity.text === 'a' && run(() => manager.insert(Line, { text: 'b' })),
      } as any)
      const save = (manager: EntityManager) => manager.save(Line, { text: 'a' })
      await (isWithin ? dataSource.transaction(save) : save(dataSource.manager))
      expect(await texts(dataSource)).toEqual(['a', 'b'])
    })

    test('also after an earlier subscriber of that event has started a write', async () => {
      const dataSource = await open()
      const run = elsewhere()
      const on = (write: (manager: EntityManager) => Promise<unknown>): any => ({
        afterInsert: async ({ entity, manager }: any) => entity.text === 'a' && write(manager),
      })
      dataSource.subscribers.push(
        on((manager) => manager.insert(Line, { text: 'b' })),
        on((manager) => run(() => manager.insert(Line, { text: 'c' }))),
      )
      await dataSource.manager.save(Line, { text: 'a' })
      expect(await texts(dataSource)).toEqual(['a', 'b', 'c'])
    })

    test.each(['SELECT 1', ' /* why */ with one as (select 1) select * from one', 'PRAGMA table_info(line)'])(
      '%s does not queue',
      async (sql) => {
        const dataSource = await open()
        const read = sleep(5).then(() => dataSource.query(sql))
        expect(await dataSource.transaction(() => read)).not.toHaveLength(0)
      },
    )

    test.each(['insert', 'save'] as const)(
      'a long chain of %ss that listeners start and do not await lets others in',
      async (method) => {
        const dataSource = await open()
        const LINKS = 3000
        const write = (row: object): Promise<unknown> => (dataSource.manager as any)[method](Line, row)
        const ended = new Promise<void>((resolve) =>
          dataSource.subscribers.push({
            afterInsert({ entity: { text, size } }: any) {
              if (text === 'chain') void (size < LINKS ? write({ text, size: size + 1 }) : resolve())
            },
          }),
        )
        await write({ text: 'chain', size: 1 })
        await dataSource.manager.insert(Line, { text: 'other' })
        await ended
        expect((await texts(dataSource)).indexOf('other')).toBeLessThan(20)
      },
    )

    test('a scope outlasts the turns taken inside it, and a turn those of another data source', async () => {
      const [first, second] = [await open(), await open(2000, { database: ':memory:' })]
      const messages = await withValidationOptions({ locale: 'de' }, async () => {
        await first.transaction(async () => {
          await second.transaction((manager) => manager.insert(Line, { text: 'second' }))
          await first.manager.insert(Line, { text: 'first' })
        })
        await sleep(1)
        return lines((await refusalOf(first.manager.insert(Line, { text: 'bad', size: 0 }))).violations)
      })
      expect(messages).toEqual(['size: muss mindestens 1 betragen'])
      expect([await texts(first), await texts(second)]).toEqual([['first'], ['second']])
    })

    test('a deadlock ends in an error that names the option, and later writes work', async () => {
      const dataSource = await open(50)
      const outside = sleep(5).then(() => dataSource.manager.insert(Line, { text: 'outside' }))
      await expect(dataSource.transaction(() => outside)).rejects.toThrow(/50 ms.*queueSqliteWrites/)
      await dataSource.manager.insert(Line, { text: 'later' })
      expect(await texts(dataSource)).toEqual(['later'])
    })

    test('a holder that keeps running statements is waited for, and one that is silent for 3 s is logged', async () => {
      const dataSource = await open(3600)
      const log = jest.spyOn(dataSource.logger, 'log')
      const waiting = sleep(5).then(() => dataSource.manager.insert(Line, { text: 'waited' }))
      await dataSource.transaction(async (manager) => {
        await sleep(700)
        await manager.count(Line)
        await sleep(3200)
      })
      await waiting
      expect(log.mock.calls).toEqual([['warn', expect.stringContaining('queueSqliteWrites')]])
      log.mockRestore()
    })

    test('in random mixes of writes, transactions, listeners and refusals, exactly the accepted rows are stored', async () => {
      const dataSource = await open(20_000)
      const run = elsewhere()
      const { step } = fc.letrec((tie) => ({
        step: fc.record({
          way: fc.constantFrom('save', 'insert', 'unchecked', 'transaction'),
          isValid: fc.nat(3).map(Boolean),
          delay: fc.nat(2),
          /** Whether the steps inside lose the asynchronous context, or else use the data source's manager. */
          via: fc.constantFrom('own manager', 'elsewhere', 'global manager'),
          /** Whether a listener starts a transaction that is refused, and does not wait for it. */
          startsStray: fc.boolean(),
          inside: fc.oneof({ maxDepth: 2 }, fc.constant([]), fc.array(tie('step'), { maxLength: 3 })),
        }),
      }))
      const strays: Promise<unknown>[] = []
      dataSource.subscribers.push({
        beforeInsert({ entity }: any) {
          if (!entity.startsStray) return
          strays.push(
            refused(
              dataSource.transaction((manager) =>
                manager.insert(Line, { text: 'stray' }).then(() => manager.insert(Line, { text: 'stray', size: 0 })),
              ),
            ),
          )
        },
      })

      let serial = 0
      /** Gives the rows that the step has left. */
      const take = async (
        { way, isValid, delay, via, startsStray, inside }: any,
        manager: EntityManager,
      ): Promise<string[]> => {
        const row = { text: `row ${++serial}`, size: isValid ? 1 : 0, startsStray }
        const write = async () => {
          if (way !== 'transaction')
            return (
              way === 'insert' ? manager.insert(Line, row) : manager.save(Line, row, { listeners: way === 'save' })
            ).then(() => [])
          return manager.transaction(async (own) => {
            const left: string[] = []
            for (const inner of inside) {
              left.push(
                ...(await (via === 'elsewhere'
                  ? run(() => take(inner, own))
                  : take(inner, via === 'own manager' ? own : dataSource.manager))),
              )
            }
            await own.save(Line, row)
            return left
          })
        }
        await sleep(delay)
        return write().then(
          (left) => [...left, row.text],
          (error) => (error instanceof ConstraintViolationException ? [] : Promise.reject(error)),
        )
      }
      const accepted = await Promise.all(
        fc.sample(step, { seed: 11, numRuns: 600 }).map((drawn) => take(drawn, dataSource.manager)),
      )
      await Promise.all(strays)
      expect(accepted.flat().length).toBeGreaterThan(400)
      expect((await texts(dataSource)).sort()).toEqual(accepted.flat().sort())
    })
  },
  ['sqlite'],
)
