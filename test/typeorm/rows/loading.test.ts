import { Assert, audit, Immutable, Size, UniqueValue } from 'typeorm-bean-validation'
import { onEachDatabase, TYPEORM_LINE } from '../../support/databases.js'
import { tableOf } from '../../support/tables.js'
import { refused } from '../../support/violations.js'

/** Types that TypeORM loads through a function, or converts afterwards, each with two values. */
const TYPES: Record<string, [string, unknown, unknown][]> = {
  sqlite: [
    ['json', ['red'], ['blue']],
    ...(TYPEORM_LINE === '1' ? [['jsonb', ['red'], ['blue']] as [string, unknown, unknown]] : []),
    ['boolean', true, false],
  ],
  postgres: [
    ['jsonb', ['red'], ['blue']],
    ['date', '2001-02-03', '2004-05-06'],
  ],
  mariadb: [
    ['point', 'POINT(1 2)', 'POINT(3 4)'],
    ['linestring', 'LINESTRING(0 0,1 1)', 'LINESTRING(0 0,2 2)'],
  ],
}

onEachDatabase((database) => {
  test.each(TYPES[database.family]!)(
    'audit and the rules on stored rows see a %s as find does',
    async (type, value, other) => {
      const seen: unknown[] = []
      const { entity, options } = tableOf({
        value: [type, Immutable(), Assert((own) => seen.push(own) > 0)],
        note: [
          'varchar',
          Size({ max: 5 }),
          Assert((_, { previous }) => !previous || seen.push((previous as any).value) > 0),
        ],
      })
      const dataSource = await database.open([entity], { ...options, partialWrites: 'load' })
      const { manager } = dataSource
      await manager.insert(entity, { value })
      const [loaded] = await manager.find(entity)
      expect(loaded.value).toEqual(value)

      seen.length = 0
      expect((await audit(dataSource)).findings).toEqual([])
      await manager.update(entity, 1, { note: 'a' })
      expect(seen).toEqual([value, value])

      await manager.update(entity, 1, { value })
      expect(await refused(manager.update(entity, 1, { value: other }))).toEqual(['value: Immutable'])
    },
  )

  test.each(TYPES[database.family]!)(
    'UniqueValue finds a stored %s, with no index to help',
    async (type, value, other) => {
      const { entity, options } = tableOf({ value: [type, UniqueValue()] })
      const { manager } = await database.open([entity], { ...options, applyToDdl: false })
      await manager.insert(entity, [{ value }, { value: other }])
      expect(await refused(manager.insert(entity, { value }))).toEqual(['value: UniqueValue'])
    },
  )
})
