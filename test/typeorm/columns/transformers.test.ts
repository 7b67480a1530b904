import { Min, Size } from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'
import { refused } from '../../support/violations.js'

onEachDatabase((database) => {
  let loads = 0
  const transformer = {
    to: (value: any) => value?.cents ?? value,
    from: (text: string) => (loads++, { cents: Number(text) }),
  }
  const loadsOfWrites = async (options: object) => {
    const table = tableOf({ price: [{ type: 'bigint', transformer }], name: ['varchar', Size({ max: 5 })] })
    const { manager } = await database.open([table.entity], { ...table.options, ...options })
    loads = 0
    await manager.save(table.entity, { price: { cents: 31 } })
    await manager.save(table.entity, { id: 1, price: { cents: 32 } })
    await manager.insert(table.entity, [{ price: { cents: 33 } }, {}])
    await manager.update(table.entity, 1, { price: { cents: 34 }, name: 'a' })
    await manager.upsert(table.entity, { id: 1, price: { cents: 35 } }, ['id'])
    return loads
  }

  test.each([{}, { columns: true }])(
    'with %j, a write calls `from` no more often than TypeORM does, if its column has no rule',
    async (options) => {
      expect(await loadsOfWrites(options)).toBe(await loadsOfWrites({ mode: 'none' }))
    },
  )

  test('a transformed column without a rule must still fit its type, and one with a rule is judged as it would load', async () => {
    const doubled = { to: (value: number) => value && Math.floor(value) * 2, from: (value: number) => value / 2 }
    const { entity, options } = tableOf({
      price: [{ type: 'bigint', transformer }],
      half: [{ type: 'int', transformer: doubled }, Min(0.5)],
    })
    const { manager } = await database.open([entity], { ...options, columns: true })
    expect(await refused(manager.insert(entity, { price: { cents: 'many' }, half: 0.7 }))).toEqual([
      'half: Min',
      'price: Fits',
    ])
  })
})
