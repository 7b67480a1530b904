import { ChildEntity, Column, Entity, ManyToOne, PrimaryGeneratedColumn, TableInheritance } from 'typeorm'
import { Compare, Max, Min, NotBlank, NotNull, Pattern, Size } from 'typeorm-bean-validation'
import { make } from '../../support/beans.js'
import { onEachDatabase } from '../../support/databases.js'
import { refusalOf, refused } from '../../support/violations.js'

const unchecked = { listeners: false }

@Compare('high', '>=', 'low')
class Floors {
  @Column('int', { nullable: true }) low!: number
  @Column('int', { nullable: true }) high!: number
}

class Address {
  @Column('varchar', { nullable: true }) @NotNull() city!: string | null
  @Column('varchar', { nullable: true }) @Size({ min: 4 }) zip!: string | null
  @Column(() => Floors) floors!: Floors
}

class Price {
  @Column('int') @NotNull() @Min(0) amount!: number
}

@Entity('shop')
class Shop {
  @PrimaryGeneratedColumn() id!: number
  @Column(() => Address) @NotNull() home!: Address
  @Column(() => Address) billing!: Address
  @Column(() => Price) rent!: Price
}

const goodShop = (changes: object = {}): any => ({ home: { city: 'Bern' }, rent: { amount: 1 }, ...changes })

