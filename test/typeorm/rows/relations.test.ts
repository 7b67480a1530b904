import {
  ChildEntity,
  TableInheritance,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryGeneratedColumn,
} from 'typeorm'
import {
  Assert,
  buildValidatorFactory,
  Default,
  Min,
  NotBlank,
  NotEmpty,
  NotNull,
  Size,
  TypeOrmTraversableResolver,
  Valid,
  validate,
} from 'typeorm-bean-validation'
import { make } from '../../support/beans.js'
import { onEachDatabase } from '../../support/databases.js'
import { broken, refusalOf, refused } from '../../support/violations.js'

@Entity('label')
class Label {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @NotBlank() name!: string
}

@Entity('author')
class Author {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @NotBlank() name!: string
  @OneToMany(() => Post, (post) => post.author, { cascade: true }) @Valid() @Size({ max: 3 }) posts!: Post[]
  @OneToMany(() => Post, (post) => post.reviewer) reviewed!: Post[]
  @ManyToMany(() => Label) @JoinTable() @Size({ max: 2 }) labels!: Label[]
  @OneToOne(() => Portrait, (portrait) => portrait.author, { cascade: true }) portrait!: any
}

@Entity('post')
class Post {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @NotBlank() title!: string
  @Column('int', { nullable: true }) @NotNull() @Min(1) authorId!: number
  @ManyToOne(() => Author, (author) => author.posts, { cascade: ['insert'] }) @NotNull() @Valid() author!: Author
  @ManyToOne(() => Author, (author) => author.reviewed) reviewer!: Author
}

@Entity('portrait')
class Portrait {
  @PrimaryGeneratedColumn() id!: number
  @OneToOne(() => Author, (author) => author.portrait) @JoinColumn() @NotNull() author!: Author
}

const NO_AUTHOR = ['authorId: NotNull', 'author: NotNull']

