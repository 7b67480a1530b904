import { inspect } from 'node:util'
import * as root from 'typeorm-bean-validation'
import * as c from 'typeorm-bean-validation/core'
import * as identifiers from 'typeorm-bean-validation/identifiers'
import { de, locales } from 'typeorm-bean-validation/locales'
import { holderOf, make, validatorWith } from '../support/beans.js'

const messageOf = (marker: any, value: unknown, options: c.ValidatorOptions = {}) =>
  validatorWith(options).validate(make(holderOf(marker), { value }))[0]!.message

test.each([
  ['{min} {nope} { min } {validatedValue}', '5 {nope} { min } {validatedValue}'],
  ['${min} ${min+1} \\${min+1}', '$5 6 ${min+1}'],
  ['\\{min\\} \\\\ \\d', '{min} \\ \\d'],
  ['${nope} ${null}|${1 +} {min}', '${nope} |${1 +} 5'],
  ['{min} {', '{min} {'],
  ['{a{min}}', '{a{min}}'],
  ["${min > 3 && !(max eq 0) ? 'many' += \"!\" : 'few'}", 'many!'],
  ['${-min * 2 + 7 mod 4} ${empty validatedValue} ${validatedValue.length} ${validatedValue[0]}', '-7 false 2 a'],
  ["${formatter.format('%03d %.2f %-3s|%1$s%%', min, 1.5, 'x')}", '005 1.50 x  |5%'],
  [
    '${validatedValue.toUpperCase()} ${validatedValue.constructor} ${validatedValue.__proto__}',
    '${validatedValue.toUpperCase()} ${validatedValue.constructor} ${validatedValue.__proto__}',
  ],
  ['{toString} {constructor} ${constructor}', '{toString} {constructor} ${constructor}'],
])('%s', (message, expected) => {
  expect(messageOf(c.Size({ min: 5, message }), 'ab')).toBe(expected)
})

test('a validated value is never a template, and never remembered', () => {
  const Holder = holderOf(c.Size({ max: 0, message: '${validatedValue}!' }))
  for (const value of ['{max}', '${1+1}', '\\{', '$&', '{NotNull.message}']) {
    expect(c.validate(make(Holder, { value }))[0]!.message).toBe(`${value}!`)
  }
})

test('an expression runs no getter', () => {
  const value = {
    name: 'a',
    get lazy() {
      throw new Error('loaded')
    },
  }
  expect(messageOf(c.Null({ message: '${validatedValue.name} ${validatedValue.lazy}' }), value)).toBe(
    'a ${validatedValue.lazy}',
  )
})

test('keys resolve recursively, the application wins at every depth, and a loop ends', () => {
  const messages = {
    en: {
      outer: '[{inner}]',
      inner: '{jakarta.validation.constraints.Size.message}',
      'javax.validation.constraints.Size.message': 'at least {min} {loop}',
      loop: 'a{loop}',
    },
  }
  expect(messageOf(c.Size({ min: 2, message: '{outer}' }), '', { messages })).toBe('[at least 2 a{loop}]')
})

test('an attribute that is a key is resolved from the bundles', () => {
  const Cmp = c.defineConstraint({ name: 'Cmp', message: 'must be {rel} {value}', validatedBy: () => false })
  const messages = { en: { 'Cmp.GT': 'greater than' } }
  expect(messageOf(Cmp({ rel: '{Cmp.GT}', value: 0 }), 0, { messages })).toBe('must be greater than 0')
  expect(messageOf(Cmp({ rel: 'a {Cmp.GT}', value: [1, 2] }), 0, { messages })).toBe('must be a {Cmp.GT} [1, 2]')
})

test('a message may be a function, whose text is final', () => {
  const message = ({ value, attributes, locale }: any) => `${value} {min} ${attributes.min} ${locale}`
  expect(messageOf(c.Size({ min: 2, message }), 'a', { locale: 'fr' })).toBe('a {min} 2 fr')
})

test('UniqueElements names the repeats only if the template asks', () => {
  expect(messageOf(c.UniqueElements(), ['a', 'a'])).toBe('may not contain duplicates')
  expect(messageOf(c.UniqueElements({ message: '{duplicates}' }), ['a', 'b', 'a', 'a'])).toBe('[a]')
})

test('an interpolator can delegate to the default one', () => {
  const messageInterpolator: c.MessageInterpolator = {
    interpolate: (template, { constraint, interpolateDefault }) =>
      `${constraint.name}: ${interpolateDefault(template).toUpperCase()}`,
  }
  const Holder = holderOf(c.NotNull())
  const factory = c.buildValidatorFactory()
  expect(
    [undefined, { messageInterpolator }].map(
      (options) => factory.getValidator(options).validate(new Holder())[0]!.message,
    ),
  ).toEqual(['may not be null', 'NotNull: MAY NOT BE NULL'])
})

