import fc from 'fast-check'
import * as api from 'typeorm-bean-validation'
import { onEachDatabase } from '../../support/databases.js'
import type { Database, Family } from '../../support/servers.js'
import { type Columns, isStorable, tableOf } from '../../support/tables.js'

/** How many values to try on each database. */
const VALUES = Number(process.env.AGREEMENT_VALUES ?? 1500)
const COLUMNS_PER_TABLE = 20
const VALUES_PER_COLUMN = 25

const character = fc.constantFrom(...'aaabbAB01-_. \t\n\r\u00a0\u2028\u3000\ufeff\u0085\u001féÉ😀Kſ٣\'"\\$),?')
const text = fc.string({ unit: character, maxLength: 4 })
const count = fc.nat(4)

const pattern = fc.letrec<{ atom: string; term: string; sequence: string }>((tie) => ({
  atom: fc.oneof(
    { depthSize: 'small' },
    fc.constantFrom(
      'a',
      'b',
      'A',
      '0',
      '.',
      '\\d',
      '\\w',
      '\\s',
      '\\S',
      '\\W',
      '\\.',
      '\\n',
      '😀',
      'é',
      '[ab]',
      '[^a]',
      '[a-z0-9_-]',
      '[^\\s,]',
      '[\\u00e0-\\u{1F600}]',
      "['\\\\$]",
    ),
    fc.tuple(tie('sequence'), tie('sequence')).map(([a, b]) => `(?:${a}|${b})`),
    tie('sequence').map((inner) => `(${inner})`),
  ),
  term: fc.oneof(
    {
      weight: 8,
      arbitrary: fc
        .tuple(tie('atom'), fc.constantFrom('', '', '*', '*', '+', '?', '{2}', '{0,2}', '{1,}', '*?'))
        .map((parts) => parts.join('')),
    },
    { weight: 1, arbitrary: fc.constantFrom('^', '$', '(?=a)', '(?!\\s)', '\\b', '(?!.*b$)') },
  ),
  sequence: fc.array(tie('term'), { minLength: 1, maxLength: 2 }).map((terms) => terms.join('')),
})).sequence

const textRule = fc.oneof(
  fc.tuple(count, count).map(([min, more]) => api.Size({ min, max: min + more })),
  count.map((max) => api.Length({ max })),
  fc.constantFrom(api.NotBlank(), api.NotEmpty(), api.Null(), api.NotNull(), api.Email(), api.Min(0)),
  fc
    .array(fc.string({ unit: character, maxLength: 1 }), { minLength: 1, maxLength: 6 })
    .map((values) => api.OneOf(values)),
  {
    weight: 3,
    arbitrary: fc
      .tuple(pattern, fc.constantFrom('', '', '', 's', 'i'))
      .map(([source, flags]) => api.Pattern(source, { flags })),
  },
)

/** Values that every numeric type stores as they are, since promises are made about the value as stored. */
const hundredths = fc
  .oneof(fc.constantFrom(0, 10, -10, 100, 101, 99, 999, 1000), fc.integer({ min: -1200, max: 1200 }))
  .map((n) => n / 100)
const whole = fc.integer({ min: -12, max: 12 })
const large = fc.constantFrom('9007199254740992', '9007199254740993', '-9007199254740993', '9223372036854775807')
const limit = fc.oneof(hundredths, whole, large, fc.constantFrom('0.1000000000000000000001', '1e-400', '1e40'))

const numberRule = fc.oneof(
  limit.map((value) => api.Min(value)),
  limit.map((value) => api.Max(value)),
  fc
    .tuple(fc.constantFrom(api.DecimalMin, api.DecimalMax), limit, fc.boolean())
    .map(([Bound, value, inclusive]) => Bound(value, { inclusive })),
  fc.tuple(whole, count).map(([min, more]) => api.Range({ min, max: min + more })),
  fc.constantFrom(
    api.Positive(),
    api.PositiveOrZero(),
    api.Negative(),
    api.NegativeOrZero(),
    api.Integer(),
    api.NotNull(),
    api.Null(),
  ),
  fc.tuple(fc.nat(2), fc.nat(2)).map(([integer, fraction]) => api.Digits({ integer, fraction })),
  fc.array(fc.oneof(whole, hundredths), { minLength: 1, maxLength: 5 }).map((values) => api.OneOf(values)),
)

