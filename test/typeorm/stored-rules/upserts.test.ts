import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  type EntityManager,
  Index,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm'
import {
  ConstraintViolationException,
  Immutable,
  Transitions,
  UniqueValue,
  ValidationException,
} from 'typeorm-bean-validation'
import { onEachDatabase, TYPEORM_LINE } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'
import { outcomeOf, refused } from '../../support/violations.js'

@Entity('doc')
class Doc {
  @PrimaryColumn('int') id!: number
  @Column('varchar', { nullable: true }) @UniqueValue() mail!: string
  @Column('varchar', { default: 'draft' })
  @Transitions({ draft: ['live', 'dead'], live: ['dead'] }, { initial: ['draft'] })
  state!: string
  @Column('int', { nullable: true }) @Immutable() owner!: number
  @Column('int', { default: 0 }) hits!: number
}

@Entity('tag')
class Tag {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @UniqueValue() name!: string
  @Column('int', { default: 0 }) hits!: number
}

const inserting = (manager: EntityManager, entity: any, rows: any): any =>
  manager.createQueryBuilder().insert().into(entity).values(rows).updateEntity(false)

async function expectUnjudgeable(call: Promise<unknown>, message: RegExp) {
  const error = await call.catch((reason) => reason)
  expect([error instanceof ValidationException, error instanceof ConstraintViolationException, error.message]).toEqual([
    true,
    false,
    expect.stringMatching(message),
  ])
}