describe('a one-sided bound', () => {
  test.each([
    [c.Size({ min: 2 }), 'a', 'size must be at least 2'],
    [c.Size({ min: 2, max: Infinity }), 'a', 'size must be at least 2'],
    [c.Size({ max: 1 }), 'ab', 'size must be at most 1'],
    [c.Size({ min: 0, max: 1 }), 'ab', 'size must be between 0 and 1'],
    [c.Length({ min: 2 }), 'a', 'must be at least 2 characters long'],
    [c.Length({ max: 1 }), 'ab', 'must be at most 1 character long'],
    [c.CodePointLength({ max: 2 }), 'abc', 'must be at most 2 characters long'],
    [c.Range({ min: 2 }), 1, 'must be a number of at least 2'],
    [c.Range({ max: 2 }), -1, 'must be a number from 0 to 2'],
    [c.Size({ min: 2, message: 'its {Size.message}' }), 'a', 'its size must be at least 2'],
  ])('reads as one (%#)', (constraint, value, expected) => {
    expect(messageOf(constraint, value)).toBe(expected)
  })

  test.each(Object.keys(locales))('shows no other number in %s', (locale) => {
    const constraints = [
      c.Size({ min: 7 }),
      c.Size({ max: 7 }),
      c.Length({ min: 7 }),
      c.Length({ max: 7 }),
      c.Range({ min: 7 }),
    ]
    const messages = constraints.map((constraint) => messageOf(constraint, true, { locale, messages: locales }))
    expect(messages.map((message) => message.match(/[\d{}$]+/g))).toEqual(constraints.map(() => ['7']))
  })

  test('yields to an application’s text for the constraint’s key', () => {
    const own = { 'Size.message': '{min} bis {max}' }
    const texts = [{ de: own }, { '': own }, { de: { ...de, ...own } }].map((messages: c.MessageBundles) =>
      messageOf(c.Size({ max: 1 }), 'ab', { locale: 'de', messages }),
    )
    expect(texts).toEqual(['0 bis 1', '0 bis 1', '0 bis 1'])
  })

  test('has a key of its own, and keeps its template', () => {
    const validator = validatorWith({ messages: { en: { 'Size.bounds[max]': 'up to {max}' } } })
    expect(validator.validate(make(holderOf(c.Size({ max: 1 })), { value: 'ab' }))).toMatchObject([
      { message: 'up to 1', messageTemplate: '{Size.message}' },
    ])
  })
})

test.each([
  [c.Contains('@'), 'must contain @'],
  [c.Contains(['a', 'b', 'c'], { minRequired: 2 }), 'must contain at least 2 of [a, b, c]'],
  [c.DurationMin({ hours: 1, minutes: 30 }), 'must be at least 1 h 30 min'],
  [c.DurationMax({ inclusive: false }), 'must be below 0 s'],
  [identifiers.CPF(), 'must be a valid CPF number'],
])('a message says what its attributes ask for (%#)', (constraint, expected) => {
  expect(messageOf(constraint, 'x')).toBe(expected)
})

test('Java’s keys for durations and identifiers mean the short ones', () => {
  const prefix = 'org.hibernate.validator.constraints'
  const messages = { en: { [`${prefix}.br.CPF.message`]: 'cpf', [`${prefix}.time.DurationMin.message`]: 'short' } }
  expect([identifiers.CPF(), c.DurationMin()].map((constraint) => messageOf(constraint, 'x', { messages }))).toEqual([
    'cpf',
    'short',
  ])
})

