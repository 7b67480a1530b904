import {
  AfterLoad,
  BeforeInsert,
  Check,
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm'
import {
  Assert,
  audit,
  Compare,
  defineConstraint,
  Exists,
  explain,
  Immutable,
  Min,
  NotBlank,
  planMigration,
  Transitions,
  UniqueValue,
  validate,
  validateSave,
  When,
  withValidationOptions,
} from 'typeorm-bean-validation'
import { migrate } from '../../support/catalogue.js'
import { onEachDatabase } from '../../support/databases.js'
import { isStorable, pendingChanges, tableOf } from '../../support/tables.js'
import { broken, lines, outcomeOf, refusalOf, refused } from '../../support/violations.js'

@Entity('owner')
class Owner {
  @PrimaryGeneratedColumn() id!: number
  @Column('int') tenant!: number
  @Column('boolean', { default: true }) active!: boolean
  @DeleteDateColumn() deletedAt!: Date
  @OneToMany(() => Page, (page) => page.owner, { cascade: true }) pages!: Page[]
}

@Entity('page')
class Page {
  @PrimaryGeneratedColumn() id!: number
  @Column('int', { default: 1 }) @Immutable() tenant!: number
  @Column('varchar', { nullable: true }) @UniqueValue({ scope: ['tenant'] }) slug!: string | null
  @Column('varchar', { default: 'draft' })
  @Transitions({ draft: ['live', 'dead'] }, { initial: ['draft'] })
  state!: string
  @Column('varchar', { nullable: true }) @When({ state: 'live' }, NotBlank()) link!: string | null
  @ManyToOne(() => Owner, (owner) => owner.pages, { orphanedRowAction: 'delete' })
  @Exists({ scope: ['tenant'], where: { active: true } })
  owner!: Owner
}

const withoutSource = (outcome: string[]) => outcome.join().replace(' (database)', '')

test('plain validate checks When, and skips the rules that need rows', () => {
  const page = (values: object) => broken(validate(Object.assign(new Page(), values)))
  expect([page({ state: 'live' }), page({ state: 'nonsense' })]).toEqual([['link: NotBlank'], []])
})

onEachDatabase((database) => {
  const open = async (options?: object) => {
    const { manager } = await database.open([Owner, Page], options)
    await manager.insert(Owner, [
      { tenant: 1 },
      { tenant: 2 },
      { tenant: 1, active: false },
      { tenant: 1, deletedAt: new Date() },
    ])
    await manager.insert(Page, [{ slug: 'a', link: 'x' }, { slug: 'b' }])
    database.queries.length = 0
    return manager
  }
  const openTable = async (columns: any, more?: object, classLevel?: unknown[]) => {
    const { entity, options } = tableOf(columns, classLevel)
    return database.open([entity], { ...options, ...more })
  }

  test.each<[string, (manager: any) => Promise<unknown>, string[]]>([
    ['a taken value', (m) => m.save(Page, { slug: 'a' }), ['slug: UniqueValue']],
    ['the same value in another scope', (m) => m.save(Page, { slug: 'a', tenant: 2 }), []],
    ['nulls', (m) => m.insert(Page, [{ slug: null }, {}]), []],
    ["the row's own value", (m) => m.update(Page, 1, { slug: 'a' }), []],
    ["another row's value", (m) => m.update(Page, { slug: 'b' }, { slug: 'a' }), ['slug: UniqueValue']],
    ['one value for two rows', (m) => m.update(Page, { tenant: 1 }, { slug: 'c' }), ['slug: UniqueValue']],
    [
      'an upsert of its own value',
      (m) => m.upsert(Page, { id: 1, slug: 'a' }, database.name === 'postgres' ? ['slug', 'tenant'] : ['id']),
      [],
    ],
    [
      'a duplicate that is to be ignored',
      (m) => m.createQueryBuilder().insert().into(Page).values({ slug: 'a' }).orIgnore().updateEntity(false).execute(),
      [],
    ],
    [
      'a swap',
      (m) =>
        m.save(Page, [
          { id: 1, slug: 'b' },
          { id: 2, slug: 'a' },
        ]),
      ['slug: UniqueValue'],
    ],
    [
      'a value that an earlier row lets go of',
      (m) =>
        m.save(Page, [
          { id: 1, slug: 'c' },
          { id: 2, slug: 'a' },
        ]),
      [],
    ],
    ['a suitable owner', (m) => m.save(Page, { owner: { id: 1 } }), []],
    ["another tenant's owner", (m) => m.insert(Page, { owner: { id: 2 } }), ['owner: Exists']],
    ['an inactive owner', (m) => m.update(Page, 1, { owner: { id: 3 } }), ['owner: Exists']],
    ['a deleted owner', (m) => m.createQueryBuilder().relation(Page, 'owner').of(1).set(4), ['owner: Exists']],
    ['no such owner', (m) => m.save(Page, { id: 1, owner: { id: 9 } }), ['owner: Exists']],
    ['a new owner', (m) => m.save(Owner, { tenant: 1, pages: [{ slug: 'c' }] }), []],
    [
      'a new inactive owner',
      (m) => m.save(Owner, { tenant: 1, active: false, pages: [{ slug: 'c' }] }),
      ['owner: Exists'],
    ],
    ['an owner that the call activates', (m) => m.save(Owner, { id: 3, active: true, pages: [{ slug: 'c' }] }), []],
    ['an immutable value', (m) => m.save(Page, { id: 1, tenant: 2 }), ['tenant: Immutable']],
    ['the same immutable value', (m) => m.update(Page, 1, { tenant: '1' }), []],
    ['an increment', (m) => m.increment(Page, { id: 1 }, 'tenant', 1), ['tenant: Immutable']],
    ['an upsert of a move', (m) => m.upsert(Page, { slug: 'a', tenant: 1, state: 'dead' }, ['slug', 'tenant']), []],
    [
      'an upsert of a new state',
      (m) => m.upsert(Page, { slug: 'c', tenant: 1, state: 'dead' }, ['slug', 'tenant']),
      ['state: Transitions'],
    ],
    ['a move', (m) => m.update(Page, 1, { state: 'live' }), []],
    [
      'a move that the map lacks',
      (m) => m.update(Page, { tenant: 1 }, { state: 'constructor' }),
      ['state: Transitions'],
    ],
    ['a condition that comes true in a save', (m) => m.save(Page, { id: 2, state: 'live' }), ['link: NotBlank']],
    [
      'a condition that comes true in an update',
      (m) => m.update(Page, 2, { state: 'live' }),
      ['link: NotBlank (database)'],
    ],
    [
      'all at once',
      (m) => m.save(Page, { slug: 'a', state: 'live', owner: { id: 2 } }),
      ['slug: UniqueValue', 'state: Transitions', 'link: NotBlank', 'owner: Exists'],
    ],
  ])('%s', async (_, write, expected) => {
    expect(await outcomeOf(write(await open()))).toEqual(expected)
  })

  test('the later of two rows of a batch is the duplicate, in the locale of the call', async () => {
    const manager = await open()
    const { violations } = await refusalOf(
      withValidationOptions({ locale: 'de' }, () =>
        manager.insert(Page, [{ slug: 'c' }, { slug: 'd' }, { slug: 'c' }]),
      ),
    )
    expect([lines(violations), violations[0]]).toMatchObject([
      ['slug: wird bereits verwendet'],
      { index: 2, invalidValue: 'c' },
    ])
  })

  test('a new row cannot take the value of one that the call removes, unless no index says so', async () => {
    for (const applyToDdl of [true, false]) {
      const manager = await open({ applyToDdl })
      await manager.update(Page, 1, { owner: { id: 1 } })
      expect(await outcomeOf(manager.save(Owner, { id: 1, pages: [{ slug: 'a' }] }))).toEqual(
        applyToDdl ? ['slug: UniqueValue'] : [],
      )
    }
  })

  test('the database compares, by its collation and after rounding', async () => {
    const type = { sqlite: { type: 'varchar', collation: 'NOCASE' }, mariadb: 'varchar', postgres: 'citext' }[
      database.family
    ]
    const { manager } = await openTable({
      a: [type, UniqueValue()],
      b: [{ type: 'decimal', precision: 5, scale: 2 }, UniqueValue()],
      c: ['bigint', UniqueValue()],
    })
    await manager.insert('sample', { a: 'x', b: 1.5, c: '9007199254740992' })
    expect(
      await refused(manager.insert('sample', [{ a: 'X', b: '1.50', c: '9007199254740993' }, { a: 'y' }, { a: 'Y' }])),
    ).toEqual(['a: UniqueValue', 'b: UniqueValue', 'a: UniqueValue'])
  })

  test('30 concurrent saves of one value store one row', async () => {
    const manager = await open()
    const outcomes = await Promise.all(Array.from({ length: 30 }, () => outcomeOf(manager.save(Page, { slug: 'c' }))))
    expect(outcomes.map(withoutSource).sort()).toEqual(['', ...Array(29).fill('slug: UniqueValue')])
    expect(await manager.countBy(Page, { slug: 'c' })).toBe(1)
  })

  test.each(['save', 'update'])('of two racing transitions exactly one wins: %s', async (method) => {
    const manager = await open()
    for (let round = 0; round < 10; round++) {
      const { id } = await manager.save(Page, { link: 'x' })
      const move = (state: string) =>
        method === 'save' ? manager.save(Page, { id, state }) : manager.update(Page, id, { state })
      const outcomes = await Promise.all(['live', 'dead'].map((state) => outcomeOf(move(state))))
      expect(outcomes.flat()).toEqual(['state: Transitions'])
    }
  })

  test('batches in opposite orders do not deadlock', async () => {
    const manager = await open()
    const ids = (
      await manager.save(
        Page,
        Array.from({ length: 20 }, () => ({})),
      )
    ).map(({ id }) => id)
    const saves = [ids, ids.toReversed(), ids, ids.toReversed()].map((order, i) =>
      manager.save(
        Page,
        order.map((id) => ({ id, link: `link ${i}` })),
      ),
    )
    expect((await Promise.all(saves.map(outcomeOf))).flat()).toEqual([])
  })

  test('a batch of 500 costs a query for each rule, and one for its stored rows', async () => {
    const manager = await open()
    const ours = () => database.queries.splice(0).filter((sql) => sql.includes('bv_')).length
    const pages = await manager.save(
      Page,
      Array.from({ length: 500 }, (_, i) => ({ slug: `s${i}`, owner: { id: 1 } })),
    )
    expect(ours()).toBe(2)
    await manager.save(
      Page,
      pages.map(({ id }) => ({ id, slug: `t${id}`, state: 'dead' })),
    )
    expect(ours()).toBe(2)
    await manager.update(Page, 1, { link: 'y' })
    await manager.update(Owner, 1, { tenant: 1 })
    expect(database.queries).toHaveLength(2)
  })

  test('an update by criteria reads its rows in pages', async () => {
    const manager = await open()
    for (let i = 0; i < 13; i++) await manager.query('INSERT INTO page (tenant) SELECT tenant FROM page')
    await manager.insert(Page, { slug: 'last', link: 'x' })
    await manager.update(Page, { slug: 'last' }, { state: 'live' })
    database.queries.length = 0
    expect(await refused(manager.update(Page, { tenant: 1 }, { state: 'dead' }))).toEqual(['state: Transitions'])
    expect(database.queries.filter((sql) => sql.includes('LIMIT 5000'))).toHaveLength(4)
  })

  test('the index comes and goes with the rule, and audit finds what stands in its way', async () => {
    const manager = await open({ mode: 'none' })
    await manager.insert(Page, { slug: 'a', owner: { id: 3 } })
    const dataSource = await database.connect([Owner, Page])
    const { up, down } = await planMigration(dataSource)
    await expect(migrate(dataSource, up)).rejects.toThrow(/breaks Page.slug: UniqueValue/)
    for (const options of [{}, { pageSize: 2 }]) {
      const { findings, tables } = await audit(dataSource, options)
      expect([findings.map(({ constraint, sampleIds }) => [constraint, sampleIds]), tables[0]!.invalidRows]).toEqual([
        [
          ['UniqueValue', [1, 3]],
          ['Exists', [3]],
        ],
        2,
      ])
    }
    await manager.delete(Page, 3)
    await migrate(dataSource, up)
    expect([(await pendingChanges(dataSource)).up, await isStorable(dataSource, Page, { slug: 'a' })]).toEqual([
      [],
      false,
    ])
    await migrate(dataSource, down)
    await dataSource.synchronize()
    expect((await planMigration(dataSource)).up).toEqual([])
    await (await database.connect([Owner, Page], { applyToDdl: false })).synchronize()
    expect(await isStorable(dataSource, Page, { slug: 'a' })).toBe(true)
  })

  test('ignoreDeleted frees a value, in an embedded object with a composite key and a transformer', async () => {
    const lowerCase = { to: (text: string) => text?.toLowerCase(), from: (text: string) => text }
    class Login {
      @Column('varchar', { nullable: true, transformer: lowerCase }) @UniqueValue({ ignoreDeleted: true }) name!: string
      @Column('date', { nullable: true }) @Immutable() since!: string
    }
    @Entity('member')
    class Member {
      @PrimaryColumn('varchar') club!: string
      @PrimaryColumn('int') seat!: number
      @Column(() => Login) login!: Login
      @DeleteDateColumn() deletedAt!: Date
    }
    await database.open([Member], { applyToDdl: false })
    const dataSource = await database.connect([Member], {}, { synchronize: true })
    const { manager } = dataSource
    const first = await manager.save(Member, { club: 'a', seat: 1, login: { name: 'Root' } })
    await manager.update(Member, { club: 'a', seat: 1 }, { login: { name: 'ROOT', since: '2001-02-03' } })
    await manager.save(Member, { club: 'a', seat: 1, login: { since: new Date(2001, 1, 3, 12) as any } })
    expect(await refused(manager.save(Member, { club: 'a', seat: 1, login: { since: null as any } }))).toEqual([
      'login.since: Immutable',
    ])
    expect(await refused(manager.save(Member, { club: 'a', seat: 2, login: { name: 'root' } }))).toEqual([
      'login.name: UniqueValue',
    ])
    await manager.softRemove(Member, first)
    await manager.save(Member, { club: 'a', seat: 2, login: { name: 'root' } })
    expect(await refused(manager.recover(Member, first))).toEqual(['login.name: UniqueValue'])
    expect(await refused(manager.restore(Member, { seat: 1 }))).toEqual(['login.name: UniqueValue'])
    const { warning } = (await explain(dataSource)).constraints[0]!
    expect(warning).toEqual(database.name === 'mariadb' ? expect.stringContaining('race') : undefined)
    expect([(await planMigration(dataSource)).up, (await pendingChanges(dataSource)).up]).toEqual([[], []])
  })

  const discriminators = [
    [{ type: 'varchar' }, 'Dog', 'Cat'],
    [{ type: 'character', length: 1 }, 'D', 'C'],
    [{ type: 'int' }, '1', '2'],
  ] as const

  test.each(discriminators)("a subclass's rules hold for its rows alone, under %j", async (column, dog, cat) => {
    const type = column.type === 'character' && database.family === 'mariadb' ? 'char' : column.type
    @Entity('animal')
    @TableInheritance({ column: { ...column, type, name: 'kind' } })
    class Animal {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') name!: string
    }
    @ChildEntity(dog)
    class Dog extends Animal {
      @Immutable() @UniqueValue() declare name: string
    }
    @ChildEntity(cat)
    class Cat extends Animal {}
    const dataSource = await database.open([Animal, Dog, Cat])
    const { manager } = dataSource
    await manager.save([new Cat(), new Cat(), new Dog()].map((animal) => Object.assign(animal, { name: 'a' })))
    expect((await audit(dataSource)).findings).toEqual([])
    await manager.update(Animal, 1, { name: 'b' })
    expect(await refused(manager.update(Animal, { name: 'a' }, { name: 'c' }))).toEqual(['name: Immutable'])
    expect(await refused(manager.save(Dog, { name: 'a' }))).toEqual(['name: UniqueValue'])
  })

  test('a rule holds in its groups, and under its condition', async () => {
    const { manager } = await openTable({
      state: ['varchar'],
      a: ['int', UniqueValue({ groups: ['strict'] })],
      b: ['int', When({ state: ['live', null] }, Immutable(), Min(1))],
    })
    await manager.insert('sample', [
      { state: 'draft', a: 1, b: 0 },
      { state: 'live', a: 1, b: 1 },
    ])
    expect(
      await refused(withValidationOptions({ groups: ['strict'] }, () => manager.insert('sample', { a: 1, b: 0 }))),
    ).toEqual(['a: UniqueValue', 'b: Min'])
    expect([
      await outcomeOf(manager.update('sample', 1, { b: 2 })),
      await outcomeOf(manager.update('sample', 2, { b: 2 })),
    ]).toEqual([[], ['b: Immutable']])
    expect(
      await Promise.all(
        ['draft', 'live', null].map((state) => isStorable(manager.connection, 'sample', { state, b: 0 })),
      ),
    ).toEqual([true, false, false])
  })

  test('a rule under a condition is left alone by a write that touches neither', async () => {
    const { manager } = await openTable({
      state: ['varchar'],
      a: ['int', When({ state: 'live' }, UniqueValue())],
      b: ['int'],
    })
    await manager.insert('sample', { state: 'live', a: 1 })
    await manager.insert('sample', { state: 'draft', a: 1 })
    await manager.save('sample', { id: 1, b: 1 })
    database.queries.length = 0
    await manager.update('sample', 1, { b: 2 })
    expect(database.queries).toHaveLength(1)
    expect(await refused(manager.update('sample', 2, { state: 'live' }))).toEqual(['a: UniqueValue'])
  })

  describe('a table that refers to itself', () => {
    @Entity('folder')
    class Folder {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { nullable: true }) @UniqueValue({ scope: ['parent'] }) name!: string
      @Column('boolean', { default: true }) open!: boolean
      @ManyToOne(() => Folder, (folder) => folder.children) @Exists({ where: { open: true } }) parent!: Folder
      @OneToMany(() => Folder, (folder) => folder.parent, { cascade: true }) children!: Folder[]
      @ManyToOne(() => Folder, { cascade: true }) @UniqueValue() archive!: Folder
    }

    test('rows collide under a parent that has no key yet', async () => {
      const { manager } = await database.open([Folder], { applyToDdl: false })
      const holding = (...names: string[]) => ({ children: names.map((name) => ({ name })) })
      expect(broken(await validateSave(manager, Folder, holding('a', 'b', 'a')))).toEqual(['name: UniqueValue'])
      await manager.save(Folder, [holding('a', 'b'), holding('b', 'a')])
      expect(await refused(manager.save(Folder, [holding('a'), holding('a', 'a')]))).toEqual(['name: UniqueValue'])
      const archive = { name: 'old' }
      expect(await refused(manager.save(Folder, [{ archive }, { archive }]))).toEqual(['archive: UniqueValue'])
    })

    test('Exists sees the row referred to as the update leaves it', async () => {
      const { manager } = await database.open([Folder])
      await manager.insert(Folder, [{ open: true }, { open: false }])
      expect(await refused(manager.update(Folder, 1, { parent: { id: 1 }, open: false }))).toEqual(['parent: Exists'])
      await manager.update(Folder, 2, { parent: { id: 2 }, open: true })
    })
  })

  test('Immutable tells large integers apart', async () => {
    const { manager } = await openTable({ a: ['bigint', Immutable()] })
    await manager.insert('sample', { a: '9007199254740993' })
    await manager.update('sample', 1, { a: '9007199254740993' })
    expect(await refused(manager.update('sample', 1, { a: '9007199254740992' }))).toEqual(['a: Immutable'])
  })

  if (database.name !== 'postgres') {
    test('an upsert is judged against the row that it meets, by whichever key', async () => {
      const { manager } = await openTable({
        code: [{ type: 'int', unique: true }],
        name: ['varchar', UniqueValue()],
        a: ['int', Immutable()],
      })
      await manager.insert('sample', { code: 1, name: 'x', a: 1 })
      const upsert = (row: object, target?: string[]) =>
        outcomeOf(
          manager
            .createQueryBuilder()
            .insert()
            .into('sample')
            .values(row)
            .orUpdate(['a'], target)
            .updateEntity(false)
            .execute(),
        )
      expect(await upsert({ code: 1, a: 2 })).toEqual(['a: Immutable'])
      expect(await upsert({ name: 'x', a: 2 })).toEqual(['a: Immutable'])
      expect(await upsert({ name: 'x', a: 1 })).toEqual([])
      expect(await upsert({ code: 2, name: 'x', a: 2 }, ['code'])).toEqual(['name: UniqueValue'])
      if (database.family === 'mariadb')
        expect(await upsert({ id: 1, code: 2, a: 2 }, ['code'])).toEqual(['a: Immutable'])
    })
  }

  test("partialWrites: 'load' gives update and upsert the stored row", async () => {
    const seen: unknown[] = []
    const Noted = defineConstraint({
      name: 'Noted',
      validatedBy: (_, __, { operation, previous }: any) => seen.push([operation, previous?.note]) > 0,
    })
    const columns = {
      code: [{ type: 'int', unique: true }],
      low: ['int'],
      high: ['int'],
      other: ['int', Min(0)],
      note: ['varchar', Noted()],
    }
    const ordered = Assert(({ low, high }: any) => low < high, { dependsOn: ['low', 'high'], reportOn: 'low' })
    const { manager } = await openTable(columns, { partialWrites: 'load' }, [ordered])
    await manager.insert(
      'sample',
      [1, 2, 3].map((code) => ({ code, low: 0, high: code, note: 'old' })),
    )
    expect(await refused(manager.update('sample', { low: 0 }, { low: 2 }))).toEqual(['low: Assert'])
    expect(await refused(manager.upsert('sample', { code: 1, low: 2 }, ['code']))).toEqual(['low: Assert'])
    await manager.upsert('sample', { code: 3, low: 2 }, ['code'])
    await manager.update('sample', 1, { note: 'new' })
    await manager.save('sample', { id: 1, note: 'newer' })
    expect(seen.slice(2)).toEqual([
      ['insert', undefined],
      ['update', 'old'],
      ['update', 'new'],
    ])
    database.queries.length = 0
    await manager.update('sample', 1, { other: 1 })
    expect(database.queries).toHaveLength(1)
  })

  test('validateSave finds what save would, with no listener and no write', async () => {
    const heard: string[] = []
    @Entity('note')
    class Note {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') @UniqueValue() @NotBlank() title!: string
      @AfterLoad() @BeforeInsert() hear() {
        heard.push(this.title)
      }
    }
    const { manager } = await database.open([Note])
    await manager.insert(Note, [{ title: 'a' }, { title: 'b' }])
    database.queries.length = 0
    const fresh = Object.assign(new Note(), { title: 'c' })
    const violations = await validateSave(manager, Note, [fresh, { id: 2, title: 'a' }, { title: ' ' }])
    expect([broken(violations), violations.map(({ index }) => index)]).toEqual([
      ['title: UniqueValue', 'title: NotBlank'],
      [1, 2],
    ])
    expect(await validateSave(manager, Note, fresh)).toEqual([])
    expect([heard, fresh.id, database.queries.filter((sql) => !sql.startsWith('SELECT'))]).toEqual([[], undefined, []])
  })

  test.each([
    [UniqueValue({ scope: ['tenent'] }), /sample\.a: @UniqueValue names "tenent" in scope/],
    [When({ stat: 'live' }, NotBlank()), /sample\.a: @When names "stat"/],
    [Exists(), /belongs on a relation/],
    [UniqueValue({ ignoreDeleted: true }), /no delete date/],
  ])('a wrong declaration fails the start: %#', async (rule, message) => {
    await expect(openTable({ a: ['varchar', rule] })).rejects.toThrow(message)
  })

  test('a misspelt property of Compare is a warning', async () => {
    const { constraints } = await explain(await openTable({ a: ['int'] }, {}, [Compare('a', '<', 'bb')]))
    expect(constraints.map(({ warning }) => warning)).toEqual(['it names "bb", which is no known property'])
  })
})

onEachDatabase(
  (database) => {
    test("the user's own @Check is a violation under translateErrors: 'all'", async () => {
      @Entity('post')
      @Check('low < 5')
      class Post {
        @PrimaryGeneratedColumn() id!: number
        @Column('int') low!: number
      }
      const { manager } = await database.open([Post], { translateErrors: 'all' })
      expect(await refused(manager.insert(Post, { low: 5 }))).toEqual([': Check (database)'])
    })
  },
  ['sqlite', 'postgres'],
)
