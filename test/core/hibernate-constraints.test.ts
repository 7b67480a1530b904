import { createHash } from 'node:crypto'
import fc from 'fast-check'
import * as c from 'typeorm-bean-validation/core'
import { holderOf, make } from '../support/beans.js'
import { testVerdicts } from '../support/verdicts.js'
import { broken } from '../support/violations.js'

const P2PKH = '16L5yRNPTuciSgXGHqYwn9N6NeoKqopAu'
const P2SH = '31nM1WuowNDzocNxPPW9NQWJEtwWpjfcLj'
// The SegWit addresses are test vectors of BIP 173 and BIP 350.
const P2WPKH = 'bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4'
const P2WSH = 'bc1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3qccfmv3'
const P2TR = 'bc1p0xlxvlhemja6c4dqv22uapctqupfhlxm9h8z3k2e72q4k9hcz7vqzk5jj0'

const format = c.DateTimeFormat

testVerdicts([
  ['NullOrNotBlank', c.NullOrNotBlank(), [' a'], ['', ' \u00a0', 1]],
  ['NullOrNotEmpty', c.NullOrNotEmpty(), [' ', [0], new Set([1])], ['', [], new Map(), 1]],
  ['Port', c.Port(), [0, 65535, '80', '80.0', 80n], [-1, 65536, 80.5, 'http', NaN]],
  ['Contains', c.Contains('a.'), ['a.', '\nba.\n'], ['ab', 'A.', '', ['a.']]],
  ['Contains', c.Contains(['a', '[-]']), ['[-]a'], ['a-', '[-]']],
  ['Contains', c.Contains(['a', '😀'], { minRequired: 1 }), ['a', 'b😀'], ['b']],
  ['Contains', c.Contains(['a', 'B', 'c'], { minRequired: 2, ignoreCase: true }), ['Ab', 'bc'], ['aa', 'C']],
  ['CodePointLength', c.CodePointLength({ min: 1, max: 1 }), ['😀'], ['', 'e\u0301', ['a']]],
  [
    'CodePointLength',
    c.CodePointLength({ max: 1, normalizationStrategy: 'NFC' }),
    ['e\u0301', '\u1f82'.normalize('NFD')],
    ['ab', 'abcde'],
  ],
  ['CodePointLength', c.CodePointLength({ min: 2, normalizationStrategy: 'NFKD' }), ['ﬁ', 'long enough'], ['f']],
  [
    'Currency',
    c.Currency(['EUR', 'CHF']),
    ['EUR', { currency: 'CHF' }, { currency: { code: 'EUR' } }, { currencyCode: 'EUR' }],
    ['eur', { currency: 'USD' }, {}, 5],
  ],
  [
    'DurationMin',
    c.DurationMin({ hours: 1, minutes: 30 }),
    [
      'PT90M',
      'PT1H30M',
      'P1W',
      'pt5400s',
      '01:30:00',
      5_400_000,
      '5400000',
      5_400_000n,
      { hours: 1.5 },
      { years: 0, days: 1 },
    ],
    [
      'PT5399.999999999S',
      '-PT2H',
      'PT2H-31M',
      '01:29:59',
      5_399_999,
      'P1M',
      { months: 1, days: 1 },
      Infinity,
      new Date(),
    ],
  ],
  [
    'DurationMax',
    c.DurationMax({ millis: 1, nanos: 1, inclusive: false }),
    ['PT0,001S', '-P1D', 0, { toPostgres: () => '0' }],
    ['PT0.001000001S', { milliseconds: 1, nanoseconds: 1 }, 'P', 'PT', '', {}, [], { days: '0' }, false],
  ],
  [
    'DateTimeFormat',
    format('yyyy-MM-dd'),
    ['2024-02-29'],
    ['2026-02-29', '2026-13-01', '2026-1-01', '0000-01-01', '2026-01-01\n', '', new Date()],
  ],
  ['DateTimeFormat', format('dd.MM.yyyy', { lenient: true }), ['31.02.2026'], ['31-02-2026']],
  [
    'DateTimeFormat',
    format("uuuu-MM-dd'T'HH:mm[:ss[.SSS]]XXX"),
    ['2026-01-01T23:59Z', '2026-01-01T00:00:59.123+05:30'],
    ['2026-01-01T24:00Z', '2026-01-01T00:00:60Z', '2026-01-01T00:00+0530'],
  ],
  [
    'DateTimeFormat',
    format("h 'o''clock' a, ''yy"),
    ["12 o'clock PM, '26"],
    ["0 o'clock PM, '26", "1 o'clock pm, '26"],
  ],
  ['DateTimeFormat', format('EEE, d MMM yyyy Z'), ['Sun, 1 Mar 2026 +0100'], ['Mon, 1 Mar 2026 +0100']],
  [
    'DateTimeFormat',
    format('d MMMM', { locale: ['de_DE', 'ru', 'ja'] }),
    ['29 Februar', '1 марта', '1 3月'],
    ['30 Februar', '1 March'],
  ],
  [
    'DateTimeFormat',
    format('yyyyDDD VV'),
    ['2024366 Europe/Zurich', '2026001 Z'],
    ['2026366 UTC', '2026001 Europe/Nowhere'],
  ],
  [
    'BitcoinAddress',
    c.BitcoinAddress(),
    [P2PKH, P2SH, P2WPKH, P2WPKH.toUpperCase(), P2WSH, P2TR, 'BC1SW50QGDZ25J'],
    [
      '',
      `1${P2PKH}`,
      P2PKH.replace('L', 'M'),
      '3R7wzdD6eYgsd3X3QoqTrXn5sQCTXRdsDn',
      'mfcHP2WMCVLsVZA8yrovmhMgxNFW9r98xw',
      P2WPKH.replace('w', 'W'),
      P2WPKH.replace('w', 'q'),
      'bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kemeawh',
      'BC1QR508D6QEJXTDG4Y5R3ZARVARYV98GJ9P',
    ],
  ],
  ['BitcoinAddress', c.BitcoinAddress('BECH32'), [P2WPKH, P2WSH, P2TR], [P2PKH, P2SH]],
  ['BitcoinAddress', c.BitcoinAddress(['P2SH', 'P2TR'], { payload: 1 }), [P2SH, P2TR], [P2PKH, P2WSH]],
  ['BitcoinAddress', c.BitcoinAddress({ value: 'P2WSH' }), [P2WSH], [P2WPKH, P2TR]],
])

