import {
  Check,
  Column,
  DefaultNamingStrategy,
  Entity,
  JoinColumn,
  ManyToMany,
  JoinTable,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  ViewColumn,
  ViewEntity,
} from 'typeorm'
import {
  Default,
  defineConstraint,
  explain,
  Max,
  Min,
  NotBlank,
  NotEmpty,
  NotNull,
  OneOf,
  planMigration,
  Pattern,
  Positive,
  Size,
} from 'typeorm-bean-validation'
import { Car, goodCar } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { type Columns, isStorable, pendingChanges, tableOf } from '../../support/tables.js'
import { refused } from '../../support/violations.js'

const unchecked = { listeners: false }

onEachDatabase((database) => {
  const open = async (columns: Columns, options = {}) => {
    const table = tableOf(columns)
    const dataSource = await database.open([table.entity], { ...table.options, ...options })
    return { dataSource, stores: (row: object) => isStorable(dataSource, table.entity, row) }
  }
  const reopen = (columns: Columns, options = {}) => {
    const table = tableOf(columns)
    return database.connect([table.entity], { ...table.options, ...options })
  }

  test('the database refuses raw SQL, and a second generate is empty', async () => {
    const dataSource = await database.open([Car])
    const [plate, seats] = ['licensePlate', 'seatCount'].map((name) => dataSource.driver.escape(name))
    expect(
      await refused(dataSource.query(`INSERT INTO car (manufacturer, ${plate}, ${seats}) VALUES ('a', 'ab', -1)`)),
    ).toEqual(['seatCount: Min (database)'])
    expect((await pendingChanges(dataSource)).up).toEqual([])
  })

  test('changing a bound gives one drop and one add, and down undoes both', async () => {
    await open({ a: ['int', Min(0), Max(9)] })
    const dataSource = await reopen({ a: ['int', Min(1), Max(9)] })
    const { up, down } = await pendingChanges(dataSource)
    expect((await planMigration(dataSource)).summary).toEqual([
      'Adds sample.a: Min(1)',
      'Drops a former rule on sample.a',
    ])
    expect(up.filter((sql) => /^(?:ALTER|CREATE) TABLE|^UPDATE/.test(sql))).toHaveLength(
      dataSource.options.type === 'better-sqlite3' ? 2 : 1,
    )

    for (const sql of up) await dataSource.query(sql)
    expect((await pendingChanges(dataSource)).up).toEqual([])
    for (const sql of down) await dataSource.query(sql)
    expect((await pendingChanges(await reopen({ a: ['int', Min(0), Max(9)] }))).up).toEqual([])
  })

  test('the order of decorators, values and entities changes nothing', async () => {
    const first = tableOf({ a: ['int', Min(0), Max(9)], b: ['varchar', OneOf(['x', 'y']), NotNull()] })
    const second = tableOf({ a: ['int', Max('9.0'), Min(0)], b: ['varchar', NotNull(), OneOf(['y', 'x'])] })
    await database.open([])
    const one = await pendingChanges(await database.connect([first.entity, Car], first.options))
    const other = await pendingChanges(await database.connect([Car, second.entity], second.options))
    expect(one.up.sort()).toEqual(other.up.sort())
  })

  test('a size never touches the length of the column', async () => {
    await open({ a: [{ type: 'varchar', length: 40 }] })
    const { up } = await pendingChanges(await reopen({ a: [{ type: 'varchar', length: 40 }, Size({ max: 5 })] }))
    expect(up.join()).not.toMatch(/DROP COLUMN|\(5\)/)
    expect(up.join()).toMatch(/length\(.a.\) <= 5/)
  })

  test('CHECKs come back when TypeORM replaces or renames their column', async () => {
    const rules = [Size({ min: 2 }), NotBlank(), OneOf(['ab'])]
    await open({ a: [{ type: 'varchar', length: 40 }, ...rules] })
    for (const columns of [
      { a: [{ type: 'varchar', length: 50 }, ...rules] },
      { b: [{ type: 'varchar', length: 50 }, ...rules] },
    ] as Columns[]) {
      const dataSource = await reopen(columns)
      await dataSource.synchronize()
      expect((await pendingChanges(dataSource)).up).toEqual([])
      expect(await isStorable(dataSource, 'sample', { [Object.keys(columns)[0]!]: 'cd' })).toBe(false)
    }
  })

  test('the schema gets the rules checked on both insert and update, or the ddl groups', async () => {
    const columns: Columns = {
      always: ['int', Min(0)],
      created: ['int', Min(0, { groups: ['create'] })],
      both: ['int', Min(0, { groups: ['create', 'edit'] })],
      raw: ['int', Min(0, { groups: ['raw'] })],
    }
    const enforced = async (groups: object) => {
      const { constraints } = await explain((await open(columns, { groups })).dataSource)
      return constraints.filter(({ check }) => check).map(({ property }) => property)
    }
    expect(
      await enforced({ prePersist: [Default, 'create'], preUpdate: [Default, 'edit'], beforeListeners: ['raw'] }),
    ).toEqual(['always', 'both'])
    expect(await enforced({ ddl: ['create', 'raw'], beforeListeners: ['raw'] })).toEqual(['created', 'both'])
  })

  test('attribute values and identifiers stay data', async () => {
    const values = [
      "it's",
      'back\\slash',
      'a), b',
      '?',
      ':name',
      '$1',
      '${x}`',
      'line\nbreak\r\u2028',
      '😀',
      '"q"',
      'WITHOUT ROWID',
      'AUTOINCREMENT',
      '-- x',
      '',
      'é ',
    ]
    const name = "odd 'name? é"
    const Not = defineConstraint<string, { value: string }>({
      name: 'Not',
      validatedBy: (value, attributes) => value !== attributes.value,
      sql: ({ column, attributes, literal }) =>
        `replace(lower(${column}),\n ${literal(attributes.value)}, '') = lower(${column})`,
    })
    const columns: Columns = {
      a: [{ type: 'varchar', name }, OneOf(values)],
      b: ['varchar', Pattern(/'\\\?\),\n😀"`\$\{/)],
      c: ['varchar', Not({ value: "'\\),\n" })],
    }
    const { dataSource, stores } = await open(columns)
    const verdicts = async () => {
      for (const value of values)
        expect([value, await stores({ a: value }), await stores({ a: `${value}x` })]).toEqual([value, true, false])
      expect([
        await stores({ a: 'É ' }),
        await stores({ a: 'é' }),
        await stores({ c: 'x' }),
        await stores({ c: "'\\),\n" }),
      ]).toEqual([false, false, true, false])
      expect([await stores({ b: '\'\\?),\n😀"`${' }), await stores({ b: 'x' })]).toEqual([
        true,
        database.name === 'sqlite',
      ])
    }
    await verdicts()
    expect((await pendingChanges(dataSource)).up).toEqual([])

    // The way back is written from the database's own catalogue.
    const { up, down } = await pendingChanges(await reopen(columns, { applyToDdl: false }))
    // Before 0.3.31, TypeORM writes these into a migration's template literals as they are.
    expect([...up, ...down].filter((sql) => /\\|\$\{/.test(sql))).toEqual([])
    for (const sql of [...up, ...down]) await dataSource.query(sql)
    await verdicts()
    expect((await pendingChanges(dataSource)).up).toEqual([])
  })

  test('an enum column, also when its values change', async () => {
    const type = database.name === 'sqlite' ? 'simple-enum' : 'enum'
    const { stores } = await open({
      a: [{ type, enum: ['new', 'old'] }, OneOf(['new'])],
      n: [{ type, enum: [5, 1] }, OneOf([1])],
    })
    expect(await Promise.all([{ a: 'new', n: 1 }, { a: 'old' }, { n: 5 }].map(stores))).toEqual([true, false, false])
    const dataSource = await reopen({
      a: [{ type, enum: ['new', 'old', 'lost'] }, OneOf(['new'])],
      n: [{ type, enum: [5, 1] }, OneOf([1])],
    })
    await dataSource.synchronize()
    expect([await isStorable(dataSource, 'sample', { a: 'lost' }), (await pendingChanges(dataSource)).up]).toEqual([
      false,
      [],
    ])
  })

  test('naming strategies, prefixes and schemas; equal rules in two tables get two names', async () => {
    class Shouting extends DefaultNamingStrategy {
      override columnName(property: string) {
        return property.toUpperCase()
      }
    }
    @Entity({ name: 'twin', schema: database.name === 'postgres' ? 'annex' : undefined })
    class Twin {
      @PrimaryGeneratedColumn() id!: number
      @Column('int', { nullable: true }) @NotNull() @Min(2) seatCount!: number
    }
    if (database.name === 'postgres') await (await database.open([])).query('CREATE SCHEMA IF NOT EXISTS annex')
    const dataSource = await database.open([Car, Twin], {}, { namingStrategy: new Shouting(), entityPrefix: 'app_' })
    expect(await refused(dataSource.manager.save(Twin, { seatCount: 1 }, unchecked))).toEqual([
      'seatCount: Min (database)',
    ])
    expect(await refused(dataSource.manager.save(Twin, {}, unchecked))).toEqual(['seatCount: NotNull (database)'])
    const names = (await explain(dataSource)).constraints
      .filter(({ constraint }) => constraint === 'Min')
      .map(({ check }) => check!.name)
    expect([new Set(names).size, (await pendingChanges(dataSource)).up]).toEqual([2, []])
  })

  test('relations: a CHECK on each join column, and nothing for a collection', async () => {
    @Entity('depot')
    class Depot {
      @PrimaryColumn('int') @Positive() region!: number
      @PrimaryColumn('int') number!: number
    }
    @Entity('route')
    class Route {
      @PrimaryGeneratedColumn() @Min(1) id!: number
      @ManyToOne(() => Depot, { onDelete: 'CASCADE' })
      @JoinColumn([
        { name: 'r', referencedColumnName: 'region' },
        { name: 'n', referencedColumnName: 'number' },
      ])
      @NotNull()
      depot!: Depot
      @ManyToOne(() => Car, { onDelete: 'SET NULL' }) @NotNull() car!: Car
      @ManyToMany(() => Car) @JoinTable() @NotEmpty() spares!: Car[]
    }
    const dataSource = await database.open([Car, Depot, Route])
    const { manager } = dataSource
    const [car, depot] = [await manager.save(Car, goodCar()), await manager.save(Depot, { region: 1, number: 1 })]
    expect(await refused(manager.save(Depot, { region: 0, number: 1 }, unchecked))).toEqual([
      'region: Positive (database)',
    ])
    expect(await refused(manager.save(Route, { car }, unchecked))).toEqual(['depot: NotNull (database)'])
    expect(await isStorable(dataSource, Route, { depot })).toBe(database.family === 'mariadb')
    await manager.save(Route, { car, depot }, unchecked)
    expect(dataSource.getMetadata(Route).columns.filter((column) => !column.isNullable)).toMatchObject([
      { propertyName: 'id' },
    ])
    expect((await pendingChanges(dataSource)).up).toEqual([])
  })

  test("views, unsynchronised entities and the user's own CHECKs are left alone", async () => {
    @Entity('mine')
    @Check('mine_check', 'amount <> 7')
    class Mine {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') @Min(0) amount!: number
    }
    @Entity('theirs', { synchronize: false })
    class Theirs {
      @PrimaryGeneratedColumn() id!: number
      @Column('int', { nullable: true }) @NotNull() @Min(0) amount!: number
    }
    @ViewEntity('overview', { expression: 'SELECT 1 AS amount' })
    class Overview {
      @ViewColumn() @NotNull() amount!: number
    }
    const dataSource = await database.open([Mine, Theirs, Overview])
    // TypeORM itself ignores @Check on MariaDB, where it takes a migration to add one.
    if (database.family === 'mariadb')
      await dataSource.query('ALTER TABLE mine ADD CONSTRAINT mine_check CHECK (amount <> 7)')
    await dataSource.synchronize()
    await expect(dataSource.manager.save(Mine, { amount: 7 })).rejects.toMatchObject({ name: 'QueryFailedError' })
    expect((await explain(dataSource)).constraints.flatMap(({ reason }) => reason ?? []).sort()).toEqual([
      'the entity has synchronize: false',
      'the entity has synchronize: false',
      'the entity is a view',
    ])
    expect(dataSource.getMetadata(Theirs)).toMatchObject({ checks: [], columns: [{}, { isNullable: true }] })
  })

  test("a getter's rule says nothing about a column of the same name", async () => {
    @Entity('pet')
    class Pet {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar', { nullable: true }) nickname!: string | null
      @NotBlank() getNickname() {
        return this.nickname ?? 'none'
      }
    }
    const { manager } = await database.open([Pet])
    await manager.save(Pet, {})
    expect(await refused(manager.save(Pet, { nickname: ' ' }))).toEqual(['nickname: NotBlank'])
  })

  test('a column that defaults to null can become NOT NULL', async () => {
    const { dataSource, stores } = await open({ a: [{ type: 'varchar', default: null }, NotNull()] })
    expect([await stores({ a: null }), await stores({ a: '' }), (await pendingChanges(dataSource)).up]).toEqual([
      false,
      true,
      [],
    ])
  })
})