onEachDatabase((database) => {
  describe('embedded objects', () => {
    const open = async () => (await database.open([Shop])).getRepository(Shop)

    test('are validated without @Valid, at any depth', async () => {
      const shop = goodShop({ home: { zip: '1', floors: { low: 2, high: 1 } } })
      const { violations } = await refusalOf((await open()).save(shop))
      expect(violations.map(({ propertyPath }) => propertyPath)).toEqual(['home.city', 'home.zip', 'home.floors.high'])
      expect(violations[0]!.rootBean).toBe(shop)
      expect(violations[0]!.leafBean).toBe(shop.home)
    })

    test('may be absent only if they are not required and all their columns are nullable', async () => {
      const shops = await open()
      expect(await refused(shops.insert({}))).toEqual(['home: NotNull', 'rent.amount: NotNull'])
      for (const billing of [undefined, null, {}, { city: null, zip: null, floors: {} }])
        await shops.save(goodShop({ billing }))
      expect(await refused(shops.save(goodShop({ billing: { floors: { low: 1 } } })))).toEqual([
        'billing.city: NotNull',
      ])
      await shops.save(Object.assign(await shops.findOneByOrFail({ id: 1 }), { rent: { amount: 2 } }))
    })

    test('can be updated in part', async () => {
      const shops = await open()
      await shops.save(goodShop({ home: { city: 'Bern', floors: { low: 1, high: 2 } } }))
      await shops.save({ id: 1, home: { zip: '3000' } })
      await shops.update(1, { home: { zip: '3001' } })
      // TypeORM finds no value under a dotted key, and writes NULL.
      expect(await refused(shops.update(1, { 'home.city': 'Thun' } as any))).toEqual(['home.city: NotNull'])
      expect(await refused(shops.update(1, { home: { city: null } }))).toEqual(['home.city: NotNull'])
      expect(await refused(shops.save({ id: 1, home: { floors: { low: 3 } } }))).toEqual(['home.floors.high: Compare'])
    })

    test('must be whole when they appear, and can be emptied', async () => {
      const shops = await open()
      await shops.save(goodShop())
      expect(await refused(shops.save({ id: 1, billing: { zip: '3000' } }))).toEqual(['billing.city: NotNull'])
      await shops.save({ id: 1, billing: { city: 'Bern', zip: '3000' } })
      expect(await refused(shops.save({ id: 1, billing: { city: null } }))).toEqual(['billing.city: NotNull'])
      await shops.save({ id: 1, billing: { city: null, zip: null } })
      await shops.update(1, { billing: { city: null, zip: null, floors: { low: null, high: null } } } as any)
    })

    test('reach the schema, with NOT NULL only where they are required', async () => {
      const shops = await open()
      expect(await refused(shops.save(goodShop({ home: {} }), unchecked))).toEqual(['home.city: NotNull (database)'])
      expect(await refused(shops.save(goodShop({ billing: { zip: '1' } }), unchecked))).toEqual([
        'billing.zip: Size (database)',
      ])
      expect(await refused(shops.save(goodShop({ billing: { floors: { low: 2, high: 1 } } }), unchecked))).toEqual([
        'billing.floors.high: Compare (database)',
      ])
    })

    test('may hold a relation', async () => {
      class Contract {
        @Column('varchar', { nullable: true }) note!: string
        @ManyToOne(() => Shop) @NotNull() shop!: Shop
      }
      @Entity('supplier')
      class Supplier {
        @PrimaryGeneratedColumn() id!: number
        @Column(() => Contract) contract!: Contract
      }
      const { manager } = await database.open([Shop, Supplier])
      await manager.save(Supplier, [{}, { contract: { shop: await manager.save(Shop, goodShop()) } }])
      expect(await refused(manager.save(Supplier, { contract: { note: 'a' } }))).toEqual(['contract.shop: NotNull'])
      await manager.save(Supplier, { id: 2, contract: { note: 'a' } })
    })
  })

  describe('single-table inheritance', () => {
    @Entity('vehicle')
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Vehicle {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { nullable: true }) @NotNull() @Size({ min: 5 }) name!: string
    }
    @ChildEntity()
    class Truck extends Vehicle {
      @Pattern(/[A-Z]+/) declare name: string
      @Column('int') @NotNull() @Min(2) axles!: number
      @Column('int') @Min(100) @Max(999) weight!: number
      @Column(() => Price) @NotNull() toll!: Price
    }
    @ChildEntity()
    class Tanker extends Truck {
      @Column('varchar') @NotBlank() cargo!: string
    }
    @ChildEntity()
    class Bike extends Vehicle {
      @Column('int') @Min(1) @Max(999) weight!: number
    }
    const truck = (changes: object = {}) =>
      make(Truck, { name: 'HEAVY', axles: 2, weight: 100, toll: { amount: 1 }, ...changes })
    const open = async () => (await database.open([Vehicle, Truck, Tanker, Bike])).manager

    test("a subclass adds to its parent's rules, and binds no sibling", async () => {
      const manager = await open()
      expect(await refused(manager.save(truck({ name: 'abc' })))).toEqual(['name: Size', 'name: Pattern'])
      expect(await refused(manager.insert(Vehicle, truck({ axles: 1 })))).toEqual(['axles: Min'])
      await manager.save([truck(), make(Bike, { name: 'light', weight: 9 }), make(Vehicle, { name: 'other' })])
    })

    test("a write through the parent's repository follows the row's class", async () => {
      const manager = await open()
      await manager.save([truck(), make(Bike, { name: 'light', weight: 9 })])
      const { id } = await manager.findOneByOrFail(Truck, {})
      expect(await refused(manager.save(Vehicle, { id, name: 'lower' }))).toEqual(['name: Pattern'])
      expect(await refused(manager.update(Vehicle, id, { axles: 1, weight: 1000 } as any))).toEqual([
        'axles: Min',
        'weight: Max',
      ])
      await manager.update(Vehicle, (await manager.findOneByOrFail(Bike, {})).id, { name: 'lower', weight: 5 } as any)
    })

    test("a subclass's CHECKs hold for its own rows and its descendants'", async () => {
      const manager = await open()
      expect(await refused(manager.save(truck({ axles: null }), unchecked))).toEqual(['axles: NotNull (database)'])
      expect(await refused(manager.save(truck({ toll: {} }), unchecked))).toEqual(['toll.amount: NotNull (database)'])
      expect(await refused(manager.save(make(Tanker, { ...truck({ weight: 9 }), cargo: 'oil' }), unchecked))).toEqual([
        'weight: Min (database)',
      ])
      expect(await refused(manager.save(make(Bike, { weight: 9 }), unchecked))).toEqual(['name: NotNull (database)'])
    })
  })
})
