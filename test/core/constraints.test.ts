import Big from 'big.js'
import Decimal from 'decimal.js'
import * as c from 'typeorm-bean-validation/core'
import { holderOf, make, validatorWith } from '../support/beans.js'
import { type Case, testVerdicts } from '../support/verdicts.js'
import { broken, lines } from '../support/violations.js'

enum Level {
  Low,
  High,
}
enum Colour {
  Red = 'red',
}

const V4 = '3f2b8c1e-9d4a-4b6f-8a1c-2e7d5f9b0c34'
const shared = {}

const CASES: Case[] = [
  ['Null', c.Null(), [], ['', 0, false]],
  ['AssertTrue', c.AssertTrue(), [true], [false, 'true', 1]],
  ['AssertFalse', c.AssertFalse(), [false], [true, 0, '']],
  [
    'Size',
    c.Size({ min: 2, max: 3 }),
    [
      'ab',
      '😀😀😀',
      [1, 2],
      new Set([1, 2]),
      new Map([
        [1, 1],
        [2, 2],
      ]),
      new Uint8Array(2),
      '\ud83d\ud83d',
    ],
    ['a', '😀', 'abcd', [], 42, { length: 2 }, { a: 1, b: 2 }],
  ],
  ['Length', c.Length({ max: 2 }), ['', '😀😀'], ['abc', ['a']]],
  [
    'Min',
    c.Min(0),
    [0, -0, 1n, '0.00', '-0', '1e3', '+1', '.5', '1.', Infinity, new Decimal('1e-400'), new Big(2)],
    [-1, NaN, '-1e-400', '', ' 1', '0x10', 'Infinity', true, [1], new Decimal(NaN), new Date()],
  ],
  [
    'Max',
    c.Max(9007199254740992n),
    [9007199254740992, '9007199254740992.0', -Infinity],
    [9007199254740993n, '9007199254740992.0000000001', new Decimal(Infinity)],
  ],
  [
    'DecimalMin',
    c.DecimalMin('0.1', { inclusive: false }),
    [0.10000000000000002, '0.1000000000000000000001'],
    [0.1, '0.10', new Big('0.1')],
  ],
  ['DecimalMax', c.DecimalMax('0.29999999999999999999'), [0.2999999999999999], [0.3]],
  ['Positive', c.Positive(), ['1e-400', Number.MIN_VALUE], [0, '0.0', NaN]],
  ['PositiveOrZero', c.PositiveOrZero(), [-0, 0n], [-1]],
  ['Negative', c.Negative(), [-1n, -Infinity], [-0, '0']],
  ['NegativeOrZero', c.NegativeOrZero(), [0, '-5'], ['1e-400']],
  ['Range', c.Range({ min: -1, max: '5.5' }), [-1, 5.5], [-2, 5.6, 'x']],
  ['Integer', c.Integer(), [3, '3.00', '1e3', 10n ** 30n, 1e21], [1.5, '1e-1', Infinity, NaN, 'three']],
  ['Digits', c.Digits({ integer: 2, fraction: 1 }), [99.9, '-007.50', '1e1', 0], [100, '1e2', 0.05, NaN, Infinity]],
  ['Digits', c.Digits({ integer: 0, fraction: 2 }), ['0.5', '0.00', 0.25], ['0', 1]],
  ['Pattern', c.Pattern(/a|bc/g), ['a', 'a', 'bc'], ['abc', 'a\n', '', 1]],
  ['Pattern', c.Pattern(/^a$/m), ['a'], ['a\na', 'b\na']],
  ['Pattern', c.Pattern('.', { flags: 'i' }), ['😀'], ['ab']],
  ['Pattern', c.Pattern(new RegExp('[\\w-.]+')), ['a-b.c'], ['a b']],
  ['Normalized', c.Normalized(), ['é'], ['e\u0301']],
  ['Normalized', c.Normalized({ form: 'NFKD' }), ['e\u0301'], ['é', 'ﬁ']],
  [
    'Email',
    c.Email(),
    ['a@b', 'a.b+c@example.com', '"a b"@example.com', '用户@bücher.example', 'a@[192.0.2.1]', 'a@[IPv6:::1]'],
    [
      '',
      'a',
      'a@',
      '@b',
      'a..b@c.d',
      'a@b.',
      'a@-b.c',
      'a b@c.d',
      'a@b.c\n',
      `${'a'.repeat(65)}@b.c`,
      `a@${'ü'.repeat(60)}.de`,
      'a@[999.0.0.1]',
      7,
    ],
  ],
  ['Email', c.Email({ allowEmpty: true, requireTld: true }), ['', 'a@b.io'], ['a@b', 'a@b.1', 'a@[192.0.2.1]']],
  ['Email', c.Email({ regexp: /.*@example\.com/ }), ['a@example.com'], ['a@example.org']],
  [
    'URL',
    c.URL(),
    ['https://example.com', 'HTTP://u:p@[::1]:80/a?b#c', 'http://bücher.example'],
    [
      '',
      'example.com',
      'http:example.com',
      'http://',
      'http:///a',
      'http://a b',
      ' http://a',
      'http://a:99999',
      'file:///etc',
      'javascript:alert(1)',
    ],
  ],
  [
    'URL',
    c.URL({ protocol: ['mailto', 'ftp'], allowEmpty: true }),
    ['', 'mailto:a@b', 'ftp://a'],
    ['http://a', 'mailto:'],
  ],
  [
    'URL',
    c.URL({ host: 'Example.com', port: 80 }),
    ['http://example.com:80/a'],
    ['http://example.com/a:80', 'http://example.com:80@other.example:80'],
  ],
  [
    'UUID',
    c.UUID(),
    [V4, V4.toUpperCase(), V4.replace('-4b6f', '-7b6f'), '00000000-0000-0000-0000-000000000000'],
    ['', V4.replace('-4b6f', '-9b6f'), V4.replace('-8a1c', '-fa1c'), `${V4}-`, V4.replaceAll('-', '')],
  ],
  [
    'UUID',
    c.UUID({ version: 4, variant: [1], letterCase: 'LOWER_CASE', allowNil: false }),
    [V4],
    [V4.toUpperCase(), V4.replace('-8a1c', '-0a1c'), '00000000-0000-0000-0000-000000000000'],
  ],
  [
    'IpAddress',
    c.IpAddress(),
    ['0.0.0.0', '::', '1::', 'fe80::1%eth0', '1:2:3:4:5:6:1.2.3.4', '::ffff:1.2.3.4'],
    ['', '01.2.3.4', '1.2.3', '256.1.1.1', '::@', ':::', '1::2::3', '1:2:3:4:5:6:7', '1:2:3:4::5:6:7:8', '::1%'],
  ],
  ['IpAddress', c.IpAddress({ type: 'IPv6' }), ['::1'], ['1.2.3.4']],
  [
    'UniqueElements',
    c.UniqueElements(),
    [[], [1, '1', [1], { a: 1 }, { a: 2 }], [new Decimal(1), new Decimal(1)], new Set([1])],
    [
      [NaN, NaN],
      [new Date(0), new Date(0)],
      [
        { a: [1], b: 2 },
        { b: 2, a: [1] },
      ],
      [shared, shared],
      'ab',
    ],
  ],
  ['LuhnCheck', c.LuhnCheck(), ['79927398713', '7992-7398-713'], ['79927398710', '']],
  ['LuhnCheck', c.LuhnCheck({ startIndex: 2 }), ['9979927398713'], ['79927398713']],
  ['LuhnCheck', c.LuhnCheck({ endIndex: 10 }), ['79927398713 and so on'], ['7992']],
  ['LuhnCheck', c.LuhnCheck({ startIndex: 2, endIndex: 11, checkDigitIndex: 0 }), ['3/7992739871'], ['4/7992739871']],
  ['CreditCardNumber', c.CreditCardNumber(), ['4111111111111111', '0'], ['4111 1111 1111 1111', '4111111111111112']],
  ['Mod10Check', c.Mod10Check({ multiplier: 2, weight: 5 }), ['121'], ['120']],
  ['Mod11Check', c.Mod11Check(), ['0306406152', '080442957X'], ['0306406153', '0-306406152']],
  ['Mod11Check', c.Mod11Check({ threshold: 3, processingDirection: 'LEFT_TO_RIGHT' }), ['1238'], ['1236']],
  ['EAN', c.EAN(), ['4006381333931'], ['4006381333932', '96385074']],
  ['EAN', c.EAN({ type: 'EAN8' }), ['96385074'], ['4006381333931']],
  ['ISBN', c.ISBN(), ['978-0-306-40615-7'], ['0-306-40615-2']],
  ['ISBN', c.ISBN({ type: 'ANY' }), ['0-8044-2957-X', '9780306406157'], ['0-8044-2957-0', 'X804429570']],
  ['OfType', c.OfType('number'), [1, Infinity], ['1', NaN]],
  ['OfType', c.OfType('object'), [{}], [[], 'a']],
  ['OfType', c.OfType('date'), [new Date()], [new Date(NaN), '2026-01-01']],
  ['OfType', c.OfType(Map), [new Map()], [{}]],
  ['OneOf', c.OneOf(['a', 1]), ['a', 1], ['1', 'A']],
  ['OneOf', c.OneOf(Level), [0, 1], ['Low', 2]],
  ['OneOf', c.OneOf(Colour), ['red'], ['Red']],
  ['Assert', c.Assert<number>((value) => value % 2 === 0), [2], [1]],
]

