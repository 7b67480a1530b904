import { setTimeout as sleep } from 'node:timers/promises'
import { BeforeInsert, BeforeUpdate, Column, Entity, EventSubscriber, ManyToOne, PrimaryGeneratedColumn } from 'typeorm'
import {
  Assert,
  beanValidation,
  Default,
  defineConstraint,
  GroupSequence,
  Min,
  NotBlank,
  NotNull,
  Size,
  ValidationException,
  withValidationOptions,
} from 'typeorm-bean-validation'
import { make } from '../../support/beans.js'
import { Car, goodCar } from '../../support/car.js'
import { onEachDatabase } from '../../support/databases.js'
import { lines, refusalOf, refused } from '../../support/violations.js'

const subscriberOf = (hooks: object) => {
  class Subscriber {}
  Object.assign(Subscriber.prototype, hooks)
  EventSubscriber()(Subscriber)
  return Subscriber
}

onEachDatabase((database) => {
  describe('values are checked as the listeners leave them', () => {
    @Entity('page')
    class Page {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') title!: string
      @Column('varchar') @NotBlank() slug!: string
      @BeforeInsert() @BeforeUpdate() async deriveSlug() {
        await sleep(5)
        this.slug = this.title.replace(/\W/g, '')
      }
    }

    test('an asynchronous entity listener', async () => {
      const pages = (await database.open([Page])).getRepository(Page)
      const page = await pages.save(make(Page, { title: 'A page' }))
      await pages.insert(make(Page, { title: 'Another' }))
      expect(await refused(pages.insert(make(Page, { title: '!', slug: 'fine' })))).toEqual(['slug: NotBlank'])
      expect(await refused(pages.save(Object.assign(page, { title: '!' })))).toEqual(['slug: NotBlank'])
      expect(await refused(pages.update(1, make(Page, { title: '!' })))).toEqual(['slug: NotBlank'])
    })

    test('an asynchronous subscriber that comes after ours', async () => {
      const validation = beanValidation()
      const late = subscriberOf({
        beforeInsert: async ({ entity }: any) => sleep(5).then(() => (entity.seatCount -= 2)),
      })
      const { manager } = await database.open([Car], {}, { subscribers: [validation, late] })
      expect(await refused(manager.save(Car, goodCar({ seatCount: 3 })))).toEqual(['seatCount: Min'])
      expect(await refused(manager.insert(Car, goodCar({ seatCount: 3 })))).toEqual(['seatCount: Min'])
    })

    test("a child's listener that changes its unchanged parent", async () => {
      @Entity('stock')
      class Stock {
        @PrimaryGeneratedColumn() id!: number
        @Column('int') @Min(0) units!: number
      }
      @Entity('sale')
      class Sale {
        @PrimaryGeneratedColumn() id!: number
        @ManyToOne(() => Stock, { cascade: true }) stock!: Stock
        @BeforeInsert() take() {
          this.stock.units--
        }
      }
      const { manager } = await database.open([Stock, Sale])
      const stock = await manager.save(Stock, { units: 0 })
      expect(await refused(manager.save(make(Sale, { stock })))).toEqual(['units: Min'])
    })

    test('a write that a listener starts is checked too', async () => {
      const copier = subscriberOf({
        beforeInsert: ({ manager, metadata }: any) =>
          metadata.target === Page && manager.insert(Car, goodCar({ seatCount: 0 })),
      })
      const { manager } = await database.open([Page, Car], {}, { subscribers: [beanValidation(), copier] })
      expect(await refused(manager.save(make(Page, { title: 'a' })))).toEqual(['seatCount: Min'])
    })

    test('what is written is what was checked, if the caller changes the object meanwhile', async () => {
      const car = goodCar({ seatCount: 0 })
      const mender = subscriberOf({ afterTransactionStart: () => (car.seatCount = 4) })
      const { manager } = await database.open(
        [Car],
        {},
        { subscribers: [beanValidation({ applyToDdl: false }), mender] },
      )
      car.seatCount = 0
      await manager.save(Car, car)
      expect(await manager.find(Car)).toMatchObject([{ seatCount: 4 }])
    })
  })

  test('a password is checked before a listener hashes it, and only when it changes', async () => {
    class Raw {}
    @Entity('login')
    class Login {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') name!: string
      @Column('varchar') @NotNull() @Size({ min: 8, max: 12, groups: [Raw] }) password!: string
      @BeforeInsert() @BeforeUpdate() async hash() {
        if (!this.password.startsWith('hash:')) this.password = await sleep(1, `hash:${'x'.repeat(40)}`)
      }
    }
    const logins = (await database.open([Login], { groups: { beforeListeners: [Raw] } })).getRepository(Login)
    const short = make(Login, { name: 'a', password: 'short' })
    expect(await refused(logins.save(short))).toEqual(['password: Size'])
    expect(await refused(logins.insert(short))).toEqual(['password: Size'])
    expect(short.password).toBe('short')

    const login = await logins.save(make(Login, { name: 'a', password: 'long enough' }))
    await logins.save(Object.assign(login, { name: 'b' }))
    expect(await refused(logins.save(Object.assign(login, { password: 'short' })))).toEqual(['password: Size'])
    expect(await refused(logins.update(1, { password: 'short' }))).toEqual(['password: Size'])
  })

  describe('asynchronous validators', () => {
    let calls = 0
    class Costly {}
    @GroupSequence([Default, Costly])
    class InOrder {}
    const Unused = defineConstraint<string>({
      name: 'Unused',
      message: 'is taken',
      validatedBy: async (name, _, { manager }) => (calls++, (await manager!.countBy(Handle, { name: name! })) === 0),
    })
    @Entity('handle')
    class Handle {
      @PrimaryGeneratedColumn() id!: number
      @Column('varchar') @NotBlank() @Unused({ groups: [Costly] }) name!: string
    }
    const open = async () => {
      calls = 0
      return (await database.open([Handle], { groups: { prePersist: [InOrder] } }, { poolSize: 1 })).manager
    }

    test('run once, in the transaction of the write, with a pool of one', async () => {
      const manager = await open()
      await manager.transaction(async (inner) => {
        await inner.save(Handle, { name: 'a' })
        expect(await refused(inner.save(Handle, { name: 'a' }))).toEqual(['name: Unused'])
      })
      expect(await refused(manager.insert(Handle, [{ name: 'b' }, { name: 'a' }]))).toEqual(['name: Unused'])
      await manager.save(Handle, { name: 'b' })
      expect(calls).toBe(5)
    })

    test('do not query after an earlier step of a sequence has failed', async () => {
      expect(await refused((await open()).insert(Handle, { name: '' }))).toEqual(['name: NotBlank'])
      expect(database.queries).toEqual([])
    })

    test('that write their own entity do not set themselves off again', async () => {
      @Entity('echo')
      class Echo {
        @PrimaryGeneratedColumn() id!: number
        @Column('int')
        @Min(0)
        @Assert<number>(async (level, { manager }) => !!(await manager!.save(Echo, { level: level - 1 })))
        level!: number
      }
      const { manager } = await database.open([Echo], { applyToDdl: false }, { poolSize: 1 })
      await manager.save(Echo, { level: 5 })
      expect(await manager.count(Echo)).toBe(2)
      await expect(manager.save(Echo, { level: 0 })).rejects.toMatchObject({
        cause: { violations: [{ propertyPath: 'level' }] },
      })
    })

    test('that reject fail the write with their cause', async () => {
      const cause = new Error('service down')
      @Entity('remote')
      @Assert(() => Promise.reject(cause))
      class Remote {
        @PrimaryGeneratedColumn() id!: number
      }
      const { manager } = await database.open([Remote])
      const error = await manager.save(new Remote()).catch((reason) => reason)
      expect([error.constructor, error.cause, await manager.count(Remote)]).toEqual([ValidationException, cause, 0])
    })
  })

  describe('withValidationOptions', () => {
    @Entity('draft')
    class Draft {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') @Min(1) words!: number
      @Column('varchar', { nullable: true }) @NotNull({ groups: ['publish'] }) title!: string
    }
    const open = async () => (await database.open([Draft], { applyToDdl: false })).getRepository(Draft)

    test('adds groups, replaces lists, merges when nested and turns validation off', async () => {
      const drafts = await open()
      const save = () => drafts.save({ words: 0 })
      expect(await refused(withValidationOptions({ groups: ['publish'] }, save))).toEqual([
        'words: Min',
        'title: NotNull',
      ])
      expect(await refused(withValidationOptions({ groups: { prePersist: ['publish'] } }, save))).toEqual([
        'title: NotNull',
      ])
      const nested = withValidationOptions({ groups: ['publish'] }, () =>
        withValidationOptions({ locale: 'de-CH' }, save),
      )
      expect(lines((await refusalOf(nested)).violations)).toEqual([
        'words: muss mindestens 1 betragen',
        'title: muss angegeben werden',
      ])
      await withValidationOptions({ enabled: false }, async () => {
        await save()
        expect(await refused(withValidationOptions({ enabled: true }, save))).toEqual(['words: Min'])
      })
      expect(await refused(save())).toEqual(['words: Min'])
    })

    test('goes by what a list of groups holds, and not by which array that is', async () => {
      const drafts = await open()
      const list = ['publish']
      const save = (preUpdate: string[], draft: object) =>
        withValidationOptions({ groups: { prePersist: [], preUpdate } }, () => drafts.save(draft))
      const { id } = (await save(list, { words: 1 })) as { id: number }
      list[0] = 'other'
      await save(list, { id, words: 2 })
      expect(await refused(save(['publish'], { id, words: 3, title: null }))).toEqual(['title: NotNull'])
    })

    test('does not leak between concurrent calls, even in one transaction', async () => {
      const drafts = await open()
      const race = (repository: typeof drafts) =>
        Promise.all(
          ['fr', undefined, 'en', 'it'].map(async (locale) => {
            const save = () => repository.save({ words: 0 })
            return (await refusalOf(locale ? withValidationOptions({ locale }, save) : save())).violations[0]!.message
          }),
        )
      const english = 'must be greater than or equal to 1'
      const expected = ['doit valoir au moins 1', english, english, 'deve valere almeno 1']
      expect(await race(drafts)).toEqual(expected)
      expect(await drafts.manager.transaction((manager) => race(manager.getRepository(Draft)))).toEqual(expected)
    })
  })

  test.each([
    ['rejects later', async () => sleep(5).then(() => Promise.reject(new Error('hook')))],
    ['throws at once', () => JSON.parse('hook')],
  ])('a refusal beside a hook that %s gives one error, and leaves the connection free', async (_, beforeInsert) => {
    const { manager } = await database.open(
      [Car],
      {},
      { poolSize: 1, subscribers: [beanValidation(), subscriberOf({ beforeInsert })] },
    )
    await expect(manager.save(Car, goodCar({ seatCount: 0 }))).rejects.toThrow(/hook/)
    await expect(manager.insert(Car, goodCar({ seatCount: 0 }))).rejects.toThrow(/hook/)
    expect(await manager.count(Car)).toBe(0)
  })
})
