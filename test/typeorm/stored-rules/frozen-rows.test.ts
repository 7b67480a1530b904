import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryGeneratedColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm'
import { Exists, explain, Immutable, Transitions, When } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'
import { outcomeOf, refused } from '../../support/violations.js'

@Entity('customer')
class Customer {
  @PrimaryGeneratedColumn() id!: number
  @Column('int', { default: 1 }) tenant!: number
}

class Address {
  @Column('varchar', { nullable: true }) city!: string
}

@Entity('invoice')
@When({ state: 'issued' }, Immutable({ except: ['state', 'note'] }))
class Invoice {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') state!: string
  @Column('int') total!: number
  @Column('varchar', { nullable: true }) note!: string
  @Column('simple-json', { nullable: true }) lines!: object
  @Column(() => Address) address!: Address
  @ManyToOne(() => Customer) customer!: Customer
  @UpdateDateColumn() updatedAt!: Date
  @VersionColumn() version!: number
  @DeleteDateColumn() deletedAt!: Date
}

onEachDatabase((database) => {
  // The validator and the triggers are to give the same verdicts.
  describe.each(database.name === 'postgres' ? [false, true] : [false])('with triggers: %s', (triggers) => {
    const verdictOf = async (call: Promise<unknown>) =>
      (await outcomeOf(call)).map((line) => line.replace(' (database)', '')).sort()

    test.each<[string, (manager: any) => Promise<unknown>, string[]]>([
      ['the write that enters the state', (m) => m.update(Invoice, 1, { state: 'issued', total: 5 }), []],
      ['a new row in the state', (m) => m.save(Invoice, { state: 'issued', total: 5 }), []],
      ['the write that leaves it', (m) => m.save(Invoice, { id: 2, state: 'void', total: 5 }), ['total: Immutable']],
      ['what is excepted', (m) => m.update(Invoice, 2, { state: 'void', note: 'x' }), []],
      ['the same values', (m) => m.update(Invoice, 2, { total: '1', lines: { b: 2, a: 1 }, customer: { id: 1 } }), []],
      ['a loaded row', async (m) => m.update(Invoice, 2, await m.findOneBy(Invoice, { id: 2 })), []],
      [
        'each property, a null one too',
        (m) => m.update(Invoice, 2, { total: 2, address: { city: 'x' }, customer: null, note: 'x' }),
        ['address.city: Immutable', 'customer: Immutable', 'total: Immutable'],
      ],
      ['one row of many', (m) => m.update(Invoice, { total: 1 }, { total: 2 }), ['total: Immutable']],
      ['an expression on a free row', (m) => m.increment(Invoice, { id: 1 }, 'total', 1), []],
      ['an expression on a frozen row', (m) => m.increment(Invoice, { id: 2 }, 'total', 1), ['total: Immutable']],
      ['its key', (m) => m.update(Invoice, 2, { id: 9 }), ['id: Immutable']],
      ['a soft removal and its undoing', async (m) => m.recover(Invoice, await m.softRemove(Invoice, { id: 2 })), []],
      ['a removal', (m) => m.delete(Invoice, 2), []],
    ])('a frozen class: %s', async (_, write, expected) => {
      const { manager } = await database.open([Customer, Invoice], { triggers })
      await manager.insert(Customer, { tenant: 1 })
      await manager.insert(
        Invoice,
        ['draft', 'issued'].map((state) => ({ state, total: 1, lines: { a: 1, b: 2 }, customer: { id: 1 } })),
      )
      expect(await verdictOf(write(manager))).toEqual(expected)
    })

    test('every move has the verdict of the map, under the condition as it is stored', async () => {
      const moves: Record<string, (string | null)[]> = { a: ['b', null], b: ["c'$"], "c'$": [] }
      const { entity, options } = tableOf({
        kind: ['int'],
        state: ['varchar', When({ kind: 1 }, Transitions(moves, { initial: ['a'] }))],
        once: ['varchar', Immutable()],
      })
      const { manager } = await database.open([entity], { ...options, triggers })
      const states = [null, 'a', 'b', "c'$", 'B']
      for (const from of states) {
        const isInitial = from === null || from === 'a'
        expect(await verdictOf(manager.insert(entity, { kind: 1, state: from }))).toEqual(
          isInitial ? [] : ['state: Transitions'],
        )
        for (const to of states) {
          const { id } = await manager.save(entity, { kind: 0, state: null })
          await manager.update(entity, id, { kind: 1, state: from })
          const isAllowed = from === to || (from === null ? to === 'a' : moves[from]?.includes(to))
          expect([from, to, await verdictOf(manager.update(entity, id, { kind: 0, state: to }))]).toEqual([
            from,
            to,
            isAllowed ? [] : ['state: Transitions'],
          ])
        }
      }
      const verdicts = []
      for (const once of ['x', 'x', 'X', null]) verdicts.push(await verdictOf(manager.update(entity, 1, { once })))
      expect(verdicts).toEqual([[], [], ['once: Immutable'], ['once: Immutable']])
    })
  })

  test('a condition that is a function is judged on the stored row too', async () => {
    const { entity, options } = tableOf({
      paid: ['int'],
      total: ['int', When(({ paid }: any) => paid > 0, Immutable())],
    })
    const { manager } = await database.open([entity], options)
    await manager.insert(entity, { paid: 0, total: 1 })
    await manager.update(entity, 1, { paid: 1, total: 2 })
    expect(await refused(manager.save(entity, { id: 1, paid: 0, total: 3 }))).toEqual(['total: Immutable'])
  })

  test('explain lists a frozen class once', async () => {
    const { constraints } = await explain(await database.open([Customer, Invoice]))
    expect(constraints.map(({ property, declaration, enforcedBy }) => [property, declaration, enforcedBy])).toEqual([
      ['', 'When({ state: issued }, Immutable(except: [state, note]))', 'validator'],
    ])
  })

  test.each([
    [{ a: ['int'] }, [Immutable({ except: ['b'] })], /names "b" in except/],
    [{ a: ['int', Immutable({ except: ['id'] })] }, [], /takes except only on a class/],
    [{ a: ['int'] }, [When({ b: 1 }, Immutable())], /@When names "b"/],
  ])('a wrong declaration fails the start: %#', async (columns: any, classLevel, message) => {
    const { entity, options } = tableOf(columns, classLevel)
    await expect(database.open([entity], options)).rejects.toThrow(message)
  })

  test('an SQL expression gets no reference past Exists, in its key or in its scope', async () => {
    @Entity('note')
    class Note {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') tenant!: number
      @Column('int', { nullable: true }) customerId!: number
      @ManyToOne(() => Customer) @Exists({ scope: ['tenant'] }) customer!: Customer
    }
    const { manager } = await database.open([Customer, Note])
    await manager.insert(Customer, [{ tenant: 1 }, { tenant: 2 }])
    await manager.insert(Note, [{ tenant: 1, customerId: 1 }, { tenant: 1 }])
    expect([
      await outcomeOf(manager.update(Note, 1, { customerId: () => '2' })),
      await outcomeOf(manager.insert(Note, { tenant: 1, customerId: () => '2' })),
      await outcomeOf(manager.increment(Note, { id: 1 }, 'tenant', 1)),
      await outcomeOf(manager.increment(Note, { id: 2 }, 'tenant', 1)),
    ]).toEqual([['customer: Exists'], ['customer: Exists'], ['customer: Exists'], []])
  })
})
