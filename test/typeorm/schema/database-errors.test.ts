import { inspect } from 'node:util'
import {
  Column,
  Entity,
  Exclusion,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  QueryFailedError,
  TypeORMError,
  Unique,
} from 'typeorm'
import {
  ConstraintViolationException,
  Min,
  NotBlank,
  ValidationException,
  withValidationOptions,
} from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { lines, refusalOf, refused } from '../../support/violations.js'

@Entity('store')
class Store {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') name!: string
  @OneToMany(() => Product, (product) => product.store, { cascade: true }) products!: Product[]
}

@Entity('product')
@Unique(['aisle', 'shelf'])
class Product {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { length: 12, unique: true, nullable: true }) @NotBlank() sku!: string
  @Column('int', { default: 1 }) @Min(0) stock!: number
  @Column('int', { nullable: true }) aisle!: number
  @Column('int', { nullable: true }) shelf!: number
  @ManyToOne(() => Store, (store) => store.products) store!: Store
}

onEachDatabase((database) => {
  const open = async (translateErrors?: any) => {
    const { manager } = await database.open([Store, Product], { translateErrors })
    await manager.save(Store, { name: 'a', products: [{ sku: 'top-secret', aisle: 1, shelf: 1 }] })
    return manager
  }

  test('a failed CHECK is the same violation as a bad save', async () => {
    const manager = await open()
    const fromValidator = await refusalOf(manager.save(Product, { id: 1, stock: -1 }))
    const error = await refusalOf(manager.decrement(Product, { sku: 'top-secret' }, 'stock', 2))
    expect(lines(error.violations)).toEqual(lines(fromValidator.violations))
    expect(error.violations[0]).toMatchObject({
      source: 'database',
      entityName: 'Product',
      operation: 'update',
      rootBean: undefined,
      constraint: { name: 'Min', attributes: { value: 0 } },
    })
    const german = await refusalOf(
      withValidationOptions({ locale: 'de' }, () => manager.decrement(Product, { id: 1 }, 'stock', 2)),
    )
    expect(lines(german.violations)).toEqual(['stock: muss mindestens 0 betragen'])
  })

  test("the driver's error is reachable, and its values are not printed", async () => {
    const error = await refusalOf((await open()).decrement(Product, { sku: 'top-secret' }, 'stock', 2))
    expect(error.cause).toBeInstanceOf(QueryFailedError)
    expect(inspect(error.cause)).toContain('top-secret')
    expect(
      [error.message, JSON.stringify(error), inspect(error, { depth: null }), inspect({ ...error })].join(),
    ).not.toContain('top-secret')
  })

  test("a translated error is still TypeORM's, with all its fields and none of them printed", async () => {
    const error: any = await refusalOf((await open('all')).insert(Product, { sku: 'top-secret' }))
    const types = [ConstraintViolationException, ValidationException, QueryFailedError, TypeORMError, Error]
    expect(types.filter((type) => !(error instanceof type))).toEqual([])
    expect([error.name, error.constructor, error.message]).toEqual([
      'ConstraintViolationException',
      ConstraintViolationException,
      'Validation failed:\n  Product.sku: is already in use',
    ])

    const fields = Object.keys(error.cause).filter((name) => name !== 'message')
    const ofDriver = { sqlite: ['code'], postgres: ['constraint', 'detail'], mariadb: ['errno', 'sqlMessage'] }
    expect(fields).toEqual(expect.arrayContaining(['query', 'parameters', ...ofDriver[database.family]]))
    expect(fields.filter((name) => error[name] !== error.cause[name])).toEqual([])
    expect(Object.keys(error).sort()).toEqual(['name', 'truncated', 'violations'])
    expect(
      [JSON.stringify(error), inspect(error, { showHidden: true, customInspect: false, depth: null })].join(),
    ).not.toContain('top-secret')
  })

  test("the validator's refusal is no failed query", async () => {
    expect(await refusalOf((await open()).insert(Product, { sku: ' ' }))).not.toBeInstanceOf(QueryFailedError)
  })

  test('a missing value in any NOT NULL column, declared or not', async () => {
    const manager = await open()
    expect(await refused(manager.save(Store, {}))).toEqual(['name: NotNull (database)'])
    expect(await refused(manager.update(Store, 1, { name: null as any }))).toEqual(['name: NotNull (database)'])
    expect(await refused(manager.query('/* note */ insert into store (id) values (9)'))).toEqual([
      'name: NotNull (database)',
    ])
    expect(await refused(manager.update(Product, 1, { sku: () => 'NULL' }))).toEqual(['sku: NotBlank (database)'])
  })

  test("other errors stay as they are, and with 'none' all do", async () => {
    const classOf = (write: Promise<unknown>) => write.catch((error) => error.constructor)
    expect(await classOf((await open()).save(Product, { sku: 'top-secret' }))).toBe(QueryFailedError)
    expect(await classOf((await open('none')).decrement(Product, { id: 1 }, 'stock', 2))).toBe(QueryFailedError)
  })

  test("with 'all', a duplicate is a violation on its property", async () => {
    const manager = await open('all')
    const error = await refusalOf(manager.save(Product, { sku: 'top-secret' }))
    expect([lines(error.violations), inspect(error).includes('top-secret')]).toEqual([
      ['sku: is already in use'],
      false,
    ])
    expect(await refused(manager.save(Store, { name: 'b', products: [{ sku: 'x' }, { sku: 'x' }] }))).toEqual([
      'sku: Unique (database)',
    ])
    expect(await manager.count(Store)).toBe(1)
    expect(await refused(manager.insert(Product, { sku: 'y', aisle: 1, shelf: 1 }))).toEqual([
      'aisle: Unique (database)',
      'shelf: Unique (database)',
    ])
    expect(await refused(manager.query("INSERT INTO store (id, name) VALUES (1, 'c')"))).toEqual([
      'id: Unique (database)',
    ])
  })

  test("with 'all', so are foreign keys and lengths", async () => {
    const manager = await open('all')
    expect(await refused(manager.save(Product, { sku: 'y', store: { id: 9 } }))).toEqual([
      'store: ForeignKey (database)',
    ])
    expect((await refusalOf(manager.delete(Store, 1))).violations).toMatchObject([
      { entityName: 'Store', message: 'is still referred to by other records' },
    ])
    // SQLite has no lengths, and PostgreSQL does not name the column.
    const tooLong = manager.save(Product, { sku: 'x'.repeat(13) }, { listeners: false })
    if (database.name === 'sqlite') await tooLong
    else expect(await refused(tooLong)).toEqual([`${database.family === 'mariadb' ? 'sku' : ''}: Fits (database)`])
  })

  test('a translated error still aborts the transaction on PostgreSQL alone', async () => {
    const isUsable = await (
      await open()
    ).transaction(async (manager) => {
      await refusalOf(manager.decrement(Product, { id: 1 }, 'stock', 2))
      return manager.count(Product).then(
        () => true,
        () => false,
      )
    })
    expect(isUsable).toBe(database.name !== 'postgres')
  })
})

