import * as cv from 'class-validator'
import {
  ChildEntity,
  Column,
  CreateDateColumn,
  Entity,
  ManyToOne,
  PrimaryGeneratedColumn,
  TableInheritance,
  VersionColumn,
} from 'typeorm'
import { audit, buildValidatorFactory, ConstraintMapping, Size, withValidationOptions } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { onEachDatabase } from '../../support/databases.js'
import { pendingChanges } from '../../support/tables.js'
import { lines, outcomeOf, refusalOf, refused } from '../../support/violations.js'

class Place {
  @Column('varchar', { length: 4 }) postcode!: string
}

@Entity()
class Maker {
  @PrimaryGeneratedColumn('uuid') id!: string
}

@Entity()
class Item {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { length: 5, unique: true }) code!: string
  @Column('varchar', { length: 9, nullable: true }) @Size({ max: 3 }) label!: string
  @Column('varchar', { nullable: true }) remark!: string
  @Column('smallint', { default: 0 }) stock!: number
  @Column('decimal', { precision: 5, scale: 2, nullable: true }) price!: number
  @Column('boolean', { default: false }) sold!: boolean
  @Column('date', { nullable: true }) day!: string
  @Column('simple-enum', { enum: ['new', 'used'], default: 'new' }) state!: string
  @Column(() => Place) place!: Place
  @ManyToOne(() => Maker, { nullable: false, cascade: true }) maker!: Maker
  @CreateDateColumn() created!: Date
  @VersionColumn() version!: number
}

const item = (changes: object = {}): any => ({ code: 'a', place: { postcode: '3000' }, maker: {}, ...changes })

onEachDatabase((database) => {
  const open = async (options: object = {}) =>
    (await database.open([Maker, Item], { columns: true, ...options })).getRepository(Item)

  test('one exception lists what every column takes, before any SQL', async () => {
    const items = await open()
    const bad = {
      code: 'secret',
      label: 'far too long',
      remark: {},
      stock: 1.5,
      price: 1000,
      sold: 'yes',
      day: '2021-02-30',
      state: 'broken',
    }
    expect(lines((await refusalOf(items.insert(bad as any))).violations)).toEqual([
      'label: size must be at most 3',
      'code: must be plain text of at most 5 characters',
      database.family === 'mariadb'
        ? 'remark: must be plain text of at most 255 characters'
        : 'remark: must be plain text',
      'stock: must be a whole number from -32768 to 32767',
      'price: must be a number with at most 3 digits before the decimal point',
      'sold: must be true or false',
      'day: must be a date',
      'state: must be one of [new, used]',
      'maker: may not be null',
      'place.postcode: may not be null',
    ])
    expect(database.queries).toEqual([])
  })

  test('the usual other forms fit, and what is filled in may be left out', async () => {
    const items = await open()
    await items.save(item({ stock: '12', price: 0.1 + 0.2, day: new Date(2001, 1, 3) }))
    expect(await items.findOneByOrFail({ id: 1 })).toMatchObject({ stock: 12, day: '2001-02-03' })
    expect((await audit(items.manager.connection)).findings).toEqual([])
  })

  test('updates are checked for what they set', async () => {
    const items = await open()
    const { id } = await items.save(item())
    expect(await refused(items.update(id, { code: null as any, stock: 40_000, remark: 'a\0b' }))).toEqual([
      'code: NotNull',
      'remark: Fits',
      'stock: Fits',
    ])
    expect(await refused(items.update(id, { maker: { id: 'no uuid' } }))).toEqual(['maker: Fits'])
    expect(await refused(items.save({ id, place: { postcode: '12345' } }))).toEqual(['place.postcode: Fits'])
    expect(await outcomeOf(items.save({ id, remark: 'x'.repeat(256) }))).toEqual(
      database.family === 'mariadb' ? ['remark: Fits'] : [],
    )
  })

  test('they hold under any groups, translate every error, and add no DDL', async () => {
    const items = await open({ groups: { prePersist: ['create'] } })
    expect(await refused(items.save(item({ code: 'too long' })))).toEqual(['code: Fits'])
    await items.save(item())
    expect(await refused(items.save(item()))).toEqual(['code: Unique (database)'])
    expect((await pendingChanges(await database.connect([Maker, Item], { mode: 'none' }))).up).toEqual([])
  })

  test('they are off unless asked for', async () => {
    const items = await open({ columns: undefined })
    expect(await refused(items.save(item({ code: undefined })))).toEqual(['code: NotNull (database)'])
  })

  describe('beside class-validator', () => {
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Shift {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { nullable: true }) @cv.IsString() correction!: string | null
      @Column('varchar', { nullable: true }) @cv.IsNotEmpty() worker!: string | null
      @Column('varchar') @cv.IsString() place!: string
    }
    @ChildEntity()
    class Night extends Shift {
      @Column('int') @cv.IsInt() bonus!: number
    }
    const openWith = (...mappings: any[]) =>
      database.open([Shift, Night], { validatorFactory: buildValidatorFactory({ mappings }) })

    test('nullableIsOptional lets a nullable column hold null, unless a value is demanded', async () => {
      const { manager } = await openWith(fromClassValidator({ nullableIsOptional: true }))
      await manager.save(Shift, { correction: null, worker: 'a', place: 'b' })
      expect(await refused(manager.save(Night, { correction: 5 as any }))).toEqual([
        'correction: isString',
        'worker: isNotEmpty',
        'place: isString',
        'bonus: isInt',
      ])
    })

    test('ignoreDecorators() on a property silences its decorators, and on a type it does not', async () => {
      const quiet = new ConstraintMapping().type(Shift).ignoreDecorators().property('correction').ignoreDecorators()
      const { manager } = await openWith(fromClassValidator(), quiet)
      await manager.save(Shift, { correction: null, worker: 'a', place: 'b' })
      expect(await refused(manager.save(Shift, { place: 'b' }))).toEqual(['worker: isNotEmpty'])
    })
  })
})

onEachDatabase(
  (database) => {
    test('audit finds what SQLite has let in', async () => {
      const dataSource = await database.open([Maker, Item], { columns: true })
      await withValidationOptions({ enabled: false }, () => dataSource.manager.save(Item, item({ code: 'too long' })))
      expect((await audit(dataSource)).findings).toMatchObject([
        { property: 'code', declaration: 'Fits(max: 5)', count: 1 },
      ])
    })
  },
  ['sqlite'],
)