describe('locales', () => {
  test('fall back per key', () => {
    const messages = {
      de_CH: { a: 'swiss' },
      de: { a: 'german', b: 'german' },
      '': { b: 'base', c: 'base' },
      en: { c: 'english', d: 'english' },
    }
    expect(
      messageOf(c.NotNull({ message: '{a} {b} {c} {d} {NotNull.message}' }), null, { locale: 'de-ch', messages }),
    ).toBe('swiss german base english may not be null')
  })

  test('come with the root entry, and are passed to the core', () => {
    const Holder = holderOf(c.NotNull())
    const inRoot = (locale: string) =>
      root
        .buildValidatorFactory({ locale, messages: { en: { 'NotNull.message': 'required' } } })
        .getValidator()
        .validate(new Holder())[0]!.message
    expect(['pt', 'zh-Hans-CN', 'fi'].map(inRoot)).toEqual(['é obrigatório', '不能为null', 'required'])
    expect(messageOf(c.NotNull(), null, { locale: 'pt-PT', messages: locales })).toBe('é obrigatório')
    expect([{}, locales].map((messages) => messageOf(c.NotNull(), null, { locale: 'fr', messages }))).toEqual([
      'may not be null',
      'est obligatoire',
    ])
  })

  test.each([
    ['zh-Hant-TW', 'zh_TW'],
    ['zh-Hant', 'zh_TW'],
    ['zh-TW-u-nu-hanidec', 'zh_TW'],
    ['zh-Hans-TW', 'zh'],
    ['zh-CN', 'zh'],
    ['sr-RS', 'sr-Cyrl'],
    ['sr-ME', 'sr-Latn'],
    ['de-Latn-CH', 'de-CH'],
    ['de', 'de'],
    ['de-AT', 'de'],
    ['de-not a tag', 'de'],
  ])('%s finds the bundle %s', (locale, expected) => {
    const tags = ['zh', 'zh_TW', 'sr-Latn', 'sr-Cyrl', 'de-DE', 'de-CH', 'de']
    const messages = Object.fromEntries(tags.map((tag) => [tag, { 'NotNull.message': tag }]))
    expect(messageOf(c.NotNull(), null, { locale, messages })).toBe(expected)
  })

  test.each([
    ...Object.keys(locales).map((tag) => [tag, tag]),
    ['pt', 'pt-BR'],
    ['zh', 'zh-CN'],
    ['zh-SG', 'zh-CN'],
    ['zh-HK', 'zh-TW'],
    ['zh-Hant', 'zh-TW'],
    ['nl_BE', 'nl'],
  ])('%s is served by the translation %s', (locale, tag) => {
    const validator = root.buildValidatorFactory({ locale }).getValidator()
    const inRoot = validator.validate(make(holderOf(c.Email()), { value: '' }))[0]!.message
    const expected = locales[tag]!['Email.message']
    expect([inRoot, messageOf(c.Email(), '', { locale, messages: locales })]).toEqual([expected, expected])
  })

  test('the root entry loads a translation only when it is asked for', () => {
    jest.isolateModules(() => {
      const loaded: string[] = []
      for (const name of ['de', 'nl']) {
        const path = `../../src/messages/locales/${name}.js`
        jest.doMock(path, () => (loaded.push(name), jest.requireActual(path)))
      }
      const { buildValidatorFactory } = jest.requireActual<typeof root>('typeorm-bean-validation')
      expect(loaded).toEqual([])
      buildValidatorFactory({ locale: 'nl' })
      expect(loaded).toEqual(['nl'])
    })
  })

  test.each(Object.keys(locales))('%s names in each text what the German one names', (locale) => {
    const termsOf = (bundle: Record<string, string>) =>
      Object.entries(bundle).map(([key, text]) => [key, [...text.matchAll(/\{[\w.]+\}/g)].flat().sort()])
    expect(termsOf(locales[locale]!)).toEqual(termsOf(de))
  })

  test.each(['en', ...Object.keys(locales)])(
    '%s has a finished text for every constraint, with all its numbers',
    (locale) => {
      const withArguments: Record<string, any[]> = {
        Min: [77],
        Max: [77],
        DecimalMin: [77],
        DecimalMax: [77, { inclusive: false }],
        Pattern: ['77'],
        OneOf: [[77]],
        OfType: ['string'],
        Assert: [() => false],
        Compare: ['a', '<', 'b77'],
        CodePointLength: [{ min: 77, max: 77 }],
        Contains: [['77', 'b'], { minRequired: 1 }],
        Currency: ['77'],
        DateTimeFormat: ['77'],
        DurationMin: [{ days: 77 }],
        DurationMax: [{ nanos: 77, inclusive: false }],
        Digits: [{ integer: 77, fraction: 77 }],
        Size: [{ min: 77, max: 77 }],
        Length: [{ min: 77, max: 77 }],
        Range: [{ min: 77, max: 77 }],
      }
      const validator = root.buildValidatorFactory({ locale }).getValidator()
      const all: Record<string, any> = { ...c, ...identifiers }
      const names = Object.keys(locales.de!)
        .map((key) => key.replace('.message', ''))
        .filter(
          (name) =>
            name in all && !['Each', 'Valid', 'UniqueValue', 'Exists', 'Immutable', 'Transitions'].includes(name),
        )
      expect(names).toHaveLength(61)
      for (const name of names) {
        const args = withArguments[name] ?? []
        const [violation] = validator.validate(
          make(holderOf(all[name](...args)), { value: name === 'NotNull' ? null : { a: 1, b77: 0 } }),
        )
        expect([name, /[{}$]/.test(violation!.message), violation!.message.split('77').length]).toEqual([
          name,
          false,
          JSON.stringify(args).split('77').length,
        ])
      }
    },
  )
})

describe('the exception', () => {
  class User {
    @c.Size({ min: 20 }) password = 'top-secret'
    @c.Min(1n) logins = 0n
    @c.Each(c.Null()) notes = new Map<unknown, string>([
      [this, 'top-secret'],
      ['a\nb', 'top-secret'],
    ])
    self = this
  }
  const error = new c.ConstraintViolationException(c.validate(new User()))

  test('lists each path and text', () => {
    expect(error).toBeInstanceOf(c.ValidationException)
    expect(error.message.split('\n')).toEqual([
      'Validation failed:',
      '  password: size must be at least 20',
      '  logins: must be greater than or equal to 1',
      '  notes[[object Object]]: must have no value',
      '  notes[a b]: must have no value',
    ])
  })

  test('keeps field values out of its JSON and its logged forms', () => {
    const forms = [
      JSON.stringify(error),
      inspect(error, { depth: null }),
      inspect(error.violations, { depth: null }),
      inspect({ ...error }, { depth: null }),
    ]
    expect(forms.filter((form) => form.includes('top-secret') || !form.includes('password'))).toEqual([])
    expect(error.violations[0]!.invalidValue).toBe('top-secret')
  })
})
