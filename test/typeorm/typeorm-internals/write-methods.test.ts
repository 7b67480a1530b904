import {
  BaseEntity,
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  Generated,
  PrimaryGeneratedColumn,
  type Repository,
  Tree,
  TreeChildren,
  TreeParent,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm'
import {
  Assert,
  AssertTrue,
  buildValidatorFactory,
  Compare,
  ConstraintMapping,
  Each,
  Email,
  Min,
  NotBlank,
  NotEmpty,
  NotNull,
  Null,
  OneOf,
  Size,
  Valid,
} from 'typeorm-bean-validation'
import { Car, goodCar } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { refusalOf, refused } from '../../support/violations.js'

@Entity('member')
class Member extends BaseEntity {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { nullable: true }) @NotNull() name!: string | null
  @Column('varchar', { nullable: true, unique: true }) @Email() email!: string | null
  @Column('int', { nullable: true }) @Min(0) age!: number | null
}

onEachDatabase((database) => {
  const writes = () => database.queries.filter((sql) => /^(INSERT|UPDATE|DELETE)/.test(sql))

  describe('inserting', () => {
    const ways: Record<string, (members: Repository<Member>, values: any) => Promise<unknown>> = {
      'save of an instance': (members, values) => members.save(members.create(values)),
      'save of a literal': (members, values) => members.save(values),
      'save with an id that is not stored': (members, values) => members.save({ ...values, id: 77 }),
      'save without a transaction': (members, values) => members.save(values, { transaction: false }),
      'save by entity name': (members, values) => members.manager.save('Member', values),
      insert: (members, values) => members.insert(values),
      upsert: (members, values) => members.upsert(values, ['email']),
      'the query builder': (members, values) => members.createQueryBuilder().insert().values(values).execute(),
      'the query builder, by table name': (members, values) =>
        members.manager.createQueryBuilder().insert().into('member').values(values).orIgnore().execute(),
      'the query builder, in its own transaction': (members, values) =>
        members.createQueryBuilder().insert().values(values).useTransaction(true).execute(),
      'a transaction': (members, values) => members.manager.transaction((manager) => manager.save(Member, values)),
      ActiveRecord: (_, values) => Object.assign(new Member(), values).save(),
      'ActiveRecord, static': (_, values) => Member.save(values),
    }

    test.each(Object.keys(ways))('%s checks the whole entity', async (way) => {
      const members = (await database.open([Member])).getRepository(Member)
      expect(await refused(ways[way]!(members, { email: 'not an address' }))).toEqual(['name: NotNull', 'email: Email'])
      expect(writes()).toEqual([])
      await ways[way]!(members, { name: 'a', email: 'a@example.com' })
      expect(await members.count()).toBe(1)
    })

    test('a list of columns decides what is written', async () => {
      const { manager } = await database.open([Member])
      const insert = (columns: string[]) =>
        manager
          .createQueryBuilder()
          .insert()
          .into(Member, columns)
          .values({ name: 'a', email: 'bad', age: 1 })
          .execute()
      expect(await refused(insert(['age']))).toEqual(['name: NotNull'])
      await insert(['name'])
      expect(await manager.find(Member)).toMatchObject([{ name: 'a', email: null }])
    })
  })

  describe('updating', () => {
    const ways: Record<string, (members: Repository<Member>, values: any) => Promise<unknown>> = {
      'save of a partial literal': (members, values) => members.save({ id: 1, ...values }),
      'save of a partial select': async (members, values) =>
        members.save(Object.assign(await members.findOneOrFail({ where: { id: 1 }, select: { id: true } }), values)),
      update: (members, values) => members.update(1, values),
      'the query builder': (members, values) =>
        members.createQueryBuilder().update().set(values).where('id = 1').execute(),
    }

    test.each(Object.keys(ways))('%s checks what is set', async (way) => {
      const members = (await database.open([Member])).getRepository(Member)
      await members.save({ name: 'a', age: 1 })
      const error = await refusalOf(ways[way]!(members, { age: -1 }))
      expect(error.violations).toMatchObject([{ propertyPath: 'age', operation: 'update', source: 'validator' }])
      expect(await refused(ways[way]!(members, { name: null }))).toEqual(['name: NotNull'])
      await ways[way]!(members, { name: undefined, age: 5 })
      expect(await members.find()).toMatchObject([{ name: 'a', age: 5 }])
    })

    test('SQL expressions are left to the CHECK', async () => {
      const members = (await database.open([Member])).getRepository(Member)
      await members.save({ name: () => "'a'", age: () => '1 + 1' } as any)
      await members.update(1, { age: () => 'age + 1' })
      await members.increment({ id: 1 }, 'age', 2)
      expect(await refused(members.decrement({ id: 1 }, 'age', 6))).toEqual(['age: Min (database)'])
      expect(await members.find()).toMatchObject([{ name: 'a', age: 5 }])
    })

    test.each(['all', 'changed'] as const)("with updates: '%s', and an old bad value", async (updates) => {
      const members = (await database.open([Member], { updates })).getRepository(Member)
      await members.save({ name: 'a', email: 'old' }, { listeners: false })
      const load = async (changes: object) => Object.assign(await members.findOneByOrFail({ id: 1 }), changes)
      if (updates === 'all') expect(await refused(members.save(await load({ age: 3 })))).toEqual(['email: Email'])
      else await members.save(await load({ age: 3 }))
      expect(await refused(members.save(await load({ email: 'new' })))).toEqual(['email: Email'])
      await members.save(await load({}))
    })
  })

  describe('batches', () => {
    const batch = () => [
      goodCar(),
      goodCar({ seatCount: 0 }),
      goodCar(),
      goodCar({ manufacturer: null, licensePlate: '' }),
    ]

    test.each(['save', 'insert'] as const)('%s throws once for all its rows, and writes nothing', async (method) => {
      const cars = (await database.open([Car])).getRepository(Car)
      const rows = batch()
      const { violations, message } = await refusalOf((cars as any)[method](rows))
      expect(violations.map(({ index, propertyPath }) => [index, propertyPath])).toEqual([
        [1, 'seatCount'],
        [3, 'manufacturer'],
        [3, 'licensePlate'],
      ])
      expect(violations.every(({ index, rootBean }) => rootBean === rows[index!])).toBe(true)
      expect(message).toContain('Car[3].manufacturer: may not be null')
      expect(writes()).toEqual([])
    })

    test('a bad row in a late chunk leaves nothing behind, and has its place in the whole array', async () => {
      const cars = (await database.open([Car])).getRepository(Car)
      const options = { chunk: 2 }
      const { violations } = await refusalOf(
        cars.save([goodCar(), goodCar(), goodCar(), goodCar({ seatCount: 0 })], options),
      )
      expect(violations.map(({ index }) => index)).toEqual([3])
      expect(await cars.count()).toBe(0)
    })

    test('earlier chunks stay where TypeORM does not own the transaction', async () => {
      const cars = (await database.open([Car])).getRepository(Car)
      await refusalOf(cars.save(batch(), { chunk: 1, transaction: false }))
      await cars.manager.transaction((manager) => refusalOf(manager.save(Car, batch(), { chunk: 1 })))
      expect(await cars.count()).toBe(2)
    })

    test('inserts and updates in one batch keep their places', async () => {
      const cars = (await database.open([Car])).getRepository(Car)
      await cars.save(goodCar())
      const { violations } = await refusalOf(cars.save([{ id: 1, seatCount: 0 }, goodCar({ seatCount: 1 })]))
      expect(violations.map(({ index, operation }) => [index, operation])).toEqual([
        [0, 'update'],
        [1, 'insert'],
      ])
    })

    test('the rows share one limit', async () => {
      const validatorFactory = buildValidatorFactory({ limits: { maxViolations: 2 } })
      const error = await refusalOf((await database.open([Car], { validatorFactory })).manager.insert(Car, batch()))
      expect([error.violations.length, error.truncated]).toEqual([2, true])
    })
  })

  test('columns that TypeORM or the database fills raise no alarm', async () => {
    @Entity()
    class Filled {
      @PrimaryGeneratedColumn() @NotNull() id!: number
      @Column('uuid') @Generated('uuid') @NotNull() token!: string
      @Column('varchar', { default: 'new' }) @NotBlank() status!: string
      @Column('int', { insert: false, default: 1 }) @Min(1) fixed!: number
      @Column('int', { update: false, default: 1 }) @Min(1) once!: number
      @Column('varchar', { transformer: { to: (value) => value ?? 'supplied', from: (value) => value } })
      @NotNull()
      supplied!: string
      @Column('varchar', { select: false }) @NotNull() secret!: string
      @Column('boolean') @NotNull() flag!: boolean
      @Column('int') @NotNull() amount!: number
      @CreateDateColumn() @NotNull() created!: Date
      @UpdateDateColumn() @NotNull() updated!: Date
      @VersionColumn() @NotNull() version!: number
      @DeleteDateColumn() @Null() deleted!: Date
    }
    const rows = (await database.open([Filled])).getRepository(Filled)
    await rows.save({ secret: 's', flag: false, amount: 0, fixed: -1 })
    await rows.insert({ id: null as any, secret: 's', flag: false, amount: 0 })
    await rows.save(Object.assign(await rows.findOneByOrFail({ id: 1 }), { amount: 1, once: -1 }))
    expect(await refused(rows.insert({ status: null as any, secret: 's', flag: true, amount: 0 }))).toEqual([
      'status: NotBlank',
    ])
    expect(await rows.findOneBy({ id: 1 })).toMatchObject({
      status: 'new',
      fixed: 1,
      once: 1,
      supplied: 'supplied',
      amount: 1,
    })
  })

  describe('rules about several properties', () => {
    @Entity('booking')
    @Compare('finish', '>', 'start')
    @Assert<Booking>((booking) => booking.nights() <= 10, { reportOn: 'finish', message: 'too long' })
    @Assert<Booking>((booking) => booking.pin !== booking.name, { dependsOn: ['pin', 'name'], reportOn: 'pin' })
    class Booking {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') start!: number
      @Column('int') finish!: number
      @Column('varchar', { default: '' }) name!: string
      @Column('varchar', { select: false, default: '0000' }) pin!: string
      nights() {
        return this.finish - this.start
      }
      @AssertTrue() isAfterOpening() {
        return this.start >= 0
      }
    }
    const open = async (options = {}) => {
      const bookings = (await database.open([Booking], { applyToDdl: false, ...options })).getRepository(Booking)
      await bookings.save({ start: 5, finish: 8, name: 'a', pin: 'b' })
      return bookings
    }

    test('see a literal through the class', async () => {
      expect(await refused((await open()).insert({ start: -20, finish: 1, name: 'a', pin: 'a' }))).toEqual([
        'afterOpening: AssertTrue',
        'finish: Assert',
        'pin: Assert',
      ])
    })

    test('see the stored row with the changes of a save, and leave the literal alone', async () => {
      const bookings = await open()
      const changes = { id: 1, finish: 5 }
      expect(await refused(bookings.save(changes))).toEqual(['finish: Compare'])
      expect(changes).toEqual({ id: 1, finish: 5 })
      expect(await refused(bookings.save({ id: 1, start: -9 }))).toEqual(['afterOpening: AssertTrue', 'finish: Assert'])
    })

    test('are skipped when they depend on a value that is not known', async () => {
      const bookings = await open()
      await bookings.save({ id: 1, name: 'b' })
      expect(await refused(bookings.save({ id: 1, pin: 'b' }))).toEqual(['pin: Assert'])
      await bookings.save({ id: 1, finish: () => '100' } as any)
    })

    test('run on update() only when all their inputs are set', async () => {
      const bookings = await open()
      await bookings.update(1, { finish: 0 })
      expect(await refused(bookings.update(1, { start: 3, finish: 3 }))).toEqual(['finish: Compare'])
      expect(await refused(bookings.update(1, { start: 3, finish: 30 }))).toEqual(['finish: Assert'])
    })

    test("with updates: 'changed', are skipped when none of their inputs changed", async () => {
      const bookings = await open({ updates: 'changed' })
      await bookings.update(1, { finish: 0 })
      await bookings.save({ id: 1, name: 'c' })
      expect(await refused(bookings.save({ id: 1, start: 6 }))).toEqual(['finish: Compare'])
    })
  })

  test('a getter sees the row that an insert will write', async () => {
    @Entity('task')
    class Task {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { default: 'open' }) status!: string
      @Column('varchar', { nullable: true }) reason!: string | null
      @Column('int', { default: () => '2' }) weight!: number
      @Column('int', { nullable: true }) hours!: number
      #spare = 0
      limit = 8
      allowSpare(hours: number) {
        this.#spare = hours
      }
      @AssertTrue() isExplained() {
        return this.status === 'open' || this.reason !== null
      }
      @AssertTrue() isHeavy() {
        return this.weight > 0
      }
      @AssertTrue() isShort() {
        return this.hours <= this.limit + this.#spare
      }
    }
    const tasks = (await database.open([Task])).getRepository(Task)
    for (const form of [(values: object) => values, (values: object) => tasks.create(values)]) {
      await tasks.save(form({ hours: 8 }))
      expect(await refused(tasks.save(form({ status: 'dropped', hours: 9 })))).toEqual([
        'explained: AssertTrue',
        'short: AssertTrue',
      ])
    }
    const partial = await tasks.findOneOrFail({ where: { id: 1 }, select: { id: true, hours: true } })
    partial.allowSpare(1)
    await tasks.save(Object.assign(partial, { hours: 9 }))
  })

  test('OneOf knows a decimal or bigint in the form that the driver returns', async () => {
    @Entity('tariff')
    class Tariff {
      @PrimaryGeneratedColumn() id!: number
      @Column('decimal', { precision: 4, scale: 2 }) @OneOf([0.5, 1]) rate!: number
      @Column('bigint') @OneOf([1, 2]) tier!: number
    }
    const tariffs = (await database.open([Tariff])).getRepository(Tariff)
    await tariffs.save({ rate: 0.5, tier: 1 })
    await tariffs.save(Object.assign(await tariffs.findOneByOrFail({ id: 1 }), { tier: 2 }))
    expect(await refused(tariffs.update(1, { rate: '0.51' as any, tier: 3 }))).toEqual(['rate: OneOf', 'tier: OneOf'])
  })

  test('JSON, arrays, transformers and properties that are not columns', async () => {
    class Settings {
      @NotNull() theme!: string
      @Min(8) fontSize!: number
    }
    @Entity()
    class Profile {
      @PrimaryGeneratedColumn() id!: number
      @Column('simple-json', { nullable: true }) @Valid(() => Settings) settings!: Settings
      @Column('simple-array', { nullable: true }) @Size({ max: 2 }) @Each(NotBlank()) tags!: string[]
      @Column('varchar', { nullable: true }) @Size({ max: 5 }) title!: string
      @Column('varchar', { nullable: true, transformer: { to: (set) => set && [...set].join(), from: (text) => text } })
      @Size({ max: 2 })
      roles!: Set<string>
      @NotEmpty() confirmation?: string
    }
    const profiles = (await database.open([Profile])).getRepository(Profile)
    const bad: any = { settings: { fontSize: 1 }, tags: ['a', ' ', 'c'], title: ['a'], roles: new Set('abc') }
    expect(await refused(profiles.save(bad))).toEqual([
      'settings.theme: NotNull',
      'settings.fontSize: Min',
      'tags: Size',
      'tags[1]: NotBlank',
      'title: Size',
      'roles: Size',
      'confirmation: NotEmpty',
    ])
    await profiles.save({
      settings: { theme: 'dark', fontSize: 9 },
      roles: new Set(['reader', 'writer']),
      confirmation: 'yes',
    })
    expect(await refused(profiles.update(1, { settings: { fontSize: 9 } }))).toEqual(['settings.theme: NotNull'])
    expect(await refused(profiles.save({ id: 1, tags: 'ab' as any, settings: 'dark' as any }))).toEqual([
      'settings: Valid',
      'tags: Size',
      'tags: Each',
    ])
  })

  test.each(['closure-table', 'materialized-path', 'nested-set'] as const)('a %s tree', async (type) => {
    @Entity('category')
    @Tree(type)
    @Assert<Category>((category) => category.name !== 'forbidden')
    class Category {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') @NotBlank() name!: string
      @TreeParent() parent!: Category
      @TreeChildren() children!: Category[]
    }
    const categories = (await database.open([Category])).getTreeRepository(Category)
    const root = await categories.save({ name: 'root' })
    const branch = await categories.save({ name: 'branch', parent: root })
    const leaf = await categories.save({ name: 'leaf', parent: root })
    expect(await refused(categories.save({ name: ' ', parent: root }))).toEqual(['name: NotBlank'])
    await categories.save({ ...leaf, parent: branch })
    expect(await categories.countDescendants(branch)).toBe(2)
  })

  test('an EntitySchema takes its rules from a mapping, by object or by name', async () => {
    const point = new EntitySchema<any>({ name: 'Point', columns: { x: { type: 'int', nullable: true } } })
    const schema = new EntitySchema<any>({
      name: 'Note',
      columns: {
        id: { type: 'int', primary: true, generated: true },
        text: { type: 'varchar', nullable: true },
        stars: { type: 'int', nullable: true },
      },
      embeddeds: { at: { schema: point } },
    })
    const mapping = new ConstraintMapping()
      .type(schema)
      .property('text')
      .constraint(NotNull())
      .type('Note')
      .property('stars')
      .constraint(Min(1))
      .type(point)
      .property('x')
      .constraint(Min(0))
    const notes = (
      await database.open([schema], { validatorFactory: buildValidatorFactory({ mappings: [mapping] }) })
    ).getRepository(schema)
    expect(await refused(notes.save({ stars: 0, at: { x: -1 } }))).toEqual(['text: NotNull', 'stars: Min', 'at.x: Min'])
    expect(await refused(notes.save({ text: 'a', stars: 0 }, { listeners: false }))).toEqual(['stars: Min (database)'])
  })

  test('an entity without constraints costs no query', async () => {
    @Entity()
    class Plain {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') amount!: number
    }
    const queriesWith = async (extra: object) => {
      const { manager } = await database.open([Plain], {}, extra)
      await manager.save(Plain, { ...(await manager.save(Plain, { amount: 1 })), amount: 2 })
      await manager.delete(Plain, 1)
      return [...database.queries]
    }
    expect(await queriesWith({})).toEqual(await queriesWith({ subscribers: [] }))
  })
})
