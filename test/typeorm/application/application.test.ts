import type { DataSource, EntityManager } from 'typeorm'
import { audit, buildValidatorFactory } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { make } from '../../support/beans.js'
import { onEachDatabase } from '../../support/databases.js'
import { outcomeOf, refused } from '../../support/violations.js'
import { Address, Organization, Tenant } from './base.js'
import { Expense, Invoice, InvoiceItem, Payment } from './billing.js'
import { Employee, Role, RolePermission, Tag, Team, TeamMember, TimeOff, User } from './people.js'
import { ENTITIES, type EntityClass, seed } from './seed.js'
import { Comment, Contact, Project, Task, TimeLog } from './work.js'

type Case = [entity: EntityClass, values: Record<string, unknown>, ...violations: string[]]

const BAD_VALUES: Case[] = [
  [Tenant, { name: '', logo: 'no url' }, 'name: isNotEmpty', 'logo: isUrl'],
  [Tenant, { name: 'x'.repeat(101) }, 'name: maxLength'],
  [Tenant, { isActive: 'yes', archivedAt: 'last week' }, 'isActive: isBoolean', 'archivedAt: isDateString'],
  [Organization, { currency: 'GBP', bonusPercentage: 100.5 }, 'currency: isEnum', 'bonusPercentage: max'],
  [Organization, { preferences: 'dark' }, 'preferences: isObject'],
  [
    Organization,
    { address: make(Address, { city: '', country: 'XX', postcode: 'a-1', latitude: 91 }) },
    'address.city: isNotEmpty',
    'address.country: isISO31661Alpha2',
    'address.postcode: matches',
    'address.latitude: isLatitude',
  ],
  [Tag, { name: '', color: 'red' }, 'name: isLength', 'color: isHexColor'],
  [Tag, { tenantId: null }, 'tenantId: isUuid'],
  [Tag, { organizationId: '42' }, 'organizationId: isUuid'],
  [Role, { name: null }, 'name: isNotEmpty'],
  [RolePermission, { permission: 'EVERYTHING' }, 'permission: isEnum'],
  [User, { email: 'nobody', hash: 'short', language: 'xx' }, 'email: isEmail', 'hash: minLength', 'language: isIn'],
  [User, { lastLoginAt: new Date(NaN) }, 'lastLoginAt: isDate'],
  [Employee, { billRate: 0.99, weeklyLimit: 37.5 }, 'billRate: min', 'weeklyLimit: isInt'],
  [Employee, { skills: ['a', 'b', 'c', 'd'] }, 'skills: arrayMaxSize'],
  // It would be loaded as four.
  [Employee, { skills: ['a,b', 'c,d'] }, 'skills: arrayMaxSize'],
  [Team, { name: '' }, 'name: isNotEmpty'],
  [TeamMember, { employeeId: 'me' }, 'employeeId: isUuid'],
  [TimeOff, { days: 0.25 }, 'days: min'],
  [TimeOff, { status: 'denied', reason: '' }, 'reason: isNotEmpty'],
  [Contact, { email: '', customFields: [] }, 'email: isEmail', 'customFields: isObject'],
  [Project, { code: 'web', budget: -1 }, 'code: matches', 'budget: isPositive'],
  [Task, { status: 'closed', priority: 7, estimate: -1 }, 'status: isEnum', 'priority: isEnum', 'estimate: min'],
  [Comment, { body: '', mentions: ['everyone'] }, 'body: isNotEmpty', 'mentions: isEmail'],
  [Comment, { task: null }, 'task: isObject'],
  [TimeLog, { startedAt: null, activity: -0.1 }, 'startedAt: isDateString', 'activity: min'],
  [Invoice, { invoiceNumber: 0, currency: 'eur' }, 'invoiceNumber: isPositive', 'currency: isEnum'],
  [Invoice, { total: 1.005 }, 'total: isNumber'],
  [InvoiceItem, { price: NaN, quantity: 0 }, 'price: isNumber', 'price: min', 'quantity: isPositive'],
  // It would be stored as no cents at all.
  [Payment, { amount: 0.004 }, 'amount: isPositive'],
  [Expense, { amount: 'a lot' }, 'amount: isNumber', 'amount: isPositive'],
  [Expense, { reference: 'x'.repeat(41) }, 'reference: maxLength'],
]

/** The decorators pass these, and SQLite stores them whole. */
const BAD_FOR_SERVERS: Case[] = [
  [Organization, { registeredOn: '2023-02-29' }, 'registeredOn: Fits'],
  [Project, { budget: 100_000_000 }, 'budget: Fits'],
  // `@IsEnum` takes a numeric enum's names too.
  [Task, { priority: 'High' }, 'priority: Fits'],
]

/** No decorator speaks of these. */
const BAD_FOR_COLUMNS: Case[] = [
  [Contact, { phone: '0'.repeat(21) }, 'phone: Fits'],
  [Expense, { currency: 'GBP', purpose: null }, 'currency: Fits', 'purpose: NotNull'],
  [Expense, { amount: 0, purpose: { text: 'Train' } }, 'amount: isPositive', 'purpose: Fits'],
]

const SETUPS = [
  { nullableIsOptional: false, columns: false },
  { nullableIsOptional: true, columns: false },
  { nullableIsOptional: true, columns: true },
]

