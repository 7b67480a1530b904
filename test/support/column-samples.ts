import * as cv from 'class-validator'
import fc from 'fast-check'
import * as v from 'typeorm-bean-validation'
import type { Database } from './servers.js'

/** Column types that are drawn with the same rules and values. */
export interface Family {
  readonly columns: (database: Database) => object[]
  readonly rules: (() => any)[]
  readonly values: fc.Arbitrary<unknown>
}

const typed = (...types: unknown[]) => types.map((type) => (typeof type === 'object' ? type! : { type }))
const on = (database: Database, byDatabase: Partial<Record<Database, unknown[]>>) => byDatabase[database] ?? []
const transformed = (column: object, to: (value: any) => unknown, from = (value: any) => value) => ({
  ...column,
  transformer: { to, from },
})

const COLOURS = ['red', 'Green', 'deep blue']
const orText = (values: fc.Arbitrary<unknown>) => fc.oneof(values, values.map(String))

const texts = fc.oneof(
  fc.string({ unit: fc.constantFrom(...'abZ5,   é😀\'"\\'), maxLength: 8 }),
  fc.constantFrom('a\0b', '\ud800', 'ann@example.com', 'x'.repeat(256), 'é'.repeat(128), 'red', '1', '12'),
)
const numbers = orText(
  fc.oneof(
    fc.integer({ min: -3, max: 12 }),
    fc.integer({ min: -2000, max: 12_000 }).map((thousandths) => thousandths / 1000),
    fc.constantFrom(0.1 + 0.2, 0.004, 127, 128, 999.994, 999.995, 32_768, 2 ** 31, 2 ** 53, 2 ** 63, 1e21, 1e-7, 1e39),
    fc.constantFrom(' 5', '+5', '5.0', '.5', '1e1', '007', '1,000', '$5.00', '9223372036854775807', '1e400'),
  ),
)
const instants = fc.date({ min: new Date('1965-01-01'), max: new Date('2045-01-01'), noInvalidDate: true })
const dates = fc.oneof(
  instants,
  instants.map((date) => date.toISOString()),
  instants.map((date) => date.toISOString().slice(0, 10)),
  instants.map((date) => date.toISOString().slice(0, 16)),
  instants.map((date) => date.toISOString().slice(11, 19)),
  fc.constantFrom(
    '2021-02-30',
    '2021-13-01',
    '2021',
    '2021-05',
    '0000-01-01',
    '24:00',
    '10:61',
    '2020-01-01T10:00:00+02',
  ),
  fc.constantFrom(new Date(NaN), new Date(8e15), 1_700_000_000_000),
)
const uuids = fc
  .uuid()
  .chain((uuid) => fc.constantFrom(uuid, uuid.toUpperCase(), uuid.replaceAll('-', ''), uuid.slice(1)))
const flags = fc.constantFrom<unknown>(true, false, 0, 1, 2, 'true', 'false', 'on', '1', '0')
const choices = fc.constantFrom<unknown>(...COLOURS, 'RED', 'red ', 'pink', 1, 2, '2', 3, 7)
const lists = fc.array(fc.oneof(texts, fc.integer({ min: 0, max: 4 }), choices, fc.constantFrom(null, 0.5, {})), {
  maxLength: 3,
})