onEachDatabase((database) => {
  const isMySql = database.family === 'mariadb'
  const open = async (options?: object) => {
    const { manager } = await database.open([Doc, Tag], options)
    await manager.insert(Doc, { id: 1, mail: 'a', owner: 1 })
    await manager.update(Doc, 1, { state: 'live' })
    await manager.insert(Tag, { name: 'a' })
    database.queries.length = 0
    return manager
  }

  test('the conflict key is left to the index, in one statement', async () => {
    const manager = await open()
    await inserting(manager, Tag, { name: 'a', hits: 2 }).orUpdate(['hits'], ['name']).execute()
    expect(database.queries).toHaveLength(1)
    expect(await manager.find(Tag)).toMatchObject([{ name: 'a', hits: 2 }])
  })

  test('values that would be wrong in a new row are ignored if the stored row does not get them', async () => {
    const manager = await open()
    const row = (id: number) => ({ id, mail: 'a', state: 'dead', owner: 2, hits: 5 })
    await inserting(manager, Doc, row(1)).orUpdate(['hits'], ['id']).execute()
    await inserting(manager, Doc, row(1)).orIgnore().execute()
    await inserting(manager, Doc, row(2)).orIgnore().execute()
    expect(await manager.find(Doc)).toMatchObject([{ state: 'live', owner: 1, hits: 5 }])
    expect(await refused(inserting(manager, Doc, row(2)).orUpdate(['hits'], ['id']).execute())).toEqual([
      'mail: UniqueValue',
      'state: Transitions',
    ])
    expect(await refused(inserting(manager, Doc, { id: 2, state: 'dead' }).orIgnore().execute())).toEqual([
      'state: Transitions',
    ])
  })

  test('a key that is an SQL expression is refused by name, and only where a rule needs the row', async () => {
    const manager = await open()
    await inserting(manager, Tag, { name: () => "'a'", hits: 1 })
      .orUpdate(['hits'], ['name'])
      .execute()
    const upsert = (own: EntityManager) =>
      inserting(own, Doc, { id: () => '1', owner: 2 })
        .orUpdate(['owner'], ['id'])
        .execute()
    await expectUnjudgeable(
      upsert(manager),
      /^Immutable on Doc.owner cannot be checked for this upsert, since .*the database works out/,
    )
    await upsert((await database.connect([Doc], { enforce: false })).manager)
  })

  test('a default that overwrites a value is a change', async () => {
    const manager = await open()
    expect(await refused(inserting(manager, Doc, { id: 1 }).orUpdate(['state', 'owner'], ['id']).execute())).toEqual([
      'state: Transitions',
      'owner: Immutable',
    ])
  })

  test("an upsert through one subclass is bound by the rules of another's row", async () => {
    @Entity('paper')
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Paper {
      @PrimaryColumn('int') id!: number
      @Column('int') total!: number
    }
    @ChildEntity()
    @Immutable()
    class Issued extends Paper {}
    @ChildEntity()
    class Draft extends Paper {}
    const { manager } = await database.open([Paper, Issued, Draft])
    await manager.insert(Issued, { id: 1, total: 1 })
    await manager.insert(Draft, { id: 2, total: 1 })
    const upsert = (id: number) => outcomeOf(manager.upsert(Draft, { id, total: 9 }, ['id']))
    expect([await upsert(1), await upsert(2)]).toEqual([['total: Immutable'], []])
  })

  if (database.name !== 'postgres') {
    test('a long batch may name one row throughout', async () => {
      const manager = await open()
      const upsert = (...last: object[]) => {
        const rows = [...Array.from({ length: 2100 }, (_, hits) => ({ id: 2, owner: 1, hits })), ...last]
        return outcomeOf(inserting(manager, Doc, rows).orUpdate(['owner', 'hits'], ['id']).execute())
      }
      expect([await upsert({ id: 2, owner: 2 }), await upsert()]).toEqual([['owner: Immutable'], []])
    })

    test('a row that cannot be looked for is refused beside repeated ones too', async () => {
      const rows = [{ id: () => '1', owner: 2 }, { id: 2 }, { id: 2 }]
      await expectUnjudgeable(
        inserting(await open(), Doc, rows)
          .orUpdate(['owner'], ['id'])
          .execute(),
        /finds its row by id/,
      )
    })

    test('with no key named, an index that the entity does not declare counts too', async () => {
      const manager = await open()
      await manager.query('CREATE UNIQUE INDEX by_hand ON doc (hits)')
      expect(
        await refused(inserting(manager, Doc, { id: 2, hits: 0, owner: 2 }).orUpdate(['owner']).execute()),
      ).toEqual(['owner: Immutable'])
    })

    test('a row that a batch names twice is judged move by move', async () => {
      const manager = await open()
      const moving = (id: number, ...states: string[]) =>
        outcomeOf(
          inserting(
            manager,
            Doc,
            states.map((state) => ({ id, mail: `m${id}`, state })),
          )
            .orUpdate(['state', 'mail'], ['id'])
            .execute(),
        )
      expect([
        await moving(1, 'dead', 'live'),
        await moving(2, 'draft', 'live', 'dead'),
        await moving(3, 'draft', 'dead', 'live'),
      ]).toEqual([['state: Transitions'], [], ['state: Transitions']])
    })

    test('a key that an earlier row of the batch has changed meets nothing', async () => {
      const manager = await open()
      const rows = [
        { id: 1, mail: 'b', state: 'live' },
        { id: 2, mail: 'a', state: 'live' },
      ]
      expect(await refused(inserting(manager, Doc, rows).orUpdate(['mail', 'state']).execute())).toEqual([
        'state: Transitions',
      ])
    })
  }

  if (database.name !== 'sqlite') {
    test('racing upserts of new keys are all accepted, in transactions too', async () => {
      const manager = await open()
      const upsert = (own: EntityManager, id: number) => own.upsert(Doc, { id, owner: 1, state: 'draft' }, ['id'])
      for (let round = 1; round <= 15; round++) {
        const same = [1, 2, 3].map(() => upsert(manager, round * 10))
        const distinct = [1, 2, 3].map((i) =>
          manager.transaction(async (own) => (await own.count(Doc), upsert(own, round * 10 + i))),
        )
        await Promise.all([...same, ...distinct])
      }
      expect(await manager.count(Doc)).toBe(61)
    })
  }

  if (isMySql) {
    test('of racing first upserts, one sets an immutable value', async () => {
      const manager = await open()
      for (let id = 2; id < 20; id++) {
        const outcomes = await Promise.all([1, 2].map((owner) => outcomeOf(manager.upsert(Doc, { id, owner }, ['id']))))
        expect(outcomes.flat()).toEqual(['owner: Immutable'])
      }
    })

    test("what has been committed since a transaction's snapshot counts", async () => {
      const manager = await open()
      await manager.transaction(async (own) => {
        await own.count(Doc)
        await manager.insert(Doc, [{ id: 2, owner: 1 }, { id: 3 }])
        await manager.update(Doc, 1, { mail: 'b' })
        expect(await refused(own.upsert(Doc, { id: 2, owner: 2 }, ['id']))).toEqual(['owner: Immutable'])
        await own.upsert(Doc, { id: 3, state: 'dead' }, ['id'])
        await own.save(Doc, { id: 4, mail: 'a' })
      })
    })

    test.each([true, false])(
      'a row that only the statement has met by another unique value is a duplicate, with enforce: %s',
      async (enforce) => {
        const manager = await open({ enforce })
        const outcome = await manager.transaction(async (own) => {
          await own.count(Doc)
          await manager.insert(Doc, { id: 2, mail: 'b' })
          return outcomeOf(inserting(own, Doc, { id: 3, mail: 'b', owner: 3 }).orUpdate(['owner'], ['id']).execute())
        })
        expect(outcome).toEqual(enforce ? ['mail: UniqueValue'] : [])
      },
    )

    test('the server is asked whether a key that the entity does not declare is there', async () => {
      const manager = await open({ applyToDdl: false })
      const upsert = () =>
        outcomeOf(inserting(manager, Tag, { name: 'a', hits: 1 }).orUpdate(['hits'], ['name']).execute())
      expect(await upsert()).toEqual(['name: UniqueValue'])
      await manager.query('CREATE UNIQUE INDEX by_hand ON tag (name)')
      expect(await upsert()).toEqual([])
    })

    test("an upsert gives its object no values from the transaction's older snapshot", async () => {
      const manager = await open()
      await manager.insert(Doc, { id: 9 })
      const row = { id: 9, state: 'dead' }
      await manager.transaction(async (inner) => {
        await inner.count(Doc)
        await manager.update(Doc, 9, { state: 'dead' })
        await inner.upsert(Doc, row, ['id'])
      })
      expect(row.state).toBe('dead')
    })
  }

  if (database.name === 'postgres') {
    test('a generated id that is not sent meets no row', async () => {
      const manager = await open()
      expect(await refused(manager.upsert(Tag, { id: 1, name: 'a' }, ['id']))).toEqual(['name: UniqueValue'])
    })

    test('a null meets a row under an index that says so', async () => {
      const manager = await open()
      await manager.query(
        'UPDATE doc SET mail = NULL; CREATE UNIQUE INDEX by_hand ON doc (mail, hits) NULLS NOT DISTINCT',
      )
      expect(
        await refused(inserting(manager, Doc, { id: 2, owner: 2 }).orUpdate(['owner'], ['mail', 'hits']).execute()),
      ).toEqual(['owner: Immutable'])
    })

    test('a key from a database default counts as new only if that default always gives a fresh value', async () => {
      const upsertWith = async (fallback: string, rule: unknown) => {
        const { entity, options } = tableOf({
          tenant: [{ type: 'uuid', unique: true, default: () => fallback }],
          a: ['int', rule],
        })
        const { manager } = await database.open([entity], options)
        return inserting(manager, entity, { a: 1 }).orUpdate(['a'], ['tenant']).execute()
      }
      const fixed = "(md5('tenant'))::uuid"
      await upsertWith('gen_random_uuid()', Immutable())
      await upsertWith(fixed, UniqueValue())
      await expectUnjudgeable(upsertWith(fixed, Immutable()), /finds its row by tenant/)
    })

    test('an SQL expression may put a row into a partial index', async () => {
      const { entity, options } = tableOf({
        slug: ['int', UniqueValue({ where: { kind: 1 } })],
        kind: ['int'],
        owner: ['int', Immutable()],
      })
      const { manager } = await database.open([entity], options)
      const upsert = inserting(manager, entity, { slug: 1, kind: () => '1', owner: 1 }).orUpdate(['owner'], ['slug'], {
        indexPredicate: 'kind IN (1)',
      })
      await expectUnjudgeable(upsert.execute(), /finds its row by kind/)
    })

    test('orIgnore() locks nothing if its rows would be valid as new ones', async () => {
      await inserting(await open(), Doc, [{ id: 1 }, { id: 2 }])
        .orIgnore()
        .execute()
      expect(database.queries.filter((sql) => sql.includes('SELECT'))).toEqual([])
    })

    test('a constraint is found by its name', async () => {
      const manager = await open()
      await manager.query('ALTER TABLE doc ADD CONSTRAINT by_hand UNIQUE (hits)')
      expect(
        await refused(inserting(manager, Doc, { id: 2, hits: 0, owner: 2 }).orUpdate(['owner'], 'by_hand').execute()),
      ).toEqual(['owner: Immutable'])
    })

    test('overwriteCondition says which rows are overwritten', async () => {
      const manager = await open()
      const upsert = (where: any, parameters?: object) =>
        outcomeOf(
          inserting(manager, Doc, { id: 1, owner: 2, hits: 3 })
            .orUpdate(['owner'], ['id'], { overwriteCondition: { where, parameters } })
            .execute(),
        )
      expect([
        await upsert({ state: 'draft' }),
        await upsert({ state: 'live' }),
        await upsert('doc.hits > excluded.hits'),
        await upsert('doc.hits + :more > EXCLUDED."hits"', { more: 4 }),
      ]).toEqual([[], ['owner: Immutable'], [], ['owner: Immutable']])
    })

    test('indexPredicate says which rows are met, on both sides', async () => {
      @Entity('member')
      @Index(['handle'], { unique: true, where: 'gone IS NULL' })
      class Member {
        @PrimaryGeneratedColumn() id!: number
        @Column('varchar') handle!: string
        @Column('int') @Immutable() team!: number
        @DeleteDateColumn() gone!: Date
      }
      const { manager } = await database.open([Member])
      const upsert = (row: object) =>
        outcomeOf(
          manager.upsert(
            Member,
            { handle: 'a', ...row },
            { conflictPaths: ['handle'], indexPredicate: 'gone IS NULL' },
          ),
        )
      const gone = new Date()
      expect([
        await upsert({ team: 1, gone }),
        await upsert({ team: 2 }),
        await upsert({ team: 3, gone }),
        await upsert({ team: 3 }),
      ]).toEqual([[], [], [], ['team: Immutable']])
    })
  }

  if (TYPEORM_LINE === '1' && database.name === 'postgres') {
    test('an upsert from a query is refused where it overwrites what a rule reads', async () => {
      const manager = await open()
      const upsert = (column: string) =>
        (manager.createQueryBuilder().insert().into(Doc, ['id', column]) as any)
          .valuesFromSelect((query: any) => query.select('d.id').addSelect('7').from(Doc, 'd'))
          .orUpdate([column], ['id'])
          .execute()
      await upsert('hits')
      await expectUnjudgeable(
        upsert('owner'),
        /^Immutable on Doc.owner cannot be checked for an upsert with valuesFromSelect/,
      )
    })
  }

  if (TYPEORM_LINE === '0.3') {
    test('orUpdate({ columns }) is refused for a column that a rule reads', async () => {
      const manager = await open()
      const upsert = (column: string) =>
        inserting(manager, Doc, { id: 1, owner: 1 })
          .orUpdate({ conflict_target: ['id'], columns: [column] })
          .setParameter(column, 7)
          .execute()
      await upsert('hits')
      await expectUnjudgeable(
        upsert('owner'),
        /^Immutable on Doc.owner cannot be checked for what this orUpdate\(\{ columns \}\) does/,
      )
      expect(await manager.find(Doc)).toMatchObject([{ owner: 1, hits: 7 }])
    })
  }

  if (TYPEORM_LINE === '0.3' && !isMySql) {
    test('the text of onConflict is read, or refused by name', async () => {
      const manager = await open()
      const upsert = (clause: string) =>
        inserting(manager, Doc, { id: 1, mail: 'a', owner: 2 }).onConflict(clause).execute()
      await upsert('("mail") DO NOTHING')
      await upsert('(id) do update set hits = doc.hits + coalesce(excluded.hits, 0) + 1')
      expect(await refused(upsert('(id) DO UPDATE SET hits = 0, "owner" = EXCLUDED.owner'))).toEqual([
        'owner: Immutable',
      ])
      for (const clause of [
        '(id) DO UPDATE SET owner = 5',
        '(id) DO UPDATE SET (owner, hits) = (5, 5)',
        '(id) DO UPDATE SET owner = excluded.owner WHERE true',
      ])
        await expectUnjudgeable(upsert(clause), /cannot be checked for what this onConflict\(\) does/)
      expect(await manager.find(Doc)).toMatchObject([{ owner: 1, hits: 1 }])
    })
  }
})