testVerdicts(CASES)

describe.each([true, false])('with compile: %s', (compile) => {
  const validator = validatorWith({ compile })

  test.each([
    ['NotNull', c.NotNull(), [0, '', false, NaN], []],
    ['NotEmpty', c.NotEmpty(), [' ', [0]], ['', [], new Map(), 1]],
    ['NotBlank', c.NotBlank(), [' a ', '\u001f', '\u0085'], ['', ' \t\n', '\u00a0\ufeff\u3000', ['a']]],
  ] as typeof CASES)('%s refuses null too', (name, constraint, good, bad) => {
    const check = (value: unknown) => broken(validator.validate(make(holderOf(constraint), { value })))
    expect(good.flatMap(check)).toEqual([])
    expect([null, undefined, ...bad].map(check)).toEqual([null, undefined, ...bad].map(() => [`value: ${name}`]))
  })
})

describe('dates', () => {
  const now = new Date('2026-06-15T23:30:00Z')
  const tense = (value: unknown, timeZone = 'Europe/Zurich') => {
    const Holder = holderOf(c.Past(), c.PastOrPresent(), c.Future(), c.FutureOrPresent())
    const names = validatorWith({ clock: { now: () => now, timeZone } })
      .validate(make(Holder, { value }))
      .map((v) => v.constraint.name)
    return (
      { 'Future,FutureOrPresent': 'past', 'Past,Future': 'present', 'Past,PastOrPresent': 'future' }[names.join()] ??
      'no date'
    )
  }

  test.each([
    [new Date(+now - 1), 'past'],
    [now, 'present'],
    ['2026-06-15T23:30:00.001Z', 'future'],
    ['2026-06-16T01:30:00+02:00', 'present'],
    ['2026-06-16 01:29:59', 'past'],
    ['2026-06-15', 'past'],
    ['2026-06-16', 'present'],
    ['2026-06', 'present'],
    ['2027', 'future'],
    ['01:30:00', 'present'],
    ['02:00', 'future'],
    ['23:00:00+00', 'past'],
    ['2026-02-30', 'no date'],
    ['2026-06-16T25:00', 'no date'],
    ['yesterday', 'no date'],
    [new Date(NaN), 'no date'],
    [0, 'no date'],
  ])('%p is %s at half past one in Zurich', (value, expected) => {
    expect(tense(value)).toBe(expected)
  })

  test("a value with no zone is in the clock's", () => {
    expect([tense('2026-06-15', 'UTC'), tense('2026-06-15T19:30', 'America/New_York')]).toEqual(['present', 'present'])
  })

  test('the clock is read on every check, and may be a function', () => {
    let time = 0
    const validator = validatorWith({ clock: () => time })
    const bean = make(holderOf(c.Past()), { value: new Date(5) })
    expect(broken(validator.validate(bean))).toEqual(['value: Past'])
    time = 6
    expect(validator.validate(bean)).toEqual([])
  })
})