test('BitcoinAddress takes any hash whose checksum is by Node’s SHA-256', () => {
  const Holder = holderOf(c.BitcoinAddress())
  const digest = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest()
  const base58 = (n: bigint): string =>
    n === 0n ? '' : base58(n / 58n) + '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz'[Number(n % 58n)]
  fc.assert(
    fc.property(fc.constantFrom(0, 5), fc.uint8Array({ minLength: 20, maxLength: 20 }), (version, hash) => {
      const body = Buffer.of(version, ...hash)
      const bytes = Buffer.concat([body, digest(digest(body))], 25)
      const value = '1'.repeat(bytes.findIndex(Boolean)) + base58(BigInt(`0x${bytes.toString('hex')}`))
      expect(broken(c.validate(make(Holder, { value })))).toEqual([])
    }),
  )
})

test.each([
  [c.Contains([]), 'the value must be a string, or an array of at least one'],
  [c.Contains('a', { minRequired: 2 }), 'minRequired must be a whole number from 0 to 1'],
  [c.Currency(undefined as any), 'the value must be a string'],
  [c.CodePointLength({ normalizationStrategy: 'nfc' as any }), 'normalizationStrategy cannot be "nfc"'],
  [c.DurationMin({ hours: 1.5 }), 'hours must be a whole number'],
  [c.BitcoinAddress('P2PK' as any), 'the type cannot be "P2PK"'],
  [format('YYYY-MM-dd'), 'the pattern has "YYYY"'],
  [format("HH 'h"), 'ends inside quotes'],
  [format('HH]'), 'closes a bracket'],
  [format('HH', { locale: 'no tag' }), 'locale must be a language tag'],
])('impossible attributes are refused (%#)', (constraint, problem) => {
  expect(() => holderOf(constraint)).toThrow(problem)
})

test('a long text takes no long time', () => {
  const Holder = holderOf(
    c.Contains('ab'),
    c.CodePointLength({ max: 9, normalizationStrategy: 'NFC' }),
    c.DurationMin(),
    c.BitcoinAddress(),
    format('yyyy'),
  )
  const start = performance.now()
  for (const unit of ['a', '1', '\u0301\u0316'])
    expect(c.validate(make(Holder, { value: unit.repeat(1e6) }))).toHaveLength(5)
  expect(performance.now() - start).toBeLessThan(3000)
})

test.each([
  [c.Port(), { type: ['integer', 'string', 'null'], minimum: 0, maximum: 65535 }],
  [c.NullOrNotBlank(), { type: ['string', 'null'], pattern: '\\S' }],
  [c.NullOrNotEmpty(), { type: ['string', 'array', 'null'], minLength: 1, minItems: 1 }],
  [c.CodePointLength({ max: 2 }), { type: ['string', 'null'], maxLength: 2 }],
  [c.Contains('a.'), { type: ['string', 'null'], pattern: '^(?:[\\s\\S]*(?:a\\.)[\\s\\S]*)$' }],
  [c.Currency('EUR'), {}],
])('JSON Schema says what it can (%#)', (constraint, expected) => {
  const schema: any = c.standardSchema(holderOf(constraint))['~standard'].jsonSchema.input({ target: 'draft-2020-12' })
  expect(schema.properties.value).toEqual(expected)
})