onEachDatabase(
  (database) => {
    test("with 'all', an exclusion constraint gives a violation", async () => {
      @Entity('booking')
      @Exclusion('no_overlap', 'USING gist ("nights" WITH &&)')
      class Booking {
        @PrimaryGeneratedColumn() id!: number
        @Column('int4range') nights!: string
      }
      const overlap = async (translateErrors: any) => {
        const { manager } = await database.open([Booking], { translateErrors })
        return manager.insert(Booking, [{ nights: '[1,4)' }, { nights: '[3,5)' }]).catch((error) => error)
      }
      const error = await overlap('all')
      expect([error instanceof QueryFailedError, error.code, error.violations]).toMatchObject([
        true,
        '23P01',
        [
          {
            entityName: 'Booking',
            propertyPath: '',
            message: 'conflicts with another record',
            constraint: { name: 'Exclusion', attributes: { name: 'no_overlap' } },
          },
        ],
      ])
      expect((await overlap('checks')).constructor).toBe(QueryFailedError)
    })

    test('tables of one name in two schemas are told apart', async () => {
      @Entity('item')
      class Here {
        @PrimaryGeneratedColumn() id!: number
        @Column('int') @Min(0) stock!: number
      }
      @Entity('item', { schema: 'annex' })
      class There extends Here {}
      await (await database.open([])).query('CREATE SCHEMA annex')
      const { manager } = await database.open([There, Here])
      for (const type of [Here, There]) {
        const { violations } = await refusalOf(manager.insert(type, { stock: () => '-1' }))
        expect(violations).toMatchObject([{ entityName: type.name }])
      }
    })
  },
  ['postgres'],
)

@Entity('shelf')
class Shelf {
  @PrimaryColumn('int') id!: number
}

@Entity('book')
class Book {
  @PrimaryColumn('int') id!: number
  @Column('varchar', { nullable: true }) title!: string
  @ManyToOne(() => Shelf, { deferrable: 'INITIALLY DEFERRED' }) shelf!: Shelf
}

onEachDatabase(
  (database) => {
    const inOne =
      (...writes: ((manager: any) => Promise<unknown>)[]) =>
      (manager: any) =>
        manager.transaction(async (inner: any) => {
          for (const write of writes) await write(inner)
        })
    const removeShelf = (m: any) => m.delete(Shelf, 1)

    test.each<[string, (manager: any) => Promise<unknown>, string]>([
      ['remove', (m) => m.remove(Shelf, { id: 1 }), 'Shelf  Unreferenced'],
      ['delete', removeShelf, 'Shelf  Unreferenced'],
      ['delete in a transaction', inOne(removeShelf), 'Shelf  Unreferenced'],
      [
        'delete after an edit of the other row',
        inOne((m) => m.update(Book, { shelf: { id: 1 } }, { title: 'a' }), removeShelf),
        'Shelf  Unreferenced',
      ],
      ['a reference to no row', (m) => m.save(Book, { id: 1, shelf: { id: 9 } }), 'Book shelf ForeignKey'],
      [
        'such a reference beside a harmless delete',
        inOne(
          (m) => m.delete(Shelf, 2),
          (m) => m.insert(Book, { id: 2, shelf: { id: 9 } }),
        ),
        'Book shelf ForeignKey',
      ],
    ])('a deferred key blames the side that broke it: %s', async (_, write, expected) => {
      const { manager } = await database.open([Shelf, Book], { translateErrors: 'all' })
      await manager.save(Shelf, [{ id: 1 }, { id: 2 }])
      await manager.save(Book, { id: 1, shelf: { id: 1 } })
      const { violations } = await refusalOf(write(manager))
      expect(violations.map((v) => `${v.entityName} ${v.propertyPath} ${v.constraint.name}`)).toEqual([expected])
      expect(await manager.count(Shelf)).toBe(2)
    })
  },
  ['sqlite', 'postgres'],
)
