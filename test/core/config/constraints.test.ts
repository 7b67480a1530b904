import { composeConstraint, defineConstraint, Size } from 'typeorm-bean-validation'
import type { TypeTable } from 'typeorm-bean-validation/config'
import { make } from '../../support/beans.js'
import { broken, lines } from '../../support/violations.js'
import { constraint, mistakeOf, validatorFrom } from './files.js'

class Box {}
enum Colour {
  Red = 'red',
}

/** Validates a value under the given `<constraint>`, which starts on line 1. */
function checkerOf(xml: string, types: TypeTable = {}) {
  const validator = validatorFrom(`<bean class="Box"><field name="value">${xml}</field></bean>`, { Box, ...types })
  return (value: unknown) => validator.validate(make(Box, { value }))
}

const pattern = (regexp: string, flags: string[] = []) =>
  constraint('Pattern', { regexp: `<![CDATA[${regexp}]]>`, flags })

test.each<[string, Record<string, string | string[]>, unknown, unknown]>([
  ['Size', { min: ' 2 ', max: ['3'] }, 'ab', 'abcd'],
  ['Min', { value: '-2' }, -2, -3],
  ['Max', { value: '9223372036854775806' }, 9223372036854775806n, 9223372036854775807n],
  ['Range', { min: '9007199254740993' }, 9007199254740993n, 9007199254740992n],
  ['DecimalMin', { value: '0.10', inclusive: 'false' }, '0.11', 0.1],
  ['Digits', { integer: '1', fraction: '1' }, 1.5, 1.55],
  ['Email', { regexp: '.*\\.org', flags: 'CASE_INSENSITIVE' }, 'a@b.ORG', 'a@b.com'],
  ['Email', { flags: 'DOTALL' }, 'a@b.org', 'a'],
  ['URL', { protocol: 'ftp', host: '', port: '-1' }, 'ftp://example.org', 'https://example.org'],
  ['URL', { protocol: '', port: '81' }, 'https://example.org:81', 'https://example.org'],
  ['ISBN', { type: 'ISBN_10' }, '0306406152', '9780306406157'],
  ['Mod11Check', { treatCheck10As: '7', threshold: '9' }, '67', '6X'],
  [
    'UUID',
    { version: ['1', '4'], letterCase: 'LOWER_CASE' },
    'a0000000-0000-4000-8000-000000000000',
    'a0000000-0000-7000-8000-000000000000',
  ],
  ['OneOf', { value: ['1', '007', 'a'] }, '007', '1'],
  ['OneOf', { value: 'com.acme.Colour' }, 'red', 'Red'],
  ['OfType', { value: 'string' }, '1', 1],
  ['OfType', { value: 'Box' }, new Box(), {}],
  ['NullOrNotBlank', {}, null, ' '],
  ['NullOrNotEmpty', {}, null, []],
  ['Port', {}, 80, 65536],
  ['Contains', { value: ['1', 'b'], minRequired: '1', ignoreCase: 'true' }, 'B', 'c'],
  ['CodePointLength', { max: '1', normalizationStrategy: 'NFC' }, 'e\u0301', 'ee'],
  ['Currency', { value: 'EUR' }, { currency: 'EUR' }, { currency: 'USD' }],
  ['DateTimeFormat', { pattern: 'd MMMM', locale: ['de_DE', 'fr'], lenient: 'true' }, '31 février', '1 May'],
  ['BitcoinAddress', { value: ['P2PKH', 'P2TR'] }, '1111111111111111111114oLvT2', '1111111111111111111114oLvT3'],
  ['time.DurationMin', { minutes: '1', inclusive: 'false' }, 'PT61S', 'PT1M'],
  ['br.CNPJ', { format: 'ALPHANUMERIC' }, '12.ABC.345/01DE-35', '12.ABC.345/01DE-36'],
  ['pl.NIP', {}, '1234563218', '1234563219'],
])('%s %j', (name, attributes, good, bad) => {
  const check = checkerOf(constraint(`org.hibernate.validator.constraints.${name}`, attributes), { Colour })
  expect(broken(check(good))).toEqual([])
  expect(broken(check(bad))).toEqual([`value: ${name.split('.').at(-1)}`])
})

