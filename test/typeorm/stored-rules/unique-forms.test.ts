import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  type EntitySchemaColumnOptions,
  Index,
  IsNull,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableColumn,
  TableInheritance,
  Unique,
} from 'typeorm'
import {
  audit,
  buildValidatorFactory,
  explain,
  Min,
  planMigration,
  Transitions,
  UniqueValue,
  validateSave,
  When,
} from 'typeorm-bean-validation'
import { readConstraintMappings } from 'typeorm-bean-validation/config'
import { folderWith } from '../../core/config/files.js'
import { migrate } from '../../support/catalogue.js'
import { onEachDatabase } from '../../support/databases.js'
import { versionsOf } from '../../support/migrations.js'
import { type Columns, isStorable, pendingChanges, salted } from '../../support/tables.js'
import { broken, outcomeOf, refused } from '../../support/violations.js'

onEachDatabase((database) => {
  const isMySql = database.family === 'mariadb'
  const hasIndex = database.name !== 'mariadb'
  const exactText = isMySql ? ({ type: 'varchar', collation: 'utf8mb4_bin' } as const) : 'varchar'
  const enumOf = (...members: string[]): EntitySchemaColumnOptions => ({
    type: database.name === 'sqlite' ? 'simple-enum' : 'enum',
    enum: members,
  })
  const { start, changeTo } = versionsOf(database)
  const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'

  // Each form has a title, its columns, a stored row, a row that collides with that one, and some rows that do not.
  const FORMS: [string, Columns, object, object, object[]][] = [
    [
      'where',
      { a: ['int', UniqueValue({ where: { state: ['draft', "it's ($1)?"] } })], state: ['varchar'] },
      { a: 1, state: 'draft' },
      { a: 1, state: "it's ($1)?" },
      [{ a: 1, state: 'void' }, { a: 1, state: 'DRAFT' }, { a: 1 }],
    ],
    [
      'where on an enum',
      { a: ['int', UniqueValue({ where: { state: ['on', null] } })], state: [enumOf('on', 'off')] },
      { a: 1, state: 'on' },
      { a: 1 },
      [{ a: 1, state: 'off' }],
    ],
    [
      'where on a boolean and a UUID',
      {
        a: ['int', UniqueValue({ where: { live: true, tenant: UUID } })],
        live: ['boolean'],
        tenant: [isMySql ? 'varchar' : 'uuid'],
      },
      { a: 1, live: true, tenant: UUID },
      { a: 1, live: true, tenant: UUID },
      [
        { a: 1, live: false, tenant: UUID },
        { a: 1, live: true },
      ],
    ],
    [
      'where on a padded text',
      {
        a: ['int', UniqueValue({ where: { state: 'on' } })],
        state: [{ type: isMySql ? 'char' : 'character', length: 5 }],
      },
      { a: 1, state: 'on' },
      { a: 1, state: 'on' },
      [{ a: 1, state: 'off' }],
    ],
    [
      'ignoreCase',
      { a: [exactText, UniqueValue({ ignoreCase: true, scope: ['b'] })], b: [exactText] },
      { a: 'Ann', b: 'x' },
      { a: 'aNN', b: 'x' },
      [{ a: 'Ann', b: 'X' }, { a: 'Anne', b: 'x' }, { b: 'x' }],
    ],
    [
      'nulls in the scope',
      { a: [{ type: 'int', nullable: false }, UniqueValue({ nullsDistinct: false, scope: ['b'] })], b: ['int'] },
      { a: 1 },
      { a: 1, b: null },
      [{ a: 1, b: 0 }, { a: 2 }],
    ],
    [
      'nulls in the value',
      { a: ['varchar', UniqueValue({ nullsDistinct: false })] },
      { a: null },
      { a: null },
      [{ a: '' }],
    ],
    [
      'all three',
      {
        a: [exactText, UniqueValue({ ignoreCase: true, nullsDistinct: false, scope: ['b'], where: { c: 1 } })],
        b: ['date'],
        c: ['int'],
      },
      { a: 'x', c: 1 },
      { a: 'X', c: 1 },
      [{ a: 'X', c: 2 }, { a: 'X', b: '2001-02-03', c: 1 }, { c: 1 }],
    ],
  ]

  describe.each(FORMS)('%s', (_, columns, stored, colliding, others) => {
    const copies = (...rows: object[]) => rows.map((row) => ({ ...row }))

    test('the validator and the index agree', async () => {
      const dataSource = await start(columns)
      const { manager } = dataSource
      expect(await refused(manager.insert('sample', copies(stored, ...others, colliding)))).toEqual(['a: UniqueValue'])
      await manager.insert('sample', copies(...others))
      await manager.insert('sample', copies(stored))
      expect(await refused(manager.save('sample', { ...colliding }))).toEqual(['a: UniqueValue'])
      const unseen = manager.createQueryBuilder().insert().into('sample').values(copies(colliding)).callListeners(false)
      expect(await outcomeOf(unseen.execute())).toEqual(hasIndex ? ['a: UniqueValue (database)'] : [])

      const [{ database: held, warning }] = (await explain(dataSource)).constraints as any
      expect([held, warning]).toEqual(hasIndex ? ['full', undefined] : ['none', expect.stringContaining('race')])
      expect([(await pendingChanges(dataSource)).up, (await planMigration(dataSource)).up]).toEqual([[], []])
    })

    test('audit finds the duplicates that block the index, and without them it can be added and dropped', async () => {
      const { manager } = await start(columns, { mode: 'none' })
      for (const row of copies(stored, colliding, ...others)) await manager.insert('sample', row)
      const dataSource = await changeTo(columns)
      expect((await audit(dataSource)).findings.map(({ sampleIds }) => sampleIds)).toEqual([[1, 2]])
      if (!hasIndex) return

      const { up } = await planMigration(dataSource)
      await expect(migrate(dataSource, up)).rejects.toThrow(/breaks sample.a: UniqueValue|already in use|Duplicate/)
      await manager.delete('sample', 2)
      await migrate(dataSource, up)
      expect(await isStorable(dataSource, 'sample', colliding)).toBe(false)

      // The rule is gone from this entity, so the `down` that restores the index has to be written from the catalogue.
      const removal = await planMigration(await changeTo(columns, { applyToDdl: false }))
      await migrate(dataSource, removal.up)
      expect((await planMigration(dataSource)).up).toEqual(up)
      await migrate(dataSource, removal.down)
      expect([await isStorable(dataSource, 'sample', colliding), (await planMigration(dataSource)).up]).toEqual([
        false,
        [],
      ])
    })
  })

  test('a row that comes to match is checked then, and one that ceases to frees its value', async () => {
    const { manager } = await start({ a: ['int', UniqueValue({ where: { live: true } })], live: ['boolean'] })
    await manager.insert('sample', [
      { a: 1, live: true },
      { a: 1, live: false },
    ])
    expect(await refused(manager.update('sample', 2, { live: true }))).toEqual(['a: UniqueValue'])
    await manager.save('sample', [
      { id: 1, live: false },
      { id: 2, live: true },
    ])
  })

  if (hasIndex) {
    const rule = () => UniqueValue({ ignoreCase: true, where: { state: 'on' } })
    const before = { a: [exactText, rule()], state: [enumOf('on', 'off')] } as const
    const isHeld = async (dataSource: any, name = 'a') => {
      await dataSource.query('DELETE FROM sample')
      return [
        await isStorable(dataSource, 'sample', { [name]: 'x', state: 'on' }),
        await isStorable(dataSource, 'sample', { [name]: 'X', state: 'on' }),
      ]
    }

    test.each<[string, Columns, string]>([
      ['another column is added', { ...before, more: ['int'] }, 'a'],
      ['its column is renamed', { b: before.a, state: before.state }, 'b'],
      ['its enum gains a member', { ...before, state: [enumOf('on', 'off', 'idle')] }, 'a'],
    ])('an index on an expression is there after %s, and after the way back', async (_, after, name) => {
      const old = await start(before)
      const dataSource = await changeTo(after)
      const { up, down } = await pendingChanges(dataSource)
      await migrate(dataSource, up)
      expect([await isHeld(dataSource, name), (await pendingChanges(dataSource)).up]).toEqual([[true, false], []])
      await migrate(dataSource, down)
      expect([await isHeld(old), (await pendingChanges(old)).up]).toEqual([[true, false], []])
    })

    test('it survives a migration that is written by hand', async () => {
      const dataSource = await start(before)
      const runner = dataSource.createQueryRunner()
      await runner.addColumn('sample', new TableColumn({ name: 'more', type: 'int', isNullable: true }))
      await runner.release()
      expect(await isHeld(dataSource)).toEqual([true, false])
    })
  }

  test("nulls of another class's rows do not collide", async () => {
    @Entity('animal')
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Animal {
      @PrimaryGeneratedColumn() id!: number
    }
    @ChildEntity()
    class Dog extends Animal {
      @Column('int', { nullable: true }) @UniqueValue({ nullsDistinct: false }) chip!: number
    }
    @ChildEntity()
    class Cat extends Animal {}
    const { manager } = await database.open([Animal, Dog, Cat])
    await manager.save([new Cat(), new Cat(), new Dog()])
    expect(await refused(manager.save(new Dog()))).toEqual(['chip: UniqueValue'])
  })

  test('audit tells the duplicates from the rest beside other rules', async () => {
    const columns: Columns = {
      a: ['varchar', UniqueValue()],
      b: ['int', Min(0), UniqueValue({ nullsDistinct: false })],
    }
    const { manager } = await start(columns, { mode: 'none' })
    await manager.insert('sample', [{ a: 'x', b: 1 }, { a: 'y' }, { a: 'z' }, { a: 'z', b: -1 }])
    for (const options of [{}, { pageSize: 3 }]) {
      const { findings } = await audit(await changeTo(columns), options)
      expect(
        findings.map(({ property, constraint, sampleIds }) => `${property} ${constraint} ${sampleIds}`).sort(),
      ).toEqual(['a UniqueValue 3,4', 'b Min 4', 'b UniqueValue 2,3'])
    }
  })

  test('a name is unique among siblings, in a tree that is saved whole', async () => {
    @Entity('category')
    class Category {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') @UniqueValue({ scope: ['parent'], nullsDistinct: false }) name!: string
      @ManyToOne(() => Category, (category) => category.children) parent!: Category
      @OneToMany(() => Category, (category) => category.parent, { cascade: true }) children!: Category[]
    }
    const { manager } = await database.open([Category])
    const tree = (name: string, ...children: object[]): any => ({ name, children })
    await manager.save(Category, [tree('a', tree('misc', tree('misc'))), tree('b', tree('misc'), tree('a'))])
    expect(await manager.countBy(Category, { parent: IsNull() })).toBe(2)
    expect(await refused(manager.save(Category, tree('a')))).toEqual(['name: UniqueValue'])
  })

  test('a float equals itself', async () => {
    const { manager } = await start({ a: ['float', UniqueValue()] })
    await manager.insert('sample', { a: 1.1 })
    expect(await refused(manager.insert('sample', { a: 1.1 }))).toEqual(['a: UniqueValue'])
  })

  test('without an index, an update gives no value to two rows of different pages', async () => {
    const { manager } = await start({ a: ['int', UniqueValue({ scope: ['b'] })], b: ['int'] }, { applyToDdl: false })
    await manager.query(
      `INSERT INTO sample (b) VALUES ${Array.from({ length: 5001 }, (_, i) => `(${i % 5000})`).join()}`,
    )
    expect(await refused(manager.createQueryBuilder().update('sample').set({ a: 1 }).execute())).toEqual([
      'a: UniqueValue',
    ])
  })

  test('under When, audit lists only what no write could have stored', async () => {
    const dataSource = await start({ a: ['int', When({ live: true }, UniqueValue())], live: ['boolean'] })
    for (const live of [true, false]) await dataSource.manager.insert('sample', { a: 1, live })
    expect((await audit(dataSource)).findings).toEqual([])
    await isStorable(dataSource, 'sample', { a: 1, live: true })
    expect((await audit(dataSource)).findings.map(({ sampleIds }) => sampleIds)).toEqual([[1, 3]])
  })

  test('a mapping file has the same options', async () => {
    const folder = folderWith({
      'mapping.xml': `<constraint-mappings><bean class="Tag"><field name="name"><constraint annotation="UniqueValue">
          <element name="ignoreCase">true</element><element name="nullsDistinct">false</element>
          <element name="where"><annotation><element name="rank"><value>1</value><value/></element></annotation></element>
        </constraint></field></bean></constraint-mappings>`,
    })
    @Entity('tag')
    class Tag {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { nullable: true }) name!: string
      @Column('int', { nullable: true }) rank!: number
    }
    const options = readConstraintMappings(join(folder, 'mapping.xml'), { types: { Tag } })
    const { constraints } = await explain(
      await database.open([Tag], { validatorFactory: buildValidatorFactory(options) }),
    )
    expect(constraints.map(({ declaration }) => declaration)).toEqual([
      'UniqueValue(where: { rank: [1, null] }, ignoreCase: true, nullsDistinct: false)',
    ])
  })

  test.each<[Columns, RegExp]>([
    [{ a: ['int', UniqueValue({ ignoreCase: true })] }, /ignoreCase, but its column does not hold text/],
    [{ a: ['int', UniqueValue({ where: { stat: 1 } })] }, /names "stat" in where/],
    [{ a: ['int', UniqueValue({ where: { b: new Date(0) } })], b: ['date'] }, /has a where that SQL cannot say/],
  ])('a wrong declaration fails the start: %#', async (columns, message) => {
    await expect(start(columns)).rejects.toThrow(message)
  })

  test('the start and explain warn of a transformer that stores one value differently each time', async () => {
    const upper = { to: (text: string) => text?.toUpperCase(), from: (text: string) => text }
    const dataSource = await start({ a: [{ type: 'varchar', transformer: upper }, UniqueValue()] })
    const log = jest.spyOn(dataSource.logger, 'log')
    const { constraints } = await explain(
      await changeTo({ a: [{ type: 'varchar', transformer: salted }, UniqueValue()] }),
    )
    expect(log.mock.calls).toEqual([
      ['warn', expect.stringMatching(/^UniqueValue on sample.a cannot hold: the transformer/)],
    ])
    log.mockRestore()
    expect(constraints).toMatchObject([
      { enforcedBy: 'none', database: 'none', warning: expect.stringContaining('differently each time') },
    ])
    expect((await explain(dataSource)).constraints).toMatchObject([{ enforcedBy: 'both' }])
  })

  test('padding changes no verdict', async () => {
    const padded = { type: isMySql ? 'char' : 'character', length: 8 } as const
    const { manager } = await start({
      a: [padded, UniqueValue()],
      state: [padded, Transitions({ draft: ['live'] }, { initial: ['draft'] })],
    })
    await manager.insert('sample', { a: 'x', state: 'draft' })
    await manager.update('sample', 1, { a: 'x', state: 'live' })
    expect(await refused(manager.insert('sample', { a: 'x', state: 'live' }))).toEqual([
      'a: UniqueValue',
      'state: Transitions',
    ])
  })

  test('an SQL expression is left to the index, and refused where there is none', async () => {
    const columns: Columns = { a: ['int', UniqueValue()] }
    const { manager } = await start(columns)
    await manager.insert('sample', [{ a: 1 }, { a: 2 }])
    expect(await refused(manager.increment('sample', { id: 1 }, 'a', 1))).toEqual(['a: UniqueValue (database)'])
    const unindexed = await changeTo(columns, { applyToDdl: false })
    await expect(unindexed.manager.increment('sample', { id: 1 }, 'a', 1)).rejects.toThrow(
      'UniqueValue on sample.a cannot be checked for an SQL expression',
    )
  })

  test('a batch too large for one statement has its repeats found', async () => {
    const { manager } = await start({ a: ['varchar', UniqueValue({ ignoreCase: true })] }, { applyToDdl: false })
    const rows = [
      ...Array.from({ length: database.name === 'mysql' ? 12_000 : 31_000 }, (_, i) => ({ a: `c${i}` })),
      { a: 'C1' },
    ]
    const insert = manager.createQueryBuilder().insert().into('sample').values(rows).updateEntity(false)
    expect(await refused(insert.execute())).toEqual(['a: UniqueValue'])
  })

  if (!isMySql) {
    test.each([
      ['"gone" is null', 'full', undefined],
      ['("id" > 5)', 'none', expect.stringContaining('has another predicate than "gone" IS NULL')],
    ])(
      "the entity's own partial index stands in for ours only with its predicate: %s",
      async (where, held, warning) => {
        @Entity('member')
        @Index(['handle'], { unique: true, where })
        class Member {
          @PrimaryGeneratedColumn() id!: number
          @Column('varchar') @UniqueValue({ ignoreDeleted: true }) handle!: string
          @DeleteDateColumn() gone!: Date
        }
        const [rule] = (await explain(await database.open([Member]))).constraints
        expect([rule!.database, rule!.warning, rule!.unique?.name]).toEqual([held, warning, undefined])
      },
    )
  }

  if (isMySql) {
    test('a character that an old table cannot hold fails as it would without the rule', async () => {
      const dataSource = await start({ a: ['varchar', UniqueValue()] }, { translateErrors: 'none' })
      await dataSource.query('ALTER TABLE sample CONVERT TO CHARACTER SET utf8mb3')
      await dataSource.manager.insert('sample', { a: 'é' })
      await expect(dataSource.manager.insert('sample', { a: '😀' })).rejects.toMatchObject({
        errno: expect.any(Number),
        query: expect.stringMatching(/^INSERT/),
      })
      expect(await refused(dataSource.manager.insert('sample', [{ a: '😀' }, { a: 'é' }]))).toEqual(['a: UniqueValue'])
    })
  }

  if (database.name === 'postgres') {
    test.each([1500, 20_000])(
      'text of %d random bytes is too long for the index, and the error says which',
      async (bytes) => {
        const { manager } = await start({ a: ['text', UniqueValue()], b: ['text', UniqueValue({ ignoreCase: true })] })
        const long = randomBytes(bytes).toString('hex')
        await manager.insert('sample', { a: 'a'.repeat(5000) })
        expect(await refused(manager.insert('sample', { a: 'x', b: long }))).toEqual(['b: Fits (database)'])
        expect(await refused(manager.update('sample', 1, { a: long, b: 'x' }))).toEqual(['a: Fits (database)'])
      },
    )

    test('a deferred key is left to the database', async () => {
      @Entity('step')
      @Unique(['place'], { deferrable: 'INITIALLY DEFERRED' })
      class Step {
        @PrimaryGeneratedColumn() id!: number
        @Column('int') @UniqueValue() place!: number
      }
      const { manager } = await database.open([Step])
      await manager.insert(Step, [{ place: 1 }, { place: 2 }])
      await manager.transaction(async (own) => {
        await own.update(Step, 1, { place: 2 })
        await own.save(Step, { id: 2, place: 1 })
      })
      expect(await refused(manager.save(Step, { place: 1 }))).toEqual(['place: UniqueValue (database)'])
      expect(broken(await validateSave(manager, Step, { place: 1 }))).toEqual(['place: UniqueValue'])
    })
  }
})