const booleanRule = fc.constantFrom(api.AssertTrue(), api.AssertFalse(), api.NotNull(), api.OneOf([true, false]))

function withCompositions(rule: fc.Arbitrary<any>, depth = 2): fc.Arbitrary<any> {
  if (depth === 0) return rule
  const parts = fc.array(withCompositions(rule, depth - 1), { minLength: 1, maxLength: 2 })
  const composed = fc
    .tuple(fc.constantFrom('and', 'or', 'all-false'), parts)
    .map(([mode, of]) => api.composeConstraint({ name: 'Composed', mode, of })())
  return fc.oneof({ weight: 3, arbitrary: rule }, { weight: 1, arbitrary: composed })
}

function columnsFor(database: Family) {
  const special = { sqlite: [Infinity, -Infinity], postgres: [NaN, Infinity, -Infinity], mariadb: [0] }[database]
  const floats = fc.oneof({ weight: 9, arbitrary: hundredths }, { weight: 1, arbitrary: fc.constantFrom(...special) })
  const kinds: [any, fc.Arbitrary<any>, fc.Arbitrary<unknown>][] = [
    [{ type: 'varchar' }, textRule, text],
    [{ type: 'text' }, textRule, text],
    [{ type: database === 'mariadb' ? 'char' : 'character', length: 4 }, textRule, text],
    [{ type: 'int' }, numberRule, whole],
    [{ type: 'bigint' }, numberRule, fc.oneof(whole, large)],
    [{ type: 'decimal', precision: 8, scale: 2 }, numberRule, hundredths],
    [{ type: 'double precision' }, numberRule, floats],
    [{ type: database === 'postgres' ? 'real' : 'float' }, numberRule, floats],
    [{ type: 'boolean' }, booleanRule, fc.boolean()],
  ]
  const column = ([type, rule, value]: (typeof kinds)[number]) =>
    fc.record({
      type: fc.constant(type),
      rule: withCompositions(rule),
      values: fc.array(fc.option(value, { freq: 12 }), { minLength: VALUES_PER_COLUMN, maxLength: VALUES_PER_COLUMN }),
    })
  return fc.oneof(...[kinds[0]!, ...kinds].map(column))
}

/** On SQLite, TypeORM writes numbers into the statement, and `Infinity` is no SQL. */
function toParameter(value: unknown, database: Database) {
  return database === 'sqlite' && (value === Infinity || value === -Infinity)
    ? () => `${Math.sign(value)} * 9e999`
    : value
}