onEachDatabase((database) => {
  const open = async (options = {}) => {
    const { manager } = await database.open([Label, Author, Post, Portrait], options)
    const author = await manager.save(Author, { name: 'first', posts: [{ title: 'one' }, { title: 'two' }] })
    return { manager, author, posts: manager.getRepository(Post), authors: manager.getRepository(Author) }
  }

  test('a relation and its id column are one value', async () => {
    const { posts } = await open()
    for (const link of [
      { authorId: 1 },
      { author: { id: 1 } },
      { authorId: 1, author: null },
      { author: { id: 1 }, authorId: -5 },
    ] as any[]) {
      await posts.insert({ title: 'a', ...link })
    }
    for (const link of [{ authorId: 1 }, { author: { id: 1 } }, { author: { name: 'new' } }])
      await posts.save({ title: 'a', ...link })
    expect(await refused(posts.save({ title: 'a' }))).toEqual(NO_AUTHOR)
    expect(await refused(posts.insert({ title: 'a', author: 1 as any }))).toEqual(NO_AUTHOR)
    expect(await refused(posts.insert({ title: 'a', author: { name: 'never saved' } }))).toEqual(NO_AUTHOR)
    expect(await refused(posts.insert({ title: 'a', author: { id: -1 } }))).toEqual(['authorId: Min'])
    for (const link of [{ authorId: null }, { author: null }] as any[]) {
      expect(await refused(posts.save({ id: 1, ...link }))).toEqual(NO_AUTHOR)
      expect(await refused(posts.update(1, link))).toEqual(NO_AUTHOR)
    }
    await posts.save({ id: 1, title: 'changed' })
    await posts.update(1, { author: { id: 2 } })
  })

  test('a related entity that is neither stored nor cascaded links nothing', async () => {
    const { manager } = await open()
    await manager.insert(Portrait, { author: 1 as any })
    expect(await refused(manager.save(Portrait, { author: { name: 'never saved' } }))).toEqual(['author: NotNull'])
  })

  test('each cascaded row is validated once, by its own write, and leads back to its root', async () => {
    const { authors } = await open()
    const { violations } = await refusalOf(
      authors.save([{ name: 'a' }, { name: '', posts: [{ title: 'good' }, { title: '' }] }]),
    )
    expect(violations.map(({ entityName, propertyPath, index }) => [entityName, propertyPath, index])).toEqual([
      ['Author', 'name', 1],
      ['Post', 'title', 1],
    ])
    expect(await authors.count()).toBe(1)
  })

  test('a cascaded child needs no back-reference, under a new or an unchanged parent', async () => {
    const { authors, author, posts } = await open()
    await authors.save({ ...author, posts: [...author.posts, { title: 'three' }], portrait: {} })
    await authors.save({ name: 'second', portrait: {} })
    expect(await posts.countBy({ authorId: 1 })).toBe(3)
  })

  test('a rule on a collection is checked when only the collection changes', async () => {
    const { manager, authors, author } = await open()
    const labels = await manager.save(Label, [{ name: 'a' }, { name: 'b' }, { name: 'c' }])
    expect(await refused(authors.save({ id: 1, labels }))).toEqual(['labels: Size'])
    expect(
      await refused(authors.save({ id: 1, posts: [...author.posts, { title: 'three' }, { title: 'four' }] })),
    ).toEqual(['posts: Size'])
    await authors.save({ id: 1, labels: labels.slice(0, 2) })
    await authors.save({ id: 1, labels: [] })
  })

  test('an owner that is not written is not blamed for its old values', async () => {
    const { manager, authors } = await open({ applyToDdl: false })
    await authors.save({ id: 1, name: '' }, { listeners: false })
    await authors.save({ id: 1, name: '', labels: [await manager.save(Label, { name: 'a' })] })
    expect((await authors.findOneOrFail({ where: { id: 1 }, relations: { labels: true } })).labels).toHaveLength(1)
  })

  test('orphaning a child whose relation is required is a violation', async () => {
    const { authors, author, posts } = await open()
    const { violations } = await refusalOf(authors.save({ id: 1, posts: author.posts.slice(1) }))
    expect(broken(violations)).toEqual(NO_AUTHOR)
    expect(violations[1]).toMatchObject({ entityName: 'Post', operation: 'update', invalidValue: null })
    expect(await posts.countBy({ authorId: 1 })).toBe(2)
  })

  test('so is orphaning it across a one-to-one, though not where there was no child', async () => {
    const { authors } = await open()
    await authors.save({ id: 1, portrait: null })
    await authors.save({ id: 1, portrait: {} })
    expect(await refused(authors.save({ id: 1, portrait: null }))).toEqual(['author: NotNull'])
  })

  test('an optional child can be attached and taken out', async () => {
    const { authors, posts } = await open()
    await authors.save({ id: 1, reviewed: [{ id: 1 }] })
    expect(await posts.countBy({ reviewer: { id: 1 } })).toBe(1)
    await authors.save({ id: 1, reviewed: [] })
    expect(await posts.countBy({ reviewer: { id: 1 } })).toBe(0)
  })

  test('an orphan behind a NOT NULL join column is refused, not deleted', async () => {
    @Entity('basket')
    class Basket {
      @PrimaryGeneratedColumn() id!: number
      @Column('int', { default: 0 }) size!: number
      @OneToMany(() => Item, (item) => item.basket, { cascade: true }) items!: Item[]
    }
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id!: number
      @ManyToOne(() => Basket, (basket) => basket.items, { nullable: false }) @NotNull() basket!: Basket
    }
    const { manager } = await database.open([Basket, Item])
    await manager.save(Basket, { items: [{}] })
    expect(await refused(manager.save(Basket, { id: 1, items: [] }))).toEqual(['basket: NotNull'])
    expect(await manager.count(Item)).toBe(1)
  })

  test('the relation builder', async () => {
    const { manager, authors, posts } = await open()
    const relation = (type: any, name: string, id: number) => manager.createQueryBuilder().relation(type, name).of(id)
    await authors.save({ name: 'second' })
    await manager.save(Label, { name: 'a' })
    expect(await refused(relation(Post, 'author', 1).set(null))).toEqual(NO_AUTHOR)
    expect(await refused(relation(Author, 'posts', 1).remove(1))).toEqual(NO_AUTHOR)
    await relation(Post, 'author', 1).set(2)
    await relation(Author, 'posts', 2).add(2)
    await relation(Post, 'reviewer', 1).set(null)
    await relation(Author, 'labels', 1).add(1)
    await relation(Author, 'labels', 1).remove(1)
    expect(await posts.countBy({ authorId: 2 })).toBe(2)
  })

  test('a new parent is inserted before the row whose CHECK needs its key', async () => {
    @Entity('person')
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Person {
      @PrimaryGeneratedColumn() id!: number
    }
    @ChildEntity()
    class Guest extends Person {}
    @Entity('remark')
    class Remark {
      @PrimaryGeneratedColumn() id!: number
      @ManyToOne(() => Label, { nullable: false }) label!: Label
      @ManyToOne(() => Person, { cascade: true }) @NotNull() person!: Person
    }
    const { manager } = await database.open([Label, Person, Guest, Remark])
    const label = await manager.save(Label, { name: 'a' })
    for (const person of [new Person(), new Guest()]) await manager.save(Remark, { label, person })
    expect(await manager.count(Remark)).toBe(2)
  })

  test('a bare key beside an id property makes TypeORM write null', async () => {
    const { posts } = await open({ applyToDdl: false })
    expect(await refused(posts.update(1, { author: 1 as any }))).toEqual(NO_AUTHOR)
    expect(await refused(posts.save({ id: 1, authorId: 1, author: 2 as any }))).toEqual(NO_AUTHOR)
  })

  test('a row that refers to its own table can be saved together with its parent', async () => {
    @Entity('employee')
    class Employee {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') name!: string
      @ManyToOne(() => Employee, { cascade: true }) @NotNull() manager!: Employee
    }
    const employees = (await database.open([Employee])).getRepository(Employee)
    await employees.save({ name: 'top' }, { listeners: false })
    await employees.save({ name: 'low', manager: { name: 'middle', manager: { id: 1 } } })
    expect(await refused(employees.save({ name: 'loose' }))).toEqual(['manager: NotNull'])
  })

  describe('lazy relations', () => {
    @Entity('fleet')
    class Fleet {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') @NotBlank() name!: string
      @OneToMany(() => Van, (van) => van.fleet, { lazy: true }) @Size({ max: 1 }) @Valid() vans!: Promise<Van[]>
    }
    @Entity('van')
    @Assert<Van>(async (van) => (await van.fleet)?.name !== 'closed', { reportOn: 'fleet', groups: ['write'] })
    class Van {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') @Min(2) seats!: number
      @ManyToOne(() => Fleet, (fleet) => fleet.vans, { lazy: true }) @NotNull() @Valid() fleet!: Promise<Fleet>
    }
    const groups = { preUpdate: [Default, 'write'] }

    test('cause no query beyond those of a run without the plugin', async () => {
      const queriesWith = async (extra: object) => {
        const { manager } = await database.open([Fleet, Van], { groups }, extra)
        const fleet = await manager.save(Fleet, { name: 'a' })
        await manager.save(make(Van, { seats: 2, fleet: Promise.resolve(fleet) }))
        await manager.insert(Van, { seats: 2, fleet: { id: 1 } as any })
        const van = await manager.findOneByOrFail(Van, { id: 1 })
        expect([...validate(van), ...validate(await manager.findOneByOrFail(Fleet, { id: 1 }))]).toEqual([])
        await manager.save(Object.assign(van, { seats: 3 }))
        await manager.save(Object.assign(await manager.findOneByOrFail(Fleet, { id: 1 }), { name: 'b' }))
        await manager.remove(van)
        return [...database.queries]
      }
      expect(await queriesWith({})).toEqual(await queriesWith({ subscribers: [] }))
    })

    test('are checked once they are loaded', async () => {
      const { manager } = await database.open([Fleet, Van], { applyToDdl: false })
      await manager.save(Fleet, { name: 'a' })
      await manager.save(
        Van,
        [1, 2].map(() => make(Van, { seats: 1, fleet: { id: 1 } })),
        { listeners: false },
      )
      const fleet = await manager.findOneByOrFail(Fleet, { id: 1 })
      await fleet.vans
      expect(broken(validate(fleet))).toEqual(['vans: Size', 'vans[0].seats: Min', 'vans[1].seats: Min'])
      expect(await refused(manager.save(Object.assign(fleet, { name: 'b' })))).toEqual(['vans: Size'])

      const validator = buildValidatorFactory({ traversableResolver: new TypeOrmTraversableResolver() }).getValidator()
      expect(broken(validator.validate(fleet))).toEqual(['vans: Size'])
    })

    test('reach a class-level rule once they are loaded', async () => {
      const { manager } = await database.open([Fleet, Van], { groups })
      await manager.save(make(Van, { seats: 2, fleet: await manager.save(Fleet, { name: 'closed' }) }))
      const van = await manager.findOneOrFail(Van, { where: { id: 1 }, relations: { fleet: true } })
      expect(await refused(manager.save(Object.assign(van, { seats: 3 })))).toEqual(['fleet: Assert'])
    })

    test('are missing where save would store no key', async () => {
      const { manager } = await database.open([Fleet, Van])
      await manager.save(Fleet, { name: 'a' })
      expect(await refused(manager.save(make(Van, { seats: 2 })))).toEqual(['fleet: NotNull'])
      expect(await refused(manager.save(Van, { seats: 2, fleet: { id: 1 } as any }))).toEqual(['fleet: NotNull'])
      expect(await refused(manager.save(make(Van, { seats: 2, fleet: new Promise(() => undefined) })))).toEqual([
        'fleet: NotNull',
      ])
    })

    test("stay untouched under a user's resolver, which is asked as well", async () => {
      const traversableResolver = {
        isReachable: (_: unknown, property: string) => property !== 'seats',
        isCascadable: () => true,
      }
      const { manager } = await database.open([Fleet, Van], {
        applyToDdl: false,
        validatorFactory: buildValidatorFactory({ traversableResolver }),
      })
      await manager.save(make(Van, { seats: 2, fleet: await manager.save(Fleet, { name: 'a' }) }))
      const van = await manager.findOneByOrFail(Van, { id: 1 })
      database.queries.length = 0
      await manager.save(Object.assign(van, { seats: 0 }))
      expect(database.queries.filter((sql) => sql.startsWith('SELECT'))).toHaveLength(1)
    })
  })

  test('a required collection must be given on insert, and may be left unloaded on update', async () => {
    @Entity('team')
    class Team {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') name!: string
      @ManyToMany(() => Label, { cascade: true }) @JoinTable() @NotEmpty() labels!: Label[]
    }
    const teams = (await database.open([Team, Label])).getRepository(Team)
    expect(await refused(teams.save({ name: 'a' }))).toEqual(['labels: NotEmpty'])
    await teams.save({ name: 'a', labels: [{ name: 'a' }] })
    await teams.save({ id: 1, name: 'b' })
    expect(await refused(teams.save({ id: 1, labels: [] }))).toEqual(['labels: NotEmpty'])
  })
})
