import { Column, Entity, type EntityManager, EventSubscriber, PrimaryColumn } from 'typeorm'
import { beanValidation, Min, Transitions } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { outcomeOf } from '../../support/violations.js'

@Entity('doc')
class Doc {
  @PrimaryColumn('int') id!: number
  @Column('varchar') @Transitions({ draft: ['live', 'dead'] }) state!: string
}

@Entity('note')
class Note {
  @PrimaryColumn('int') id!: number
  @Column('int') @Min(0) rank!: number
}

type Write = (manager: EntityManager) => Promise<unknown>

onEachDatabase(
  (database) => {
    async function onOneRunner<T>(
      work: (manager: EntityManager) => Promise<T>,
      entities: unknown[] = [Doc, Note],
      extra?: object,
    ) {
      const dataSource = await database.open(entities, {}, extra)
      if (entities.includes(Doc)) await dataSource.query("INSERT INTO doc VALUES (1, 'dead'), (2, 'draft')")
      const runner = dataSource.createQueryRunner()
      const result = await work(runner.manager).finally(() => runner.release())
      return { result, notes: await dataSource.manager.count(Note) }
    }
    const later = async (ticks: number, write: () => Promise<unknown>) => {
      for (let i = 0; i < ticks; i++) await new Promise(setImmediate)
      return write()
    }
    const OTHERS: ((manager: EntityManager, id: number) => Promise<unknown>)[] = [
      (m, id) => m.insert(Note, { id, rank: 0 }),
      (m, id) => m.save(Note, { id, rank: 0 }),
      (m, id) => m.query(`INSERT INTO note VALUES (${id}, 0)`),
    ]

    test.each<[string, Write, string, unknown[]]>([
      ['update', (m) => m.update(Doc, 1, { state: 'live' }), 'state: Transitions', [Doc, Note]],
      ['upsert', (m) => m.upsert(Doc, { id: 1, state: 'live' }, ['id']), 'state: Transitions', [Doc, Note]],
      ['save', (m) => m.save(Doc, { id: 1, state: 'live' }), 'state: Transitions', [Doc, Note]],
      ['save under an ordinary rule', (m) => m.save(Note, { id: 0, rank: -1 }), 'rank: Min', [Note]],
    ])("a refused %s undoes no other call's write", async (_, write, violation, entities) => {
      const { result, notes } = await onOneRunner(async (manager) => {
        const outcomes = new Set<string>()
        for (let ticks = 0; ticks < 10; ticks++) {
          const others = OTHERS.map((other, i) => later(ticks * ticks, () => other(manager, 1 + ticks * 3 + i)))
          outcomes.add((await Promise.all([outcomeOf(write(manager)), ...others]))[0].join())
        }
        return [...outcomes]
      }, entities)
      expect([result, notes]).toEqual([[violation], 30])
    })

    test('a transaction that the caller has begun with SQL is not committed', async () => {
      const { notes } = await onOneRunner(async (manager) => {
        await manager.query('BEGIN')
        await manager.insert(Note, { id: 1, rank: 0 })
        await manager.update(Doc, 2, { state: 'live' })
        await manager.query('ROLLBACK')
      })
      expect(notes).toBe(0)
    })

    test.each([false, true])(
      "another call's failing read undoes no update, with a subscriber: %s",
      async (hasSubscriber) => {
        @EventSubscriber()
        class Idle {
          beforeUpdate() {}
        }
        const states = new Set()
        const work: Write = async (manager) => {
          for (let reads = 0; reads < 6; reads++) {
            await manager.query("UPDATE doc SET state = 'draft'")
            const failing = async () => {
              for (let i = 0; i < reads; i++) await manager.query('SELECT 1')
              await manager.query('SELECT * FROM missing').catch(() => undefined)
            }
            await Promise.all([manager.update(Doc, 2, { state: 'live' }), failing()])
            states.add((await manager.findOneByOrFail(Doc, { id: 2 })).state)
          }
        }
        await onOneRunner(work, [Doc, Note], { subscribers: [beanValidation(), ...(hasSubscriber ? [Idle] : [])] })
        expect([...states]).toEqual(['live'])
      },
    )

    test.each([false, true])(
      'of two moves, the second is judged after the first, in a transaction: %s',
      async (inTransaction) => {
        const move = (manager: EntityManager) =>
          Promise.all(
            [manager.update(Doc, 2, { state: 'live' }), manager.save(Doc, { id: 2, state: 'dead' })].map(outcomeOf),
          )
        const { result } = await onOneRunner((manager) => (inTransaction ? manager.transaction(move) : move(manager)))
        expect(result.flat()).toEqual(['state: Transitions'])
      },
    )

    test('a listener may write, and may wait for a read that was begun outside its call', async () => {
      let askToRead!: () => void
      let read!: Promise<unknown>
      @EventSubscriber()
      class Noting {
        async afterUpdate({ manager }: any) {
          askToRead()
          await Promise.all([read, manager.save(Note, { id: 1, rank: 0 }), manager.insert(Note, { id: 2, rank: 0 })])
        }
      }
      const work: Write = (manager) => {
        read = new Promise<void>((resolve) => (askToRead = resolve)).then(() => manager.count(Doc))
        return manager.transaction((own) => own.save(Doc, { id: 2, state: 'live' }))
      }
      expect((await onOneRunner(work, [Doc, Note], { subscribers: [beanValidation(), Noting] })).notes).toBe(2)
    })
  },
  ['postgres', 'mariadb', 'mysql'],
)
