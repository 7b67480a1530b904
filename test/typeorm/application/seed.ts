import type { EntityManager } from 'typeorm'
import { make } from '../../support/beans.js'
import { Address, Organization, Tenant } from './base.js'
import { Expense, Invoice, InvoiceItem, Payment } from './billing.js'
import { Employee, Role, RolePermission, Tag, Team, TeamMember, TimeOff, User } from './people.js'
import { Comment, Contact, Project, Task, TimeLog } from './work.js'

export const ENTITIES = [
  Tenant,
  Organization,
  Tag,
  Role,
  RolePermission,
  User,
  Employee,
  Team,
  TeamMember,
  TimeOff,
  Contact,
  Project,
  Task,
  Comment,
  TimeLog,
  Invoice,
  InvoiceItem,
  Payment,
  Expense,
]

export type EntityClass = new () => any

/** For each entity, makes the values of a valid new row. */
export type Samples = Map<EntityClass, () => Record<string, unknown>>

/** Stores rows of every entity, some with the least that is required and some with everything. */
export async function seed(manager: EntityManager): Promise<Samples> {
  const samples: Samples = new Map()
  const add = (entity: EntityClass, least: () => Record<string, unknown>, more: object = {}) => {
    samples.set(entity, least)
    return manager.save([make(entity, least()), make(entity, { ...least(), ...more })]).then(([, full]) => full)
  }
  let count = 0
  const noon = new Date('2024-03-05T12:00:00.250Z')

  const tenant = await add(Tenant, () => ({ name: 'Acme' }), { logo: 'https://example.com/logo.png' })
  const tenantId = tenant.id
  const organization = await add(
    Organization,
    () => ({ tenant, name: 'Acme Ltd', currency: 'EUR', address: make(Address, { city: 'Sofia', country: 'BG' }) }),
    {
      address: make(Address, { city: 'Köln', country: 'DE', postcode: '50667', latitude: 50.937531 }),
      registeredOn: '2020-02-29',
      preferences: { week: { startsOn: 'monday' }, modules: ['time', 'billing'] },
      opensAt: '09:00',
      bonusPercentage: 12.5,
    },
  )
  const scope = { tenantId, organizationId: organization.id }

  const tag = await add(Tag, () => ({ tenantId, name: 'urgent' }), { organization, color: '#ff0000' })
  const role = await add(Role, () => ({ tenantId, name: 'Admin' }), {
    isSystem: true,
    permissions: [make(RolePermission, { tenantId, permission: 'EDIT_INVOICES', enabled: true })],
  })
  await add(RolePermission, () => ({ tenantId, roleId: role.id, permission: 'VIEW_INVOICES' }), { enabled: true })
  const newUser = () => ({ tenantId, email: `user${++count}@example.com`, hash: '#'.repeat(60) })
  await add(User, newUser, { firstName: 'Zoë', lastName: '李', language: 'de', lastLoginAt: noon, role })
  const employee = await add(Employee, () => ({ ...scope, user: make(User, newUser()) }), {
    startedWorkOn: '2021-06-01T08:00:00.000Z',
    billRate: 19.99,
    skills: ['sql', 'typescript'],
    tags: [tag],
  })
  const team = await add(Team, () => ({ ...scope, name: 'Platform' }), {
    members: [make(TeamMember, { ...scope, employee, isManager: true })],
  })
  await add(TeamMember, () => ({ ...scope, teamId: team.id, employeeId: employee.id }), { isActive: false })
  await add(TimeOff, () => ({ ...scope, employeeId: employee.id, firstDay: noon, days: 1.5 }), {
    status: 'denied',
    reason: 'Release week',
  })

  const contact = await add(Contact, () => ({ ...scope, name: 'Globex' }), {
    email: 'billing@example.com',
    phone: '+49 221 000000',
    customFields: { vat: 'DE000000000', rating: 4.5 },
    archivedAt: noon,
  })
  const project = await add(Project, () => ({ ...scope, name: 'Website', code: 'WEB' }), {
    budget: 15_000.5,
    billable: false,
    contact,
    members: [employee],
  })
  const parent = await manager.save(make(Task, { ...scope, project, title: 'Launch' }))
  const task = await add(Task, () => ({ ...scope, projectId: project.id, title: 'Write the copy 🚀' }), {
    status: 'in-progress',
    priority: 0,
    estimate: 7200,
    dueAt: noon,
    parent,
    tags: [tag],
  })
  await add(Comment, () => ({ ...scope, task: { id: task.id }, body: 'On it' }), { mentions: ['user1@example.com'] })
  await add(TimeLog, () => ({ ...scope, employee, startedAt: noon }), {
    stoppedAt: noon.toISOString(),
    activity: 0.87,
    taskId: task.id,
  })

  const newItem = () => ({ ...scope, description: 'Design', price: 0.1 + 0.2, quantity: 3 })
  const invoice = await add(Invoice, () => ({
    ...scope,
    contact,
    invoiceNumber: 20_240_000_000 + ++count,
    issuedOn: '2024-03-31',
    currency: 'USD',
    total: 1200.5,
    items: [make(InvoiceItem, newItem())],
  }))
  await add(InvoiceItem, () => ({ ...newItem(), invoiceId: invoice.id }), { price: 0 })
  await add(Payment, () => ({ ...scope, invoiceId: invoice.id, amount: 600.25, paidAt: noon }))
  await add(Expense, () => ({ ...scope, amount: 42.1, purpose: 'Train', reference: 'R-1' }), { currency: 'USD' })
  return samples
}
