import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  EventSubscriber,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm'
import { Assert, beanValidation, Max, Min, Transitions, withValidationOptions } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { outcomeOf } from '../../support/violations.js'

const MOVES: Record<string, string[]> = { draft: ['live', 'dead'], live: ['dead'], dead: [] }
const STATES = Object.keys(MOVES)

class Scored {
  @Column('int', { default: 1 })
  @Min(0)
  @Max(1, { groups: ['strict'] })
  @Assert(async (score) => (await nextTurn(), score !== 13))
  score!: number
}
@Entity('doc')
class Doc extends Scored {
  @PrimaryColumn('int') id!: number
  @Column('varchar', { default: 'draft' }) @Transitions(MOVES) state!: string
}
@Entity('entry')
class Entry extends Scored {
  @PrimaryGeneratedColumn() id!: number
}
@Entity('scrap')
class Scrap {
  @PrimaryColumn('int') @Min(0) id!: number
  @DeleteDateColumn() deletedAt!: Date
}

@EventSubscriber()
class Slow {
  beforeInsert = () => nextTurn()
  beforeUpdate = () => nextTurn()
}

const IDS = [1, 2, 3, 4, 5, 6]

/** Caches builders and value objects, so that the calls of a round that ask for the same one share a single object. */
function sharedThings(dataSource: DataSource) {
  const things = new Map<string, any>()
  const one = <T>(key: unknown[], make: () => T): T => {
    const name = JSON.stringify(key)
    if (!things.has(name)) things.set(name, make())
    return things.get(name)
  }
  const builder = () => dataSource.createQueryBuilder()
  const values = (content: object) => one(['values', content], () => ({ ...content }))
  return { dataSource, manager: dataSource.manager, one, builder, values }
}

type Method = (things: ReturnType<typeof sharedThings>, id: number, patch: any) => Promise<unknown>

const UPDATES: Record<string, Method> = {
  update: ({ manager, values }, id, patch) => manager.update(Doc, id, values(patch)),
  'update by criteria': ({ manager, values }, id, patch) => manager.update(Doc, values({ id }), values(patch)),
  'update in a transaction': ({ manager, values }, id, patch) =>
    manager.transaction((inner) => inner.update(Doc, values({ id }), values(patch))),
  save: ({ manager, values }, id, patch) => manager.save(Doc, values({ id, ...patch })),
  'one builder, executed again': ({ one, builder, values }, id, patch) =>
    one(['again', id, patch], () => builder().update(Doc).set(values(patch)).where({ id })).execute(),
  'one builder, with another parameter': ({ one, builder, values }, id, patch) =>
    one(['parameter', patch], () => builder().update(Doc).set(values(patch)).where('id = :id').useTransaction(true))
      .setParameter('id', id)
      .execute(),
  'one builder, with other values and criteria': ({ one, builder, values }, id, patch) =>
    one(['update'], () => builder().update(Doc))
      .set(values(patch))
      .where({ id })
      .execute(),
  'a clone': ({ one, builder, values }, id, patch) =>
    one(['original', patch], () => builder().update(Doc).set(values(patch)))
      .clone()
      .where({ id })
      .execute(),
}

/** These write only the score, to a table of its own. */
const INSERTS: Record<string, Method> = {
  insert: ({ builder, values }, _, patch) =>
    builder().insert().into(Entry).values(values(patch)).updateEntity(false).execute(),
  'one insert builder': ({ one, builder, values }, _, patch) =>
    one(['insert'], () => builder().insert().into(Entry).updateEntity(false))
      .values([values(patch)])
      .execute(),
}

const upsert: Method = ({ one, manager }, id, patch) =>
  manager.upsert(
    Doc,
    one(['row', id, patch], () => ({ id, ...patch })),
    ['id'],
  )

const REMOVALS: Record<string, Method> = {
  delete: ({ one, builder }, id) =>
    one(['delete'], () => builder().delete().from(Scrap).where('id = :id'))
      .setParameter('id', id)
      .execute(),
  softDelete: ({ manager, values }, id) => manager.softDelete(Scrap, values({ id })),
}

const METHODS: Record<string, Method> = { ...UPDATES, upsert, ...INSERTS, ...REMOVALS }

// Each row is asked to make one move only, however often, so that the order of the calls has no bearing on a verdict.
const rounds = fc.record({
  rows: fc.array(fc.record({ from: fc.constantFrom(...STATES), to: fc.constantFrom(...STATES) }), {
    minLength: IDS.length,
    maxLength: IDS.length,
  }),
  calls: fc.array(
    fc.record({
      method: fc.constantFrom(...Object.keys(METHODS)),
      id: fc.constantFrom(...IDS),
      score: fc.constantFrom(undefined, undefined, undefined, -1, 2, 13),
      isStrict: fc.boolean(),
    }),
    { minLength: 30, maxLength: 30 },
  ),
})