onEachDatabase((database) => {
  test(
    'the database accepts what the validator accepts, and only that where explain says it holds the whole rule',
    async () => {
      const tally = { full: 0, partial: 0, none: 0, refused: 0 }
      const disagreements: unknown[] = []
      const drawn = fc.sample(columnsFor(database.family), { seed: 5, numRuns: VALUES / VALUES_PER_COLUMN })
      while (drawn.length > 0) {
        // A table for each column, since a NOT NULL on one would refuse the rows that try another.
        const cases = drawn.splice(0, COLUMNS_PER_TABLE).map((column, i) => ({
          ...column,
          ...tableOf({ value: [column.type, column.rule] } as Columns, [], `t${i}`),
        }))
        const validatorFactory = api.buildValidatorFactory({ mappings: cases.map(({ mapping }) => mapping) })
        const dataSource = await database.open(
          cases.map(({ entity }) => entity),
          { validatorFactory },
        )
        const { constraints } = await api.explain(dataSource)
        for (const [i, { entity, type, values }] of cases.entries()) {
          const explained = constraints.find(({ table }) => table === `t${i}`)!
          for (const value of values) {
            const isValid = validatorFactory.getValidator().validateValue(entity, 'value', value).length === 0
            const isStored = await isStorable(dataSource, entity, { value: toParameter(value, database.name) })
            // A char column drops trailing spaces, so there it is not this value that is stored.
            const isAltered = type.length && database.name !== 'sqlite' && String(value).endsWith(' ')
            if (isValid !== isStored && (isValid || explained.database === 'full') && !isAltered)
              disagreements.push({ type, value, isValid, explained })
            tally[explained.database]++
            if (!isStored) tally.refused++
          }
        }
        await dataSource.destroy()
      }
      expect(disagreements.slice(0, 5)).toEqual([])
      expect(Math.min(tally.full, tally.refused * 2)).toBeGreaterThan(VALUES / 3)
      if (process.env.AGREEMENT_VALUES) console.log(database.name, tally)
    },
    VALUES * 40,
  )

  test('two columns agree too', async () => {
    const day = fc.integer({ min: 1, max: 3 }).map((n) => `2026-01-0${n}`)
    const instant = fc.integer({ min: 0, max: 2 }).map((n) => new Date(Date.UTC(2026, 0, 1, 12, 0, n)))
    const types = [
      ['int', fc.nat(2)],
      ['date', day],
      [database.name === 'postgres' ? 'timestamp' : 'datetime', instant],
    ] as const
    for (const [type, value] of types) {
      for (const operator of ['<', '<=', '>', '>=', '==', '!='] as const) {
        const { entity, options } = tableOf({ a: [type], b: [type] }, [api.Compare('a', operator, 'b')])
        const dataSource = await database.open([entity], options)
        for (const row of fc.sample(fc.record({ a: fc.option<unknown>(value), b: fc.option<unknown>(value) }), {
          seed: 6,
          numRuns: 12,
        })) {
          const isValid = options.validatorFactory.getValidator().validateAs(entity, row).length === 0
          expect([row, operator, await isStorable(dataSource, entity, row)]).toEqual([row, operator, isValid])
        }
        await dataSource.destroy()
      }
    }
  })
})

onEachDatabase(
  (database) => {
    test('text with a NUL in it is never refused wrongly', async () => {
      const { entity, options } = tableOf({
        a: ['varchar', api.Size({ min: 3, max: 3 }), api.NotBlank(), api.OneOf(['\0ab'])],
      })
      expect(await isStorable(await database.open([entity], options), entity, { a: '\0ab' })).toBe(true)
    })
  },
  ['sqlite', 'mariadb', 'mysql'],
)

onEachDatabase(
  (database) => {
    test('any pattern that JavaScript takes is left to the validator, or becomes a CHECK that agrees', async () => {
      const pieces = [...'ab.()[]|^$*+?-,:=#', '[^', '(?:', '(?<n>', '(?<=', '(?=', '{2}', '{0,256}', '[:a:]', '[.a.]']
      const escapes = [...'dSb0-]\\/1', 'cA', 'x23', 'p{L}', 'u{10FFFF}', 'ud83d', 'ud83d\\ude00'].map(
        (rest) => `\\${rest}`,
      )
      const isLegal = (source: string) => {
        try {
          return Boolean(new RegExp(source, 'u'))
        } catch {
          return false
        }
      }
      const noise = fc.string({ unit: fc.constantFrom(...pieces, ...escapes, '[', ']'), minLength: 2, maxLength: 7 })
      const sources = fc.sample(noise.filter(isLegal), { seed: 8, numRuns: 150 })
      const columns = Object.fromEntries(sources.map((source, i) => [`c${i}`, ['text', api.Pattern(source)] as const]))
      const { entity, options } = tableOf(columns)
      const dataSource = await database.open([entity], options)
      const translated = (await api.explain(dataSource)).constraints.filter(({ check }) => check)
      expect(translated.length).toBeGreaterThan(40)
      for (const { property, declaration } of translated) {
        for (const value of ['', 'a', 'ab', '#', ':', '-', ']', '😀']) {
          const isValid = options.validatorFactory.getValidator().validateValue(entity, property, value).length === 0
          expect([declaration, value, await isStorable(dataSource, entity, { [property]: value })]).toEqual([
            declaration,
            value,
            isValid,
          ])
        }
      }
    })
  },
  ['postgres', 'mariadb', 'mysql'],
)
