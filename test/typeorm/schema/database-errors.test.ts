import { inspect } from 'node:util'
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn, QueryFailedError, Unique } from 'typeorm'
import { Min, NotBlank, withValidationOptions } from 'typeorm-bean-validation'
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
    await expect((await open()).save(Product, { sku: 'top-secret' })).rejects.toBeInstanceOf(QueryFailedError)
    await expect((await open('none')).decrement(Product, { id: 1 }, 'stock', 2)).rejects.toBeInstanceOf(
      QueryFailedError,
    )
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
    else expect(await refused(tooLong)).toEqual([`${database.name === 'mariadb' ? 'sku' : ''}: Fits (database)`])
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
