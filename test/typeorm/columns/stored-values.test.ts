import { createHash } from 'node:crypto'
import * as cv from 'class-validator'
import {
  AfterLoad,
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  QueryFailedError,
  UpdateDateColumn,
} from 'typeorm'
import {
  Assert,
  AssertTrue,
  audit,
  buildValidatorFactory,
  Compare,
  Each,
  Email,
  explain,
  FutureOrPresent,
  Min,
  NotBlank,
  NotNull,
  OfType,
  OneOf,
  Past,
  Positive,
  Size,
  URL,
  Valid,
  withValidationOptions,
} from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { onEachDatabase, TYPEORM_LINE } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'
import { outcomeOf, refused } from '../../support/violations.js'

const withClassValidator = { validatorFactory: buildValidatorFactory({ mappings: [fromClassValidator()] }) }
const through = (to: (value: any) => unknown) =>
  ({ type: 'varchar', transformer: { to, from: (value: unknown) => value } }) as const
const midnight = () => new Date(new Date().setHours(0, 0, 0, 0))

class Base {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { nullable: true }) note!: string
}

onEachDatabase((database) => {
  const isServer = database.name !== 'sqlite'
  const DATETIME = database.name === 'postgres' ? 'timestamp' : 'datetime'

  /** What an insert breaks. If that is nothing, its row must audit clean and be saved again. */
  async function outcome(column: any, rule: any, value: unknown, options: object = {}) {
    @Entity('sample')
    class Sample extends Base {
      @Column({ nullable: true, ...(typeof column === 'object' ? column : { type: column }) }) @rule value: unknown
    }
    const dataSource = await database.open([Sample], { ...withClassValidator, ...options })
    const broken = await outcomeOf(dataSource.manager.insert(Sample, { value } as any))
    const rows = await dataSource.manager.find(Sample)
    expect(rows).toHaveLength(broken.length > 0 ? 0 : 1)
    for (const row of rows) await dataSource.manager.save(Object.assign(row, { note: 'again' }))
    expect((await audit(dataSource)).findings).toEqual([])
    return broken
  }

  test.each<[string, any, any, unknown, string[]]>([
    [
      'a fraction in an integer',
      'int',
      Positive(),
      0.4,
      { sqlite: [], postgres: ['value: Fits'], mariadb: ['value: Positive'] }[database.family],
    ],
    [
      'rounding to zero',
      { type: 'decimal', precision: 5, scale: 2 },
      Positive(),
      0.004,
      isServer ? ['value: Positive'] : [],
    ],
    ['harmless rounding', { type: 'decimal', precision: 5, scale: 2 }, Positive(), 0.1 + 0.2, []],
    ['commas in a simple-array', 'simple-array', Size({ max: 2 }), ['a,b,c'], ['value: Size']],
    ['an element that a comma empties', 'simple-array', Each(NotBlank()), ['a,,b'], ['value[1]: NotBlank']],
    ['a transformer that trims', through((text) => text?.trim()), Size({ min: 2 }), ' a ', ['value: Size']],
    ['a transformer that makes text of null', through((text) => text ?? ''), Email(), null, ['value: Email']],
    ['NaN inside JSON', 'simple-json', Each(NotNull()), [NaN], ['value[0]: NotNull']],
    ['today in a date column', 'date', Past(), midnight(), ['value: Past']],
    ['a rule that both values break', 'simple-array', Size({ max: 1 }), ['a,b', 'c'], ['value: Size']],
  ])('the stored value is judged too: %s', async (_, column, rule, value, broken) => {
    expect(await outcome(column, rule, value)).toEqual(broken)
  })

  test.each<[string, any, any, unknown]>([
    ['a Date under IsDateString', DATETIME, cv.IsDateString(), new Date()],
    ['text under IsDateString', DATETIME, cv.IsDateString(), '2030-01-02T03:04:05.000Z'],
    ['a Date under IsDate, in a date column', 'date', cv.IsDate(), new Date(2001, 1, 3)],
    ['a day under IsDate', 'date', cv.IsDate(), '2001-02-03'],
    ['true in an integer', database.name === 'postgres' ? 'boolean' : 'tinyint', AssertTrue(), true],
    ['a decimal under IsNumber', { type: 'decimal', precision: 5, scale: 2 }, cv.IsNumber(), 1.5],
    ['a bigint under IsInt', 'bigint', cv.IsInt(), 7],
    ['numbers in a simple-array', 'simple-array', Each(OneOf([1, 2])), [1, 2]],
    ['money', database.name === 'postgres' ? 'money' : 'decimal', Min(0), '1234'],
    ['padding', database.name === 'sqlite' ? 'character' : { type: 'char', length: 3 }, OneOf(['A', 'BB']), 'A'],
    ['today as a Date', 'date', FutureOrPresent(), midnight()],
    ['a time without seconds', 'time', cv.IsMilitaryTime(), '09:30'],
    ['fewer decimals than the scale', { type: 'decimal', precision: 19, scale: 4 }, cv.IsCurrency(), '1.50'],
    [
      'null through a transformer that makes 0 of it',
      { type: 'int', transformer: { to: (n: unknown) => n, from: Number } },
      Positive(),
      null,
    ],
    ['the word undefined', through((text) => text.toLowerCase()), cv.IsString(), 'Undefined'],
    ['a type that we know nothing of', database.name === 'postgres' ? 'interval' : 'varchar', cv.IsString(), '1 day'],
    ['dates inside JSON', 'simple-json', Each(OfType('date')), [new Date()]],
  ])('the form that the column loads is as good as the one asked for: %s', async (_, column, rule, value) => {
    expect(await outcome(column, rule, value)).toEqual([])
  })

  test.each<[any, any, unknown, string]>([
    ['int', cv.IsInt(), '5', 'isInt'],
    ['varchar', cv.IsString(), 5, 'isString'],
    ['boolean', AssertTrue(), 1, 'AssertTrue'],
    ['varchar', cv.NotEquals('0'), '0', 'notEquals'],
    ['simple-json', cv.IsNumber(), '5', 'isNumber'],
  ])('no other form is: %s', async (column, rule, value, name) => {
    expect(await outcome(column, rule, value)).toEqual([`value: ${name}`])
  })

  test.each<[string, any, unknown, boolean]>([
    ['NaN', 'int', NaN, true],
    ['an empty date', DATETIME, '', true],
    ['the 30th of February', DATETIME, '2021-02-30T10:00:00Z', true],
    ['1, which TypeORM writes as false', Boolean, 1, true],
    ['half a character', 'varchar', '\ud83d', true],
    ['no member', { type: 'simple-enum', enum: ['a'] }, 'b', true],
    ['a comma in an element', 'simple-array', ['a,b'], true],
    ['too long', { type: 'varchar', length: 3 }, 'abcd', isServer],
    ['spaces that are cut off', { type: 'varchar', length: 3 }, 'abc ', isServer],
    ['text in an integer', 'int', 'many', isServer],
    ['a NUL', 'varchar', 'a\0b', database.name === 'postgres'],
  ])('what would be refused or altered does not fit: %s', async (_, column, value, isMisfit) => {
    expect(await outcome(column, NotNull(), value)).toEqual(isMisfit ? ['value: Fits'] : [])
    expect(database.queries.some((sql) => sql.startsWith('INSERT'))).toBe(!isMisfit)
  })

  test("a rule that the given value breaks speaks instead of Fits, and 'none' leaves a refusal to the database", async () => {
    expect(await outcome('int', Min(0), NaN)).toEqual(['value: Min'])
    await expect(outcome('int', NotNull(), NaN, { translateErrors: 'none' })).rejects.toHaveProperty(
      'constructor',
      QueryFailedError,
    )
    expect(await outcome(Boolean, NotNull(), 1, { translateErrors: 'none' })).toEqual(['value: Fits'])
  })

  test('a value that the driver would spread does not fit, in a column with no rule too', async () => {
    const { entity, options } = tableOf({ bio: ['varchar'], email: ['varchar', Email()], note: ['varchar'] })
    const { manager } = await database.open([entity], options)
    const spreads = database.family === 'mariadb' || (database.name === 'sqlite' && TYPEORM_LINE === '1')
    const write = manager.insert(entity, { bio: ['x', 'no address'], email: 'a@example.com', note: [] })
    expect(await outcomeOf(write)).toEqual(spreads ? ['bio: Fits', 'note: Fits'] : [])
  })

  test.each<[string, (value: any) => unknown, any, string[]]>([
    ['the text undefined', (value) => `${value}`, NotBlank(), ['value: NotBlank']],
    ['the same, where no value is required', (value) => `${value}`, Size({ max: 20 }), ['value: Fits']],
    ['NaN', Number, NotNull(), ['value: NotNull']],
    ['an invalid date', (value) => new Date(value), NotNull(), ['value: NotNull']],
    ['a value', (value) => value ?? 'usual', NotBlank(), []],
    ['a value that breaks the rule', (value) => value ?? ' ', NotBlank(), ['value: NotBlank']],
  ])('a missing value is what its transformer makes of it: %s', async (_, to, rule, broken) => {
    expect(await outcome(through(to), rule, undefined)).toEqual(broken)
  })

  test('a transformer that works in place is not applied twice', async () => {
    const to = (value: any) => Object.assign(value, { turns: value.turns + 1 })
    const { entity, options } = tableOf({
      data: [{ type: 'simple-json', transformer: { to, from: (value) => value } }, NotNull()],
    })
    const { manager } = await database.open([entity], options)
    await manager.insert(entity, { data: { turns: 0 } })
    expect(await manager.find(entity)).toEqual([{ id: 1, data: { turns: 1 } }])
  })

  test('a hash is not taken for the value', async () => {
    const hashed = through((text) => createHash('sha256').update(text).digest('hex'))
    const { entity, options } = tableOf({ password: [hashed, Size({ min: 8, max: 20 })] })
    const { manager } = await database.open([entity], options)
    expect(await outcomeOf(manager.insert(entity, { password: 'long enough' }))).toEqual([])
    expect(await outcomeOf(manager.insert(entity, { password: 'short' }))).toEqual(['password: Size'])
  })

  test('a default that breaks its rule blocks no save, and is reported', async () => {
    @Entity()
    class Shop extends Base {
      @Column('varchar', { default: '' }) @URL() @Size({ min: 1, groups: ['publish'] }) site!: string
    }
    const dataSource = await database.open([Shop])
    const shops = dataSource.getRepository(Shop)
    const shop = await shops.findOneByOrFail({ id: (await shops.save({})).id })
    await shops.save({ ...shop, note: 'edited' })
    expect(
      await refused(withValidationOptions({ groups: ['publish'] }, () => shops.save({ ...shop, note: 'live' }))),
    ).toEqual(['site: Size'])
    expect(await refused(shops.save({ site: '' }))).toEqual(['site: URL'])
    expect((await audit(dataSource)).findings).toMatchObject([{ property: 'site', constraint: 'URL', count: 1 }])
    expect((await explain(dataSource)).constraints[0]!.warning).toBe('the column’s default breaks the rule')
  })

  test('rules about several properties go by what the values mean to their columns', async () => {
    @Entity()
    @Compare('last', '>=', 'first')
    @Compare('net', '<', 'gross')
    @Assert<Trip>(({ low, high }) => low <= high, { dependsOn: ['low', 'high'] })
    class Trip extends Base {
      @Column('date', { nullable: true }) first!: Date
      @Column('date', { nullable: true }) last!: Date
      @Column('int', { default: 0 }) low!: any
      @Column('int', { default: 0 }) high!: any
      @Column('decimal', { precision: 5, scale: 2, nullable: true }) net!: number
      @Column('decimal', { precision: 5, scale: 2, nullable: true }) gross!: number
    }
    const trips = (await database.open([Trip], { mode: 'callback' })).getRepository(Trip)
    await trips.save({ first: new Date(2031, 2, 4, 15), last: new Date(2031, 2, 4), low: '9', high: '10' })
    expect(await refused(trips.save({ low: '10', high: '9' }))).toEqual([': Assert'])
    expect(await outcomeOf(trips.save({ net: 1.001, gross: 1.002 }))).toEqual(isServer ? ['net: Compare'] : [])
  })

  test("the user's functions run once, on the value as it was given", async () => {
    const seen: unknown[] = []
    const noting = Assert((value) => seen.push(value) > 0)
    class Detail {
      @noting @OfType('date') at!: Date
    }
    const { entity, options } = tableOf({
      price: [{ type: 'decimal', precision: 5, scale: 2 }, noting, Min(0)],
      detail: ['simple-json', Valid(() => Detail)],
    })
    const { manager } = await database.open([entity], options)
    await manager.save(entity, { price: 12.5, detail: { at: new Date(5) } })
    expect(seen).toEqual([12.5, new Date(5)])
    await manager.save(entity, { ...(await manager.findOneBy(entity, { id: 1 })), price: 1 })
  })

  test('objects in JSON, which load without their classes, block no save', async () => {
    class Address {
      @cv.IsNotEmpty() city = 'Bern'
    }
    @Entity()
    class Customer extends Base {
      @Column('simple-json', { nullable: true }) @cv.ValidateNested() home?: Address
      @Column('simple-json', { nullable: true }) @cv.ValidateNested() work?: Address
    }
    const dataSource = await database.open([Customer], withClassValidator)
    const customers = dataSource.getRepository(Customer)
    await customers.insert({ home: new Address() })
    await customers.save({ ...(await customers.findOneByOrFail({ id: 1 })), note: 'edited' })
    expect((await audit(dataSource)).findings).toEqual([])
  })

  test("TypeORM's own dates are checked only where the caller sets them", async () => {
    @Entity()
    class Post extends Base {
      @CreateDateColumn() @Past() created!: Date
      @UpdateDateColumn() @cv.IsDateString() updated!: Date
      @DeleteDateColumn() @cv.IsDate() deleted!: Date
    }
    const clock = () => new Date('2020-01-01')
    const dataSource = await database.open([Post], {
      validatorFactory: buildValidatorFactory({ mappings: [fromClassValidator()], clock }),
    })
    const posts = dataSource.getRepository(Post)
    await posts.save({ ...(await posts.findOneByOrFail({ id: (await posts.save({})).id })), note: 'edited' })
    expect(await refused(posts.save({ id: 1, created: new Date('2021-01-01') }))).toEqual(['created: Past'])
  })

  test('a getter is skipped when it needs what the write does not know, even if it catches errors', async () => {
    @Entity()
    class Link extends Base {
      @Column('varchar') url!: string
      isLong!: boolean
      @AfterLoad() measure() {
        this.isLong = this.url.length > 5
      }
      @AssertTrue() get parses() {
        try {
          return !!new globalThis.URL(this.url)
        } catch {
          return false
        }
      }
      @AssertTrue() get isMeasured() {
        return this.isLong === true
      }
    }
    const dataSource = await database.open([Link])
    const links = dataSource.getRepository(Link)
    const { id } = await links.save({ url: 'http://localhost/', isLong: true })
    await links.update(id, { note: 'updated' })
    await links.save({ id, note: 'saved' })
    expect(await refused(links.update(id, { url: 'nowhere' }))).toEqual(['parses: AssertTrue'])
    expect((await audit(dataSource)).findings).toEqual([])
  })

  test('an integer key may be left out where SQLite fills it', async () => {
    @Entity()
    class Crate {
      @PrimaryColumn('integer') @NotNull() id!: number
    }
    const { manager } = await database.open([Crate])
    expect(await outcomeOf(manager.insert(Crate, {}))).toEqual(isServer ? ['id: NotNull'] : [])
  })
})
