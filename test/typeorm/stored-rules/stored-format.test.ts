// These names stand in users' migrations, and each is a hash of its SQL. If this test fails, an upgrade would give every
// user a migration: mend the code, and never the names.
import { explain, Immutable, Transitions, UniqueValue, When } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'

const NAMES: Record<string, string[]> = {
  sqlite: [
    'plain UQ_bv_0e5d1be01c1df9caab4ce828',
    'alive UQ_bv_d09215d42f540bb739d41d85',
    'some UQ_bv_6f06472c26da72c7ec813f8a',
    'folded UQ_bv_5b35f73e19ce5a6856062d45',
    'nullable UQ_bv_20991ad74e91f846087eb787',
  ],
  postgres: [
    'plain UQ_bv_0e5d1be01c1df9caab4ce828',
    'alive UQ_bv_d09215d42f540bb739d41d85',
    'some UQ_bv_6f06472c26da72c7ec813f8a',
    'folded UQ_bv_5b35f73e19ce5a6856062d45',
    'nullable UQ_bv_b9b1aeb76f8bcf97cf2ddb05',
    'tenant TRG_bv_6e6c50eb226dd1e81c3afb2b',
    'state TRG_bv_adfe05463d249a374cdc3813',
    'state TRG_bv_69e3212e4f5d5f02e7ec61ad',
    ' TRG_bv_d3115caa31ce8e32f27bcf5e',
  ],
  mariadb: ['plain UQ_bv_0e5d1be01c1df9caab4ce828'],
  mysql: [
    'plain UQ_bv_0e5d1be01c1df9caab4ce828',
    'some UQ_bv_e81806893b34d0ce834300c0',
    'folded UQ_bv_dc0e0e078536f45c0306fde7',
    'nullable UQ_bv_27619133cf23e725deae68f4',
  ],
}

onEachDatabase((database) => {
  test('indexes and triggers keep their names', async () => {
    const columns = {
      plain: ['int', UniqueValue({ scope: ['tenant'] })],
      alive: ['int', UniqueValue({ ignoreDeleted: true })],
      some: ['int', UniqueValue({ where: { state: ['a', null], tenant: 1 } })],
      folded: ['varchar', UniqueValue({ ignoreCase: true })],
      nullable: ['varchar', UniqueValue({ nullsDistinct: false, scope: ['tenant'] })],
      tenant: ['int', Immutable()],
      state: ['varchar', Transitions({ a: ['b', null] }, { initial: ['a'] })],
      gone: [{ type: database.name === 'postgres' ? 'timestamp' : 'datetime', deleteDate: true }],
    }
    const { entity, options } = tableOf(columns as any, [When({ state: 'b' }, Immutable({ except: ['plain'] }))])
    const { constraints } = await explain(await database.open([entity], { ...options, triggers: true, ddlVersion: 1 }))
    const names = constraints.flatMap(({ property, unique, triggers = [] }) =>
      [...(unique ? [unique] : []), ...triggers].map(({ name }) => `${property} ${name}`),
    )
    expect(names).toEqual(NAMES[database.name])
  })
})
