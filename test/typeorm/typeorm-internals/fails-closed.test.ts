// Each test makes TypeORM bypass one of our hooks, as a later version of it might. No invalid write may then be stored.
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import {
  Column,
  DeleteDateColumn,
  DeleteQueryBuilder,
  Entity,
  InsertQueryBuilder,
  PrimaryColumn,
  QueryBuilder,
  SelectQueryBuilder,
  UpdateQueryBuilder,
} from 'typeorm'
import {
  Assert,
  AssertFalse,
  Min,
  Size,
  Transitions,
  ValidationException,
  withValidationOptions,
} from 'typeorm-bean-validation'
import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor.js'
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js'
import { SoftDeleteQueryBuilder } from 'typeorm/query-builder/SoftDeleteQueryBuilder.js'
import { onEachDatabase } from '../../support/databases.js'
import { broken } from '../../support/violations.js'

const { version } = JSON.parse(readFileSync(join(dirname(require.resolve('typeorm')), 'package.json'), 'utf8'))

@Entity('parcel')
class Parcel {
  @PrimaryColumn('int') id!: number
  @Column('int', { default: 1 }) @Min(1) grams!: number
  @Column('varchar', { default: 'sent' }) @Transitions({ packed: ['sent'] }) state!: string
  @Column('varchar', { default: 'ok' }) @Assert(async (label) => label !== 'bad') label!: string
  @Column('varchar', { default: 'pin' }) @Size({ max: 4, groups: ['typed'] }) pin!: string
  @Column('boolean', { default: true }) @AssertFalse({ groups: ['removal'] }) isInsured!: boolean
  @DeleteDateColumn() deletedAt!: Date
}

const BUILDERS: any[] = [InsertQueryBuilder, UpdateQueryBuilder, DeleteQueryBuilder, SoftDeleteQueryBuilder]

// TypeORM's own methods, taken before any data source has started and wrapped them.
const originals = new Map<any, any>(
  [...BUILDERS, QueryBuilder, SelectQueryBuilder, SubjectExecutor, EntityPersistExecutor].map((type) => [
    type,
    Object.defineProperties({}, Object.getOwnPropertyDescriptors(type.prototype)),
  ]),
)

/** Methods that TypeORM's `execute` calls in place of our wrappers, as if a later version had inlined them. */
let inlined: Record<string, (this: any, ...args: any[]) => unknown> = {}

SubjectExecutor.prototype.execute = function () {
  return originals.get(SubjectExecutor).execute.call(Object.assign(this, inlined))
}

/** Stands for another package that has wrapped a builder's `execute` before the data source starts. */
let beforeExecute: ((builder: any) => unknown) | undefined

for (const type of BUILDERS) {
  type.prototype.execute = function () {
    beforeExecute?.(this)
    const self = new Proxy(this, { get: (target, name: string) => inlined[name] ?? target[name] })
    return originals.get(type).execute.call(self)
  }
}

const skip = (type: any, method: string) =>
  jest.spyOn(type.prototype, method).mockImplementation(originals.get(type)[method])

const { getQueryAndParameters, obtainQueryRunner } = originals.get(QueryBuilder)

function getQuery(this: object) {
  return Object.getPrototypeOf(this).getQuery.call(this)
}

/** The least that an `execute` of another package might do. */
function sendAtOnce(this: any) {
  return this.connection.query(...this.getQueryAndParameters())
}

afterEach(() => {
  inlined = {}
  beforeExecute = undefined
  jest.restoreAllMocks()
})

type Write = (manager: any) => Promise<unknown>

// Each of these writes is invalid, and is listed with the verdict that it gets when it is inspected.
const INSERTS_AND_UPDATES: [Write, string][] = [
  [(m) => m.insert(Parcel, { id: 2, grams: 0 }), 'grams: Min'],
  [(m) => m.insert(Parcel, { id: 2, label: 'bad' }), 'label: Assert'],
  [(m) => m.insert(Parcel, { id: 2, pin: 'too long' }), 'pin: Size'],
  [(m) => m.upsert(Parcel, { id: 1, state: 'packed' }, ['id']), 'state: Transitions'],
  [(m) => m.update(Parcel, 1, { grams: 0 }), 'grams: Min'],
  [(m) => m.update(Parcel, 1, { state: 'packed' }), 'state: Transitions'],
]
const DELETES: [Write, string][] = [
  [(m) => m.delete(Parcel, 1), 'no row to check'],
  [(m) => m.softDelete(Parcel, 1), 'no row to check'],
]
// Without a transaction, a refusal that came after the statement would not undo it.
const SAVES: [Write, string][] = [
  [(m) => m.save(Parcel, { id: 2, grams: 0 }, { transaction: false }), 'grams: Min'],
  [(m) => m.save(Parcel, { id: 2, pin: 'too long' }, { transaction: false }), 'pin: Size'],
  [(m) => m.save(Parcel, [{ id: 1, state: 'packed' }], { transaction: false }), 'state: Transitions'],
  [(m) => m.remove(Parcel, { id: 1 }, { transaction: false }), 'isInsured: AssertFalse'],
  [(m) => m.softRemove(Parcel, { id: 1 }, { transaction: false }), 'isInsured: AssertFalse'],
]

