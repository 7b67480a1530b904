import 'reflect-metadata'
import * as cv from 'class-validator'
import { Column, EntitySchema } from 'typeorm'
import * as c from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { onEachDatabase } from '../../support/databases.js'
import { outcomeOfPipe, piped } from '../../support/parsing.js'
import { lines, refusalOf } from '../../support/violations.js'

jest.mock('@nestjs/common', () => jest.requireActual('../../support/nest-common.js'))
jest.mock('@nestjs/core', () => ({}))

const BOTH = { whitelist: true, transform: true }
const DECIMAL = { type: 'decimal', precision: 30, scale: 10 }

function inputFor(column: object, ...rules: any[]) {
  class Row {}
  for (const decorator of [Column(column), ...rules]) decorator(Row.prototype, 'value')
  return c.InsertInput(Row)
}

test.each<[object, unknown, unknown]>([
  [{ type: 'int' }, '-12', -12],
  [{ type: 'double precision' }, '1.5', 1.5],
  [{ type: 'bigint' }, '9007199254740993', '9007199254740993'],
  [{ type: 'bigint' }, 12, '12'],
  [DECIMAL, '12345678901234567890.10', '12345678901234567890.10'],
  [DECIMAL, 19.99, '19.99'],
  [DECIMAL, 1e-7, '0.0000001'],
  [DECIMAL, 0, '0'],
  [{ type: Boolean }, 'on', true],
  [{ type: 'timestamptz' }, '2001-02-03T04:05:06Z', new Date('2001-02-03T04:05:06Z')],
  [{ type: 'date' }, '2001-02-03', '2001-02-03'],
  [{ type: 'time' }, '04:05', '04:05'],
  [{ type: 'varchar' }, '12', '12'],
  [{ type: 'simple-enum', enum: [1, 2] }, '2', 2],
  [{ type: 'simple-array' }, 'a', ['a']],
  [{ type: 'int', array: true }, '3', [3]],
  [{ type: 'simple-json' }, '12', '12'],
])('%j takes %j', async (column, value, expected) => {
  expect(await piped(inputFor(column), { value }, BOTH)).toEqual({ value: expected })
})

test.each<[object, unknown, string]>([
  [{ type: 'int' }, 'many', 'must be a whole number'],
  [{ type: 'int' }, 1.5, 'must be a whole number'],
  [{ type: 'int' }, '9007199254740993', 'is too long or too large to be stored'],
  [{ type: 'bigint' }, 2 ** 60, 'is too long or too large to be stored'],
  [{ type: 'smallint' }, '1.5', 'must be a whole number from -32768 to 32767'],
  [DECIMAL, '1,5', 'must be a number with at most 20 digits before the decimal point'],
  [{ type: Boolean }, 'yes', 'must be true or false'],
  [{ type: Date }, '2001-02-30T00:00:00Z', 'must be a date'],
  [{ type: 'date' }, '2001-02-30', 'must be a date'],
  [{ type: 'varchar' }, 12, 'must be plain text'],
  [{ type: 'simple-enum', enum: [1, 2] }, '3', 'must be one of [1, 2]'],
])('%j refuses %j with Fits alone', async (column, value, message) => {
  const { violations } = await refusalOf(piped(inputFor(column, c.Null()), { value }, BOTH))
  expect(violations.map((violation) => [violation.constraint.name, violation.message])).toEqual([['Fits', message]])
  expect([violations[0]!.invalidValue]).toEqual([value])
})

test.each(['int', 'boolean', 'date', 'uuid', 'decimal', 'datetime', 'simple-array'])(
  'empty text for %s is null where that is allowed, and otherwise left out',
  async (type) => {
    const columns = [{ type, nullable: true }, { type, default: '1' }, { type }]
    const outcomes = await Promise.all(columns.map((column) => outcomeOfPipe(inputFor(column), { value: '' }, BOTH)))
    expect(outcomes.map((outcome) => JSON.stringify(outcome))).toEqual(['{"value":null}', '{}', '["value: NotNull"]'])
  },
)

test('empty text for a text column is kept', async () => {
  expect(await piped(inputFor({ type: 'text', nullable: true }), { value: '' }, BOTH)).toEqual({ value: '' })
})

test("the column's type decides the conversion, unless a rule asks for a number or the column has a transformer", async () => {
  const recorded = Reflect.metadata('design:type', Number)
  const transformer = { from: Number, to: String }
  const validator = c.buildValidatorFactory({ mappings: [fromClassValidator()] }).getValidator()
  const inputs = [
    inputFor(DECIMAL, recorded),
    inputFor(DECIMAL, c.OfType('number')),
    inputFor(DECIMAL, cv.IsNumber()),
    inputFor({ ...DECIMAL, transformer }, recorded),
  ]
  const parsed = await Promise.all(inputs.map((input) => piped(input, { value: '1.50' }, { ...BOTH, validator })))
  expect(parsed.map(({ value }) => value)).toEqual(['1.50', 1.5, 1.5, 1.5])
  const value = '2001-02-03T04:05:06.000Z'
  expect(await piped(inputFor({ type: Date }, cv.IsDateString()), { value }, { ...BOTH, validator })).toEqual({
    value: new Date(value),
  })
})

test('a decimal is judged as it will be rounded', async () => {
  const Input = inputFor({ type: 'decimal', precision: 4, scale: 2 }, c.Positive())
  const outcomes = await Promise.all(
    ['0.01', '0.001', '99.999', 0.001].map((value) => outcomeOfPipe(Input, { value }, BOTH)),
  )
  expect(outcomes).toEqual([{ value: '0.01' }, ['value: Positive'], ['value: Fits'], ['value: Positive']])
})

test('JSON that is nested too deeply is a violation', async () => {
  const value = JSON.parse('['.repeat(20_000) + ']'.repeat(20_000))
  expect(await outcomeOfPipe(inputFor({ type: 'jsonb' }), { value })).toEqual(['value: Fits'])
})

test('the message for a fraction in an int column asks for a whole number, without transform too', async () => {
  expect(lines((await refusalOf(piped(inputFor({ type: 'int' }), { value: 1.5 }))).violations)).toEqual([
    'value: must be a whole number',
  ])
})

onEachDatabase((database) => {
  test('a write to a bigint column names the range only for a value that is outside it', async () => {
    const columns = { id: { type: 'int', primary: true }, value: { type: 'bigint' } } as const
    const Counter = new EntitySchema<any>({ name: 'counter', columns })
    const { manager } = await database.open([Counter], { columns: true })
    const messagesFor = async (value: unknown) =>
      lines((await refusalOf(manager.insert(Counter, { id: 1, value }))).violations)
    expect([await messagesFor(1.5), await messagesFor('9223372036854775808')]).toEqual([
      ['value: must be a whole number'],
      ['value: must be a whole number from -9223372036854775808 to 9223372036854775807'],
    ])
  })
})
