import { setTimeout as sleep } from 'node:timers/promises'
import * as cv from 'class-validator'
import {
  ChildEntity,
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  RelationId,
  TableInheritance,
} from 'typeorm'
import { Assert, buildValidatorFactory, Each, Email, Max, NotBlank, NotEmpty, NotNull } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { onEachDatabase } from '../../support/databases.js'
import { outcomeOf, refusalOf, refused } from '../../support/violations.js'

class Base {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { nullable: true }) name!: string
}
class Place {
  @Column('varchar', { nullable: true }) @NotBlank() town!: string
  @Column('varchar', { nullable: true }) code!: string
}
@Entity()
class Label extends Base {
  @OneToMany(() => Box, (box) => box.label) boxes!: Box[]
}
@Entity()
class Box extends Base {
  @ManyToOne(() => Label, (label) => label.boxes, { cascade: ['insert'] }) @NotNull() label!: Label
}
@Entity('member')
class Member extends Base {
  @Column('varchar', { name: 'mail', length: 20, nullable: true }) @Email() email!: string
}

onEachDatabase((database) => {
  // No CHECK helps.
  const open = async (...entities: unknown[]): Promise<any> =>
    (await database.open([Label, Box, ...entities], { mode: 'callback' })).manager

  test('a list of database names is paired with the values in their order', async () => {
    const insert = (await open(Member)).createQueryBuilder().insert().into('member', ['mail'])
    expect(
      await refused(
        insert
          .clone()
          .values([{ mail: 'a@example.com' }, { anything: 'no address' }])
          .execute(),
      ),
    ).toEqual(['email: Email'])
    expect(await outcomeOf(insert.values({ mail: 'a@example.com' }).execute())).toEqual([])
  })

  test("with columns on, an insert's list of columns may leave out a column that the database fills", async () => {
    const { manager } = await database.open([Member], { columns: true })
    await manager.createQueryBuilder().insert().into('member', ['mail']).values({ mail: 'a@example.com' }).execute()
    expect(await manager.find(Member)).toMatchObject([{ id: 1, email: 'a@example.com' }])
  })

  test('orIgnore stores no value that is cut short', async () => {
    const { manager } = await database.open([Member], { translateErrors: 'none' })
    const write = manager
      .createQueryBuilder()
      .insert()
      .into(Member)
      .values({ email: `${'a'.repeat(25)}@b.example` })
      .orIgnore()
    expect(await outcomeOf(write.execute())).toEqual(database.name === 'sqlite' ? [] : ['email: Fits'])
  })

  test('what an update names and finds no value for is null', async () => {
    @Entity()
    class Depot extends Base {
      @Column(() => Place) @NotNull() place!: Place
    }
    const manager = await open(Depot)
    const { id } = await manager.save(Depot, { place: { town: 'a' } })
    const box = await manager.save(Box, { label: {} })
    expect(await refused(manager.update(Depot, id, { place: { town: undefined, code: '2' } }))).toEqual([
      'place.town: NotBlank',
    ])
    expect(await refused(manager.update(Box, box.id, { 'label.id': box.label.id }))).toEqual(['label: NotNull'])
    expect(await refused(manager.update(Depot, id, Object.create({ place: { town: ' ' } })))).toEqual([
      'place.town: NotBlank',
    ])
    expect(await refused(manager.insert(Depot, { place: 'Bern' }))).toEqual(['place: NotNull'])
    await manager.update(Depot, id, { place: { code: '2' }, name: undefined })
  })

  test('a collection holds only what will be linked', async () => {
    @Entity()
    class Note extends Base {
      @ManyToMany(() => Label) @JoinTable() @NotEmpty() labels!: Label[]
    }
    const manager = await open(Note)
    const label = await manager.save(Label, {})
    const { id } = await manager.save(Note, { labels: [label] })
    for (const labels of [[label.id], [{ name: 'neither stored nor cascaded' }]]) {
      expect(await refused(manager.save(Note, { id, labels }))).toEqual(['labels: NotEmpty'])
    }
    expect(await refused(manager.insert(Note, { labels: [label] }))).toEqual(['labels: NotEmpty'])
  })

  test('a relation is null where TypeORM will not have its key', async () => {
    @Entity()
    class Tray extends Base {
      @Column('int', { nullable: true }) labelId!: number
      @ManyToOne(() => Label) @NotNull() label!: Label
    }
    const manager = await open(Tray)
    const { id } = await manager.save(Label, {})
    expect(await refused(manager.save(Box, { label: { name: 'new' } }, { reload: false }))).toEqual(['label: NotNull'])
    expect(await refused(manager.insert(Tray, { labelId: id, label: { name: 'new' } }))).toEqual(['label: NotNull'])
    expect(await refused(manager.save(Tray, { labelId: id, label: { name: 'new' } }))).toEqual(['label: NotNull'])
  })

  test.each(['save', 'insert'])(
    '%s: a validator sees a key as an entity, and is skipped if it needs more',
    async (method) => {
      @Entity()
      class Barge extends Base {
        @ManyToOne(() => Label)
        @Assert<Label>(({ id }) => id !== 1)
        @Assert<Label>(({ name }) => name.length > 0)
        label!: Label
      }
      const manager = await open(Barge)
      await manager.save(Label, [{}, {}])
      expect(await refused(manager[method](Barge, { label: 1 }))).toEqual(['label: Assert'])
      await manager[method](Barge, { label: 2 })
    },
  )

  test('an upsert through a single-table parent may reach the row of a subclass', async () => {
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Animal extends Base {}
    @ChildEntity()
    class Hen extends Animal {
      @Column('int') @NotNull() @Max(2) legs!: number
    }
    const manager = await open(Animal, Hen)
    const { id } = await manager.save(Hen, { legs: 2 })
    expect(await refused(manager.upsert(Animal, { id, legs: 9 }, ['id']))).toEqual(['legs: Max'])
    await manager.upsert(Animal, { id, name: 'Henny' }, ['id'])
  })

  test.each(['insert', 'save'])('%s: a value that changes while a validator waits is checked again', async (method) => {
    const row = { name: 'a', marks: [1] }
    @Entity()
    class Job {
      @PrimaryGeneratedColumn() id!: number
      @Column('simple-json') @Each(Max(5)) marks!: number[]
      @Column('varchar') @Assert(() => sleep(1).then(() => row.marks.push(99) > 0)) name!: string
    }
    expect(await refused((await open(Job))[method](Job, row))).toEqual(['marks[1]: Max'])
  })

  test('a validator that changes its row each time does not keep the write waiting', async () => {
    const row = { turns: 0 }
    @Entity()
    class Counter {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') @Assert(() => sleep(1).then(() => ++row.turns > 0)) turns!: number
    }
    const manager = await open(Counter)
    await manager.insert(Counter, row)
    expect(await manager.find(Counter)).toMatchObject([{ turns: 3 }])
  })

  test('a RelationId stands for the key of its relation', async () => {
    @Entity()
    class Pin extends Base {
      @ManyToOne(() => Label, { cascade: true }) label!: Label
      @RelationId((pin: Pin) => pin.label) @NotNull() labelId!: number
    }
    const manager = await open(Pin)
    await manager.save(Pin, { label: {} })
    await manager.save(Pin, { ...(await manager.findOneBy(Pin, { id: 1 })), name: 'edited' })
    expect(await refused(manager.save(Pin, { labelId: 1 }))).toEqual(['labelId: NotNull'])
  })

  test('an old null key blocks nothing else, whether its relation is loaded or not', async () => {
    @Entity()
    class Badge extends Base {
      @Column('int', { nullable: true }) @cv.IsNotEmpty() labelId!: number
      @ManyToOne(() => Label) @cv.ValidateNested() label!: Label
    }
    const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator()] })
    const { manager } = await database.open([Label, Box, Badge], {
      validatorFactory,
      applyToDdl: false,
      updates: 'changed',
    })
    await manager.query("INSERT INTO badge (name) VALUES ('old')")
    for (const label of [true, false]) {
      await manager.save(
        Object.assign(await manager.findOneOrFail(Badge, { where: { id: 1 }, relations: { label } }), {
          name: `${label}`,
        }),
      )
    }
    expect(await manager.find(Badge)).toMatchObject([{ name: 'false' }])
  })

  test('the exception for an orphan says how to delete it instead', async () => {
    const manager = await open()
    const { label } = await manager.save(Box, { label: {} })
    const { message, violations } = await refusalOf(manager.save(Label, { id: label.id, boxes: [] }))
    expect(violations.map((violation) => violation.message)).toEqual(['may not be null'])
    expect(message).toContain("set orphanedRowAction: 'delete'")
  })
})

onEachDatabase(
  (database) => {
    test('a builder inside a common table expression is checked', async () => {
      const { manager } = await database.open([Member])
      const within = (builder: any) =>
        manager
          .createQueryBuilder()
          .addCommonTableExpression(builder.returning('id'), 'w')
          .select('*')
          .from('w', 'w')
          .getRawMany()
      const insert = (email: string) => within(manager.createQueryBuilder().insert().into(Member).values({ email }))
      expect(await refused(insert('no address'))).toEqual(['email: Email'])
      expect(await insert('a@example.com')).toEqual([{ id: 1 }])
      expect(await refused(within(manager.createQueryBuilder().update(Member).set({ email: 'no address' })))).toEqual([
        'email: Email',
      ])
    })
  },
  ['postgres'],
)