onEachDatabase((database) => {
  test.each([
    ['without', []],
    ['with', [Slow]],
  ])(
    'concurrent writes that share objects, criteria and builders get their own verdicts, %s listeners',
    async (_, others) => {
      // This mode adds no CHECKs, so the database cannot refuse a write that the validator has missed.
      const dataSource = await database.open(
        [Doc, Entry, Scrap],
        {},
        { subscribers: [beanValidation({ mode: 'callback' }), ...others] },
      )
      const { manager } = dataSource
      const seen = new Set<string>()

      for (const { rows, calls } of fc.sample(rounds, { seed: 20, numRuns: Number(process.env.SHARED_ROUNDS ?? 12) })) {
        for (const table of ['doc', 'entry', 'scrap']) await manager.query(`DELETE FROM ${table}`)
        await manager.insert(
          Doc,
          rows.map(({ from }, i) => ({ id: i + 1, state: from })),
        )
        await manager.insert(
          Scrap,
          IDS.map((id) => ({ id })),
        )

        const planned = calls.map(({ method, id, score, isStrict }) => {
          const { from, to } = rows[id - 1]!
          const moves = score === undefined && !(method in INSERTS)
          const patch = moves ? { state: to } : { score: score ?? 0 }
          const violations = [
            moves && from !== to && !MOVES[from]!.includes(to) && 'state: Transitions',
            score === -1 && 'score: Min',
            isStrict && score !== undefined && score > 1 && 'score: Max',
            score === 13 && 'score: Assert',
          ]
          // If another call has stored this score first, a save has nothing to check. An update is used in its place.
          const isOrderDependent = method === 'save' && score === 2 && isStrict
          return {
            method: isOrderDependent ? 'update' : method,
            id,
            patch,
            isStrict,
            alone: method in REMOVALS ? [] : violations.filter(Boolean),
          }
        })

        const things = sharedThings(dataSource)
        const verdicts = await Promise.all(
          planned.map(({ method, id, patch, isStrict }) =>
            outcomeOf(
              withValidationOptions({ groups: isStrict ? ['strict'] : [] }, () => METHODS[method]!(things, id, patch)),
            ),
          ),
        )
        expect(planned.map((call, i) => ({ ...call, alone: verdicts[i] }))).toEqual(planned)
        for (const { method, alone } of planned) seen.add(`${method} ${alone.length === 0}`)

        const accepted = planned.filter(({ alone }) => alone.length === 0)
        const isMoved = (id: number) =>
          accepted.some((call) => call.id === id && 'state' in call.patch && !(call.method in REMOVALS))
        const isRemoved = (id: number) => accepted.some((call) => call.id === id && call.method in REMOVALS)
        expect({
          states: (await manager.find(Doc, { order: { id: 'ASC' } })).map(({ state }) => state),
          scores: (await manager.find(Entry)).map(({ score }) => score).sort(),
          scraps: (await manager.find(Scrap, { order: { id: 'ASC' } })).map(({ id }) => id),
        }).toEqual({
          states: rows.map(({ from, to }, i) => (isMoved(i + 1) ? to : from)),
          scores: accepted.flatMap(({ method, patch }) => (method in INSERTS ? patch.score : [])).sort(),
          scraps: IDS.filter((id) => !isRemoved(id)),
        })
      }
      // Each method was both accepted and refused, but for removals, which no rule refuses.
      expect(seen.size).toBe(Object.keys(METHODS).length * 2 - Object.keys(REMOVALS).length)
    },
  )
})

onEachDatabase(
  (database) => {
    test('a builder inside common table expressions is judged as each statement has it', async () => {
      const dataSource = await database.open([Doc, Entry], { mode: 'callback' })
      await dataSource.manager.insert(Doc, { id: 1 })
      const nested = dataSource.createQueryBuilder().update(Doc).where({ id: 1 }).returning('id')
      const holding = (score: number) =>
        dataSource.createQueryBuilder().addCommonTableExpression(nested.set({ score }), 'w')
      const outers = [
        (score: number) => holding(score).insert().into(Entry).values({}).execute(),
        (score: number) => holding(score).select('*').from('w', 'w').execute(),
      ]
      for (const outer of outers) {
        expect(await Promise.all([5, -5].map((score) => outcomeOf(outer(score))))).toEqual([[], ['score: Min']])
        expect(await Promise.all([-5, 6].map((score) => outcomeOf(outer(score))))).toEqual([['score: Min'], []])
        expect(await dataSource.manager.find(Doc)).toMatchObject([{ score: 6 }])
      }
    })
  },
  ['postgres'],
)

onEachDatabase(
  (database) => {
    test("an update that locks its rows is undone together with its listeners' writes", async () => {
      @EventSubscriber()
      class Logging {
        beforeUpdate = ({ manager }: any) => manager.insert(Entry, {})
      }
      const { manager } = await database.open([Doc, Entry], {}, { subscribers: [beanValidation(), Logging] })
      await manager.insert(Doc, { id: 1, state: 'dead' })
      const outcome = await outcomeOf(manager.update(Doc, 1, { state: 'live' }))
      expect([outcome, await manager.count(Entry)]).toEqual([['state: Transitions'], 0])
    })
  },
  ['postgres', 'mariadb', 'mysql'],
)