export const FAMILIES: Record<string, Family> = {
  text: {
    columns: (database) =>
      typed(
        String,
        'text',
        { type: 'varchar', length: 5 },
        transformed({ type: 'varchar', length: 5 }, (value) => (typeof value === 'string' ? value.trim() : value)),
        transformed({ type: 'varchar' }, (value) => (typeof value === 'object' ? value : `${value}`.toLowerCase())),
        transformed({ type: 'varchar' }, (value) => (value === '' ? null : value)),
        ...on(database, {
          postgres: [{ type: 'char', length: 5 }],
          mariadb: [{ type: 'char', length: 5 }, 'tinytext', { type: 'varchar', length: 9, charset: 'utf8mb3' }],
        }),
      ),
    rules: [
      v.NotBlank,
      v.Email,
      () => v.Size({ min: 2, max: 4 }),
      () => v.Pattern(/[a-z]+/),
      () => v.OneOf([1, 'red']),
      cv.IsString,
      cv.IsInt,
      () => cv.Length(2, 4),
    ],
    values: texts,
  },
  number: {
    columns: (database) =>
      typed(
        Number,
        'int',
        'smallint',
        'bigint',
        'decimal',
        'real',
        'float',
        { type: 'decimal', precision: 5, scale: 2 },
        transformed(
          { type: 'decimal', precision: 5, scale: 2 },
          (value) => value,
          (text) => (text === null ? null : Number(text)),
        ),
        ...on(database, {
          postgres: ['money'],
          mariadb: ['tinyint', { type: 'int', unsigned: true }, { type: 'float', precision: 6, scale: 2 }],
        }),
      ),
    rules: [
      v.Positive,
      v.Integer,
      () => v.Min(1),
      () => v.DecimalMax(10, { inclusive: false }),
      () => v.Digits({ integer: 1, fraction: 2 }),
      () => v.OneOf([1, 2, 0.5]),
      cv.IsInt,
      cv.IsNumber,
      cv.IsPositive,
      cv.IsNumberString,
    ],
    values: numbers,
  },
  boolean: {
    columns: (database) => typed(Boolean, 'boolean', database === 'postgres' ? 'smallint' : 'tinyint'),
    rules: [v.AssertTrue, v.AssertFalse, () => v.OfType('boolean'), cv.IsBoolean],
    values: flags,
  },
  temporal: {
    columns: (database) =>
      typed(
        Date,
        'date',
        'time',
        ...on(database, {
          postgres: ['timestamptz', { type: 'timestamp', precision: 0 }],
          mariadb: ['timestamp', { type: 'datetime', precision: 6 }],
        }),
      ),
    rules: [v.Past, v.FutureOrPresent, () => v.OfType('date'), cv.IsDate, cv.IsDateString],
    values: dates,
  },
  choice: {
    columns: (database) =>
      typed(
        { type: 'simple-enum', enum: COLOURS },
        { type: 'simple-enum', enum: [1, 2, 7] },
        ...(database === 'sqlite' ? [] : [{ type: 'enum', enum: COLOURS }]),
      ),
    rules: [() => v.OneOf(['red', 2, '3']), () => cv.IsIn([...COLOURS, 7]), cv.IsString],
    values: choices,
  },
  uuid: {
    columns: () => typed('uuid'),
    rules: [v.UUID, () => v.UUID({ letterCase: 'UPPER_CASE' }), cv.IsUUID],
    values: uuids,
  },
  json: {
    columns: (database) => typed('json', 'simple-json', ...on(database, { postgres: ['jsonb'] })),
    rules: [() => v.OfType('object'), () => v.Each(v.NotNull()), () => v.Size({ max: 2 }), cv.IsObject, cv.IsArray],
    values: fc.oneof(
      lists,
      fc.dictionary(fc.constantFrom('a', 'b'), fc.oneof(texts, numbers, dates), { noNullPrototype: true }),
    ),
  },
  binary: {
    columns: (database) =>
      typed(
        ...on(database, {
          sqlite: ['blob'],
          postgres: ['bytea'],
          mariadb: ['tinyblob', { type: 'binary', length: 4 }],
        }),
      ),
    rules: [v.NotEmpty, () => v.Size({ max: 3 })],
    values: fc.oneof(texts, fc.uint8Array({ maxLength: 6 }).map(Buffer.from)),
  },
  list: {
    columns: (database) =>
      typed(
        'simple-array',
        ...on(database, {
          postgres: [
            { type: 'int' },
            { type: 'varchar', length: 5 },
            { type: 'decimal', precision: 3, scale: 0 },
            { type: 'enum', enum: COLOURS },
          ].map((column) => ({ ...column, array: true })),
          mariadb: [{ type: 'set', enum: COLOURS }],
        }),
      ),
    rules: [
      v.NotEmpty,
      v.UniqueElements,
      () => v.Size({ max: 2 }),
      () => v.Each(v.NotBlank()),
      () => v.Each(v.OneOf([1, 2, 3])),
      () => cv.IsInt({ each: true }),
    ],
    values: lists,
  },
}

/** Mostly of the family's own sort, and sometimes of any other. */
export const valuesFor = (family: Family) =>
  fc.oneof(
    { weight: 8, arbitrary: family.values },
    { weight: 1, arbitrary: fc.constantFrom<unknown>(undefined, null, '', NaN, {}, [], ['a', 'b']) },
    { weight: 1, arbitrary: fc.oneof(...Object.values(FAMILIES).map(({ values }) => values)) },
  )