const UNINSPECTED = 'not inspected'

async function verdictOf(write: Promise<unknown>) {
  const error = await write.then(
    () => undefined,
    (reason) => reason,
  )
  if (!error) return 'accepted'
  if (!(error instanceof ValidationException)) throw error
  if ('violations' in error) return broken(error.violations as any).join()
  if (error.message.includes(`without having been validated. Either TypeORM ${version} writes`)) return UNINSPECTED
  return /no row to check/.exec(error.message)?.[0] ?? error.message
}

const asInspected = (writes: [Write, string][]) => writes.map(([, outcome]) => outcome)
const allRefused = (writes: unknown[]) => writes.map(() => UNINSPECTED)
/** The rule on `pin` is checked before the listeners, so it still gives its violation when a later hook is bypassed. */
const refusedAfterListeners = (writes: [Write, string][]) =>
  writes.map(([, outcome]) => (outcome === 'pin: Size' ? outcome : UNINSPECTED))

/** This mode adds no CHECKs, so the database cannot refuse a write that the validator has missed. */
const OPTIONS = { mode: 'callback', groups: { beforeListeners: ['typed'], preRemove: ['removal'] } } as const

onEachDatabase((database) => {
  const open = async () => {
    const { manager } = await database.open([Parcel], OPTIONS)
    await manager.insert(Parcel, { id: 1 })
    return manager
  }

  test.each<[string, () => unknown, [Write, string][], string[]]>([
    [
      'nothing',
      () => undefined,
      [...INSERTS_AND_UPDATES, ...DELETES, ...SAVES],
      asInspected([...INSERTS_AND_UPDATES, ...DELETES, ...SAVES]),
    ],
    [
      "a builder's execute",
      () => BUILDERS.map((type) => skip(type, 'execute')),
      [...INSERTS_AND_UPDATES, ...DELETES],
      allRefused([...INSERTS_AND_UPDATES, ...DELETES]),
    ],
    [
      'getQueryAndParameters',
      () => (inlined = { getQueryAndParameters }),
      [...INSERTS_AND_UPDATES, ...DELETES],
      asInspected([...INSERTS_AND_UPDATES, ...DELETES]),
    ],
    [
      'getQueryAndParameters and getQuery',
      () => (inlined = { getQueryAndParameters, getQuery }),
      INSERTS_AND_UPDATES,
      refusedAfterListeners(INSERTS_AND_UPDATES),
    ],
    [
      'obtainQueryRunner',
      () => (inlined = { obtainQueryRunner }),
      INSERTS_AND_UPDATES,
      refusedAfterListeners(INSERTS_AND_UPDATES),
    ],
    [
      'obtainQueryRunner and getQueryAndParameters',
      () => (inlined = { obtainQueryRunner, getQueryAndParameters }),
      INSERTS_AND_UPDATES,
      refusedAfterListeners(INSERTS_AND_UPDATES),
    ],
    [
      "a builder's execute and obtainQueryRunner",
      () => BUILDERS.map((type) => jest.spyOn(type.prototype, 'execute').mockImplementation(sendAtOnce)),
      [...INSERTS_AND_UPDATES, ...DELETES],
      asInspected([...INSERTS_AND_UPDATES, ...DELETES]),
    ],
    ["a save's outer execute", () => skip(EntityPersistExecutor, 'execute'), SAVES, asInspected(SAVES)],
    ["a save's inner execute", () => skip(SubjectExecutor, 'execute'), SAVES, allRefused(SAVES)],
    [
      'executeInsertOperations',
      () => skip(SubjectExecutor, 'executeInsertOperations'),
      SAVES,
      refusedAfterListeners(SAVES),
    ],
    [
      'the step for inserts altogether',
      () => (inlined = { executeInsertOperations: () => undefined }),
      SAVES.slice(2),
      allRefused(SAVES.slice(2)),
    ],
  ])('where TypeORM skips %s, no invalid write is stored', async (_, patch, writes, expected) => {
    const manager = await open()
    const before = await manager.query('SELECT * FROM parcel')
    patch()
    const outcomes = []
    for (const [write] of writes) outcomes.push(await verdictOf(write(manager)))
    expect(outcomes).toEqual(expected)
    expect(await manager.query('SELECT * FROM parcel')).toEqual(before)
  })

  test('a builder that tells no listener is inspected all the same', async () => {
    const manager = await open()
    const broadcaster = Object.getPrototypeOf(manager.connection.createQueryRunner().broadcaster)
    for (const event of ['Insert', 'Update'])
      jest.spyOn(broadcaster, `broadcastBefore${event}Event`).mockReturnValue(undefined)
    const outcomes = []
    for (const [write] of INSERTS_AND_UPDATES) outcomes.push(await verdictOf(write(manager)))
    expect(outcomes).toEqual(asInspected(INSERTS_AND_UPDATES))
  })

  test('a write that is not to be validated goes through such a TypeORM', async () => {
    const manager = await open()
    for (const type of [...BUILDERS, SubjectExecutor]) skip(type, 'execute')
    await withValidationOptions({ enabled: false }, () => manager.insert(Parcel, { id: 2 }))
    await withValidationOptions({ enabled: false }, () => manager.save(Parcel, { id: 3 }))
    await manager.save(Parcel, { id: 4 }, { listeners: false })
    await manager.createQueryBuilder().insert().into(Parcel).values({ id: 5 }).callListeners(false).execute()
    expect(await manager.count(Parcel)).toBe(5)
  })

  test('SQL that the caller takes from a builder and sends by hand is left to the schema', async () => {
    const manager = await open()
    const builder = manager.createQueryBuilder().insert().into(Parcel).values({ id: 2, grams: 0 })
    await manager.query(...builder.getQueryAndParameters())
    expect(await manager.count(Parcel)).toBe(2)
  })

  test('a write does not pass the gate behind a harmless statement', async () => {
    const manager = await open()
    const statement = 'SELECT 1; INSERT INTO parcel (id, grams) VALUES (2, 0)'
    inlined = { getQueryAndParameters: () => [statement, []] }
    expect(await verdictOf(manager.insert(Parcel, { id: 2, grams: 0 }))).toBe(UNINSPECTED)
  })

  test('a package that wraps execute can read the SQL, narrow the criteria and choose the runner', async () => {
    const manager = await open()
    await manager.insert(Parcel, { id: 2 })
    const runner = manager.connection.createQueryRunner()
    await runner.startTransaction()
    const logged: string[] = []
    beforeExecute = (builder) =>
      logged.push(builder.setQueryRunner(runner).andWhere('id = :mine', { mine: 2 }).getSql())
    const { affected } = await manager.update(Parcel, { grams: 1 }, { grams: 5 })
    await runner.rollbackTransaction()
    await runner.release()
    expect([affected, logged, await manager.countBy(Parcel, { grams: 1 })]).toEqual([
      1,
      [expect.stringMatching(/^UPDATE/)],
      2,
    ])
  })

  test("an application's own builder may use its runner, its private fields and a patched getQuery", async () => {
    class Commented extends InsertQueryBuilder<Parcel> {
      #comment = '/* mine */'
      override getQuery() {
        return `${this.#comment} ${super.getQuery()}`
      }
      override async execute() {
        await this.obtainQueryRunner().query('SELECT COUNT(*) FROM parcel')
        return super.execute()
      }
    }
    const manager = await open()
    const insert = (values: object) =>
      manager.transaction((inner) => {
        const builder = new Commented(inner.createQueryBuilder().insert().into(Parcel).values(values))
        const unpatched = builder.getQuery.bind(builder)
        builder.getQuery = () => `${unpatched()} /* patched */`
        return builder.execute()
      })
    expect([await verdictOf(insert({ id: 2, grams: 0 })), await verdictOf(insert({ id: 2, grams: 7 }))]).toEqual([
      'grams: Min',
      'accepted',
    ])
    expect(database.queries.filter((sql) => /^\/\* mine \*\/ INSERT.*patched \*\/$/.test(sql))).toHaveLength(1)
    expect(await manager.findOneBy(Parcel, { id: 2 })).toMatchObject({ grams: 7 })
  })
})