test('Compare stands on the class', () => {
  const compare = constraint('Compare', { left: 'end', operator: '&gt;', right: 'start' })
  const validator = validatorFrom(`<bean class="Box"><class>${compare}</class></bean>`, { Box })
  expect(lines(validator.validate(make(Box, { start: 2, end: 1 })))).toEqual(['end: must be greater than start'])
})

test('a List repeats a constraint', () => {
  const check = checkerOf(`<constraint annotation="javax.validation.constraints.Pattern$List"><element name="value">
    <annotation><element name="regexp">a.*</element><element name="message">start</element></annotation>
    <annotation><element name="regexp">.*z</element><element name="message">end</element></annotation>
  </element></constraint>`)
  expect(lines(check('m'))).toEqual(['value: start', 'value: end'])
})

describe('custom constraints', () => {
  const defaults = { code: '', count: 0, big: 0n, strict: false, sizes: [1], kind: Object }
  const Custom = defineConstraint({ name: 'Custom', defaults, validatedBy: () => false })
  const attributesOf = (attributes: Record<string, string | string[]>) =>
    checkerOf(constraint('com.acme.Custom', attributes), { Custom })(1)[0]!.constraint.attributes

  test('an attribute takes the type of its default', () => {
    const written = { code: '12', count: '+02', big: '3', strict: 'TRUE', sizes: '4', kind: 'Box' }
    expect(attributesOf(written)).toEqual({ code: '12', count: 2, big: 3n, strict: true, sizes: [4], kind: Box })
  })

  test('one without a default is what it looks like', () => {
    const inner = '<annotation><element name="at">1</element></annotation>'
    expect(attributesOf({ a: '1.5', b: 'false', c: '007', d: ['x', '2'], inner })).toEqual({
      ...defaults,
      ...{ a: 1.5, b: false, c: '007', d: ['x', 2], inner: { at: 1 } },
    })
  })

  test('names that objects inherit are only data', () => {
    const inner = '<annotation><element name="polluted">1</element></annotation>'
    const attributes = attributesOf({ ['__proto__']: inner, constructor: 'x' })
    expect(Object.entries(attributes).slice(-2)).toEqual([
      ['__proto__', { polluted: 1 }],
      ['constructor', 'x'],
    ])
    expect(attributes.polluted).toBeUndefined()
  })

  test('a composition may need its attributes', () => {
    const Like = composeConstraint<string, { text: string }>({
      name: 'Like',
      of: (a) => [Size({ max: a.text.length })],
    })
    expect(broken(checkerOf(constraint('Like', { text: 'ab' }), { Like })('abc'))).toEqual(['value: Size'])
  })

  test("one with a built-in's name does not capture the standard's", () => {
    const Email = defineConstraint({ name: 'OwnEmail', validatedBy: () => false })
    const both = constraint('com.acme.Email') + constraint('jakarta.validation.constraints.Email')
    expect(broken(checkerOf(both, { Email })('a'))).toEqual(['value: OwnEmail', 'value: Email'])
  })
})

