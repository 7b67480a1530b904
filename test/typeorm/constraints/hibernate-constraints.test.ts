import * as api from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import { isStorable, pendingChanges, tableOf } from '../../support/tables.js'
import { broken, outcomeOf } from '../../support/violations.js'

const TEXTS = [null, '', ' ', 'a.', 'A.', 'ab', "\n'%a.\n", '😀😀', 'e\u0301', 'EUR', 'eur', 'EUR ']

onEachDatabase((database) => {
  const withPatterns = database.name === 'sqlite' ? 'none' : 'full'

  test.each<[string, any, string, string, unknown[]]>([
    ['NullOrNotBlank', api.NullOrNotBlank(), 'varchar', 'full', TEXTS],
    ['NullOrNotEmpty', api.NullOrNotEmpty(), 'varchar', 'full', TEXTS],
    ['CodePointLength', api.CodePointLength({ min: 1, max: 2 }), 'varchar', 'full', TEXTS],
    ['CodePointLength', api.CodePointLength({ max: 1, normalizationStrategy: 'NFC' }), 'varchar', 'none', TEXTS],
    ['Contains', api.Contains(['a.', "'%"]), 'varchar', withPatterns, TEXTS],
    ['Contains', api.Contains(['a.', '😀'], { minRequired: 1 }), 'varchar', withPatterns, TEXTS],
    ['Contains', api.Contains('a.', { ignoreCase: true }), 'varchar', 'none', TEXTS],
    ['Currency', api.Currency(['EUR', 'CHF']), 'varchar', 'full', TEXTS],
    ['Currency', api.Currency('EUR'), 'simple-json', 'none', [{ currency: 'EUR' }, { currency: 'USD' }]],
    ['Port', api.Port(), 'int', 'full', [null, -1, 0, 65535, 65536]],
    ['Port', api.Port(), 'double precision', 'full', [80, 80.5]],
  ])('%s (%#) agrees with its CHECK', async (_, constraint, type, held, values) => {
    const { entity, options } = tableOf({ value: [type, constraint] })
    const dataSource = await database.open([entity], options)
    expect((await api.explain(dataSource)).constraints.map(({ database }) => database)).toEqual([held])
    expect((await pendingChanges(dataSource)).up).toEqual([])
    for (const value of values) {
      const violations = broken(options.validatorFactory.getValidator().validateValue(entity, 'value', value))
      const isStored = await isStorable(dataSource, entity, { value })
      expect([value, isStored]).toEqual([value, violations.length === 0 || held === 'none'])
      expect([value, await outcomeOf(dataSource.manager.save(entity, { value }))]).toEqual([value, violations])
    }
  })
})

onEachDatabase(
  (database) => {
    test('an interval is as valid when loaded as when given', async () => {
      const { entity, options } = tableOf({ value: ['interval', api.DurationMax({ days: 1, millis: 500 })] })
      const { manager } = await database.open([entity], options)
      await manager.save(entity, [{ value: 'PT0S' }, { value: 'P1DT0.5S' }, { value: '24:00:00' }])
      const validator = options.validatorFactory.getValidator()
      expect((await manager.find(entity)).flatMap((row) => validator.validateAs(entity, row))).toEqual([])
      expect(await outcomeOf(manager.save(entity, { value: 'P1DT0.6S' }))).toEqual(['value: DurationMax'])
    })
  },
  ['postgres'],
)