describe('Compare', () => {
  const compare = (a: unknown, operator: any, b: unknown) => {
    @c.Compare('a', operator, 'b')
    class Pair {}
    return lines(validatorWith({ clock: { now: Date.now, timeZone: 'Asia/Tokyo' } }).validate(make(Pair, { a, b })))
  }

  test.each([
    ['10', '>', '9'],
    [10n, '==', '10.0'],
    [new Date('2026-01-01T00:00Z'), '==', '2026-01-01T09:00'],
    ['2026-01-02', '>=', '2026-01-01'],
    ['09:00:00', '<', '10:00:00'],
    [null, '>', 1],
    [1, '<', undefined],
    ['secret', '==', 'secret'],
    ['secret', '!=', 'other'],
  ])('%p %s %p holds', (a, operator, b) => {
    expect(compare(a, operator, b)).toEqual([])
  })

  test.each([
    [1, '>', 1, 'greater than'],
    ['b', '>', 'a', 'greater than'],
    [NaN, '<=', 1, 'less than or equal to'],
    ['10:00', '<', '2030-01-01', 'less than'],
    ['1.0', '!=', 1, 'different from'],
  ])('%p %s %p is reported on the first property', (a, operator, b, words) => {
    expect(compare(a, operator, b)).toEqual([`a: must be ${words} b`])
  })
})

test.each([
  ['kim\u00a0lee@example.com', false],
  ['kim@example.com\u200b', false],
  ['kim\u2028@example.com', false],
  ['kim\u3164@example.com', false],
  ['kim@example.com?subject=hi', false],
  ['kim@example.com/', false],
  ['kim@ex_ample.com', false],
  ['"kim lee"@example.com', true],
  ['jürg@bücher.example', true],
  ['kim@उदाहरण.भारत', true],
])('%j is an address to Email, and under requireTld: %s', (address, isStrictlyValid) => {
  class Contact {
    @c.Email() @c.Email({ requireTld: true }) address = address
  }
  expect(c.validate(new Contact()).map(({ constraint }) => constraint.attributes.requireTld)).toEqual(
    isStrictlyValid ? [] : [true],
  )
})