describe('Java patterns', () => {
  test.each<[string, string[], string, string]>([
    ['[a-z]+', ['Pattern.Flag.CASE_INSENSITIVE'], 'aB', 'a1'],
    ['é', ['CASE_INSENSITIVE', 'UNICODE_CASE'], 'É', 'e'],
    ['a.b', ['DOTALL'], 'a\nb', 'ab'],
    ['a$\\n^b', ['MULTILINE'], 'a\nb', 'a'],
    ['(?is)a.', [], 'A\n', 'b\n'],
    ['a\\sb', [], 'a b', 'a\u00a0b'],
    ['\\S[\\S][^\\s]', [], '\u00a0\u00a0\u00a0', 'a b'],
    ['[\\s-a]', [], '-', 'A'],
    ['\\p{L}\\@\\-[\\w-.\\-]', [], 'é@--', 'p{L}@--'],
    ['[]a]]}', [], ']]}', 'b]}'],
    ['\\\\p\\{2}', [], '\\p{2}', 'p'],
    ['(?<x>\\d{1,2})\\k<x>\\u0041', [], '1212A', '1213A'],
  ])('%s %j means what it does in Java', (regexp, flags, good, bad) => {
    const check = checkerOf(pattern(regexp, flags))
    expect(broken(check(good))).toEqual([])
    expect(broken(check(bad))).toEqual(['value: Pattern'])
  })

  test.each<[string, string, string[]?]>([
    ['\\p{Alpha}+', "\\p{Alpha} is Java's own"],
    ['[\\P{Lower}]', "\\P{Lower} is Java's own"],
    ['\\p{IsLatin}', "\\p{IsLatin} is Java's own"],
    ['\\Aa\\z', 'JavaScript does not read \\A as Java does'],
    ['\\Qa.b\\E', 'JavaScript does not read \\Q'],
    ['\\h', 'JavaScript does not read \\h'],
    ['\\v', 'JavaScript does not read \\v'],
    ['\\012', 'JavaScript does not read \\01'],
    ['[a-z&&b]', 'JavaScript has no && inside a character class'],
    ['[a[bc]d]', 'JavaScript has no [ inside a character class'],
    ['a++', 'it is malformed, or uses syntax that JavaScript lacks'],
    ['(?>a)', 'it is malformed'],
    ['\\x{41}', 'it is malformed'],
    ['a b', 'the flag COMMENTS is not supported', ['COMMENTS']],
    ['\\u00e9', 'Java would ignore case for ASCII letters only', ['CASE_INSENSITIVE']],
  ])('%s is refused', (regexp, cause, flags = []) => {
    expect(mistakeOf(() => checkerOf(pattern(regexp, flags)))).toContain(`${regexp} cannot be used: ${cause}`)
  })
})

test.each([
  [constraint('org.hibernate.validator.constraints.ScriptAssert'), 'is not a built-in constraint'],
  [constraint('com.acme.NotNull'), '"com.acme.NotNull" is not a built-in constraint'],
  [constraint('Assert'), '"Assert" is not a built-in constraint'],
  [constraint('Unique'), '"Unique" is not a built-in constraint'],
  [constraint('Box'), '"Box" is used as a constraint'],
  [constraint('Min'), 'Min needs <element name="value">'],
  [constraint('Min', { value: 'two' }), '@Min: the value must be a finite number'],
  [constraint('Size', { mni: '1' }), 'Size has no attribute mni. Choices: min, max'],
  [constraint('Size', { constructor: '1' }), 'Size has no attribute constructor'],
  [constraint('Size', { min: '' }), 'min must be a number, not ""'],
  [constraint('Size', { max: '1,000' }), 'max must be a number, not "1,000"'],
  [constraint('Size', { max: '9007199254740993' }), 'max is too large'],
  [constraint('Size', { min: ['1', '2'] }), 'min takes one value, not 2'],
  [constraint('Size', { min: '3', max: '2' }), '@Size: min (3) is above max (2)'],
  [constraint('Size', { min: '1' }, '<element name="min">2</element>'), 'the attribute min is described twice'],
  [constraint('Size', { message: 'x' }), 'write <message> in place of <element name="message">'],
  [constraint('Size', {}, '<groups>Box</groups>'), '<groups> cannot hold the text "Box"'],
  [constraint('DecimalMin', { value: '1', inclusive: 'yes' }), 'inclusive must be true or false, not "yes"'],
  [constraint('EAN', { type: 'EAN9' }), 'type cannot be "EAN9". Choices: EAN13, EAN8'],
  [constraint('Size$List'), 'a List needs <element name="value">'],
])('%s is refused', (xml, cause) => {
  const mistake = mistakeOf(() => checkerOf(`\n\n${xml}`))
  expect(mistake).toMatch(/^m\.xml:3: /)
  expect(mistake).toContain(cause)
})
