import { Column, DeleteDateColumn, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm'
import { AssertTrue, Email, OneOf, Size, withValidationOptions } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { refusalOf, refused } from '../../support/violations.js'

class Removal {}

@Entity('account')
class Account {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { nullable: true }) @Email() email!: string
  @OneToMany(() => Loan, (loan) => loan.account, { cascade: true }) loans!: Loan[]
  @DeleteDateColumn() deleted!: Date
}

@Entity('loan')
class Loan {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar') @OneOf(['repaid'], { groups: [Removal] }) status!: string
  @Column('int', { default: 0 }) fee!: number
  @ManyToOne(() => Account, (account) => account.loans, { orphanedRowAction: 'delete' }) account!: Account
  @DeleteDateColumn() deleted!: Date
  @AssertTrue({ groups: [Removal] }) isSettled() {
    return this.fee === 0
  }
}

const UNCHECKED = /Loan has pre-remove rules.*remove\(\).*uncheckedDeletes/

onEachDatabase((database) => {
  const open = async (options: object = { groups: { preRemove: [Removal] } }) => {
    const { manager } = await database.open([Account, Loan], options)
    await manager.save(Account, { loans: [{ status: 'open', fee: 1 }, { status: 'repaid' }] })
    return { loans: manager.getRepository(Loan), accounts: manager.getRepository(Account) }
  }

  test('nothing is checked on removal unless groups are configured', async () => {
    const { loans } = await open({})
    await loans.remove({ id: 1 } as Loan)
    await loans.delete(2)
    expect(await loans.count()).toBe(0)
  })

  test.each(['remove', 'softRemove'] as const)(
    '%s checks the stored row, not what the caller claims',
    async (method) => {
      const loans: any = (await open()).loans
      const { violations } = await refusalOf(loans[method]({ id: 1, status: 'repaid', fee: 0 }))
      expect(violations).toMatchObject([
        { propertyPath: 'status', operation: method, invalidValue: 'open' },
        { propertyPath: 'settled', operation: method },
      ])
      await loans[method]({ id: 2, status: 'open' })
      expect(await loans.count()).toBe(1)
    },
  )

  test('a cascaded removal checks each row', async () => {
    const { accounts } = await open()
    const account = await accounts.findOneOrFail({ where: { id: 1 }, relations: { loans: true } })
    expect(await refused(accounts.softRemove(account))).toEqual(['status: OneOf', 'settled: AssertTrue'])
  })

  test('a rule on a loaded collection can forbid a removal', async () => {
    @Entity('shelf')
    class Shelf {
      @PrimaryGeneratedColumn() id!: number
      @OneToMany(() => Book, (book) => book.shelf, { cascade: true })
      @Size({ max: 0, groups: [Removal] })
      books!: Book[]
    }
    @Entity('book')
    class Book {
      @PrimaryGeneratedColumn() id!: number
      @ManyToOne(() => Shelf, (shelf) => shelf.books) shelf!: Shelf
    }
    const shelves = (await database.open([Shelf, Book], { groups: { preRemove: [Removal] } })).getRepository(Shelf)
    expect(await refused(shelves.remove(await shelves.save({ books: [{}] })))).toEqual(['books: Size'])
  })

  test('a delete with no row to check is refused, for an entity that has pre-remove rules', async () => {
    const { loans, accounts } = await open()
    await expect(loans.delete(2)).rejects.toThrow(UNCHECKED)
    await expect(loans.softDelete(2)).rejects.toThrow(UNCHECKED)
    await expect(loans.createQueryBuilder().delete().execute()).rejects.toThrow(UNCHECKED)
    await expect(accounts.save({ id: 1, loans: [{ id: 1 }] })).rejects.toThrow(UNCHECKED)
    expect(await loans.count()).toBe(2)
    await accounts.softDelete(1)
    await withValidationOptions({ groups: { preRemove: [] } }, () => loans.delete(2))
    expect(await loans.count()).toBe(1)
  })

  test("unless uncheckedDeletes is 'allow'", async () => {
    const { loans, accounts } = await open({ groups: { preRemove: [Removal] }, uncheckedDeletes: 'allow' })
    await accounts.save({ id: 1, loans: [{ id: 1 }] })
    await loans.delete(1)
    expect(await loans.count()).toBe(0)
  })

  test('recover checks the update groups, and restore and clear nothing', async () => {
    const { accounts, loans } = await open()
    await accounts.save({ id: 1, email: 'old' }, { listeners: false })
    await accounts.softRemove({ id: 1 })
    expect((await refusalOf(accounts.recover({ id: 1 }))).violations).toMatchObject([
      { propertyPath: 'email', operation: 'recover' },
    ])
    await accounts.restore(1)
    await loans.clear()
    expect([await accounts.count(), await loans.count()]).toEqual([1, 0])
  })
})