const relationsOf = (dataSource: DataSource, entity: EntityClass) =>
  Object.fromEntries(dataSource.getMetadata(entity).relations.map(({ propertyName }) => [propertyName, true]))

const firstOf = async (manager: EntityManager, entity: EntityClass) =>
  (await manager.find(entity, { loadEagerRelations: false }))[0]

onEachDatabase((database) => {
  describe.each(SETUPS)('an application, with %j', ({ nullableIsOptional, columns }) => {
    async function start() {
      const validatorFactory = buildValidatorFactory({ mappings: [fromClassValidator({ nullableIsOptional })] })
      const dataSource = await database.open(ENTITIES, { validatorFactory, columns })
      return { dataSource, manager: dataSource.manager, samples: await seed(dataSource.manager) }
    }

    async function expectCleanAudit(dataSource: DataSource) {
      const { tables, findings } = await audit(dataSource)
      expect(findings).toEqual([])
      const audited = tables.filter(({ rows }) => rows > 0).map(({ entity }) => entity)
      expect(audited.toSorted()).toEqual(ENTITIES.map(({ name }) => name).toSorted())
    }

    test('saves again every row that it loads, and audits clean', async () => {
      const { dataSource, manager } = await start()
      await expectCleanAudit(dataSource)

      let day = 0
      for (const entity of ENTITIES as EntityClass[]) {
        for (const loading of [{ loadEagerRelations: false }, {}, { relations: relationsOf(dataSource, entity) }]) {
          const rows = await manager.find(entity, loading)
          // A save that changes nothing checks nothing.
          const archivedAt = new Date(2025, 0, ++day)
          await manager.save(rows.map((row) => Object.assign(row, { archivedAt })))
          const stored = await manager.find(entity)
          expect(stored.map((row) => row.archivedAt)).toEqual(rows.map(() => archivedAt))
        }
      }
      await expectCleanAudit(dataSource)
    })

    test('soft-deletes and recovers a row of every entity', async () => {
      const { dataSource, manager } = await start()
      for (const entity of ENTITIES as EntityClass[]) {
        const count = await manager.count(entity)
        const { id } = await manager.softRemove(await firstOf(manager, entity))
        expect(await manager.count(entity)).toBe(count - 1)
        const deleted = await manager.findOneOrFail(entity, { where: { id }, withDeleted: true })
        await manager.save(Object.assign(deleted, { isActive: !deleted.isActive }))
        await manager.recover(deleted)
        expect(await manager.count(entity)).toBe(count)
        await manager.softDelete(entity, id)
        await manager.restore(entity, id)
      }
      await manager.softRemove(await manager.find(Invoice, { relations: { items: true } }))
      expect(await manager.count(InvoiceItem)).toBe(0)
      await expectCleanAudit(dataSource)
    })

    test('refuses bad values on their properties, in new rows and stored ones', async () => {
      const { dataSource, manager, samples } = await start()
      const cases = [
        ...BAD_VALUES,
        ...(columns || database.name !== 'sqlite' ? BAD_FOR_SERVERS : []),
        ...(columns ? BAD_FOR_COLUMNS : []),
      ]
      const outcomes: Record<string, string[]> = {}
      const expected: Record<string, string[]> = {}
      for (const [i, [entity, values, ...violations]] of cases.entries()) {
        const writes = {
          'save of a new row': () => manager.save(make(entity, { ...samples.get(entity)!(), ...values })),
          'save of a stored row': async () => manager.save(Object.assign(await firstOf(manager, entity), values)),
          update: async () => manager.update(entity, (await firstOf(manager, entity)).id, { ...values }),
        }
        for (const [method, write] of Object.entries(writes)) {
          const label = `${i}: ${entity.name}, ${method}`
          outcomes[label] = (await outcomeOf(write())).toSorted()
          expected[label] = violations.toSorted()
        }
      }
      expect(outcomes).toEqual(expected)
      await expectCleanAudit(dataSource)
    })

    test('refuses what is missing, and a whole graph for one bad row in it', async () => {
      const { manager, samples } = await start()
      const good = (entity: EntityClass, values = {}) => make(entity, { ...samples.get(entity)!(), ...values })
      const counts = () => Promise.all([Invoice, InvoiceItem, Employee, User].map((entity) => manager.count(entity)))
      const before = await counts()

      expect((await refused(manager.insert(Payment, {}))).toSorted()).toEqual([
        'amount: isNumber',
        'amount: isPositive',
        'invoiceId: isUuid',
        'paidAt: isDateString',
        'tenantId: isUuid',
      ])
      expect(await refused(manager.save(good(Invoice, { items: [] })))).toEqual(['items: arrayNotEmpty'])
      const items = [1, 0].map((quantity) => good(InvoiceItem, { invoiceId: undefined, quantity }))
      expect(await refused(manager.save(good(Invoice, { items })))).toEqual(['quantity: isPositive'])
      const user = good(User, { email: 'nobody' })
      expect(await refused(manager.save(good(Employee, { user })))).toEqual(['email: isEmail'])
      expect(await counts()).toEqual(before)

      expect(await outcomeOf(manager.save(good(Expense, { reference: null })))).toEqual(
        nullableIsOptional ? [] : ['reference: isString', 'reference: maxLength'],
      )
    })
  })
})