onEachDatabase(
  (database) => {
    test("where TypeORM takes a runner from the driver, the refusal is ours and not the server's", async () => {
      const { manager, driver } = await database.open([Parcel], OPTIONS)
      inlined = { obtainQueryRunner: () => driver.createQueryRunner('master') }
      expect(await verdictOf(manager.insert(Parcel, { id: 1, grams: 0 }))).toBe(UNINSPECTED)
    })

    test.each<[string, (dataSource: any) => unknown]>([
      ['getQueryAndParameters', () => skip(QueryBuilder, 'getQueryAndParameters')],
      ['obtainQueryRunner', () => skip(SelectQueryBuilder, 'obtainQueryRunner')],
      ['createQueryRunner', (dataSource) => delete dataSource.createQueryRunner],
    ])('where TypeORM skips %s, a builder inside a common table expression is still checked', async (_, patch) => {
      const dataSource = await database.open([Parcel], OPTIONS)
      patch(dataSource)
      const insert = dataSource.createQueryBuilder().insert().into(Parcel).values({ id: 1, grams: 0 }).returning('id')
      const outer = dataSource.createQueryBuilder().addCommonTableExpression(insert, 'w').select('*').from('w', 'w')
      expect([await verdictOf(outer.getRawMany()), await dataSource.manager.count(Parcel)]).toEqual(['grams: Min', 0])
    })
  },
  ['postgres'],
)
