import Ajv from 'ajv'
import addFormats from 'ajv-formats'
import Ajv2020 from 'ajv/dist/2020'
import fc from 'fast-check'
import * as c from 'typeorm-bean-validation/core'
import { holderOf, make, validatorWith } from '../support/beans.js'

class Part {
  @c.NotBlank() name!: string
  @c.Valid(() => Part) @c.Size({ max: 2 }) parts?: Part[]
}

class Product {
  @c.NotNull() @c.OfType('string') @c.Size({ min: 2, max: 3 }) @c.Pattern(/[a-z]+/) code!: string
  @c.OfType('number') @c.Integer() @c.Positive() @c.Max(5) @c.Max(9) stock?: number
  @c.OneOf(['new', 1]) state?: string
  @c.UniqueElements() @c.Each(c.NotNull(), c.Length({ max: 1 })) tags?: string[]
  @c.Valid(() => Part) main?: Part
  @c.Null() id?: number
  @c.Email({ groups: ['contact'] }) email?: string
}

describe('validate', () => {
  const { validate } = c.standardSchema(Product)['~standard']

  test('returns the value, or the issues with their paths, without a promise', () => {
    const value = { code: 'ab' }
    expect(validate(value)).toEqual({ value })
    expect(validate({ code: 'ab', main: { name: 'a', parts: [{}] } })).toEqual({
      issues: [{ message: 'may not be blank', path: ['main', 'parts', 0, 'name'] }],
    })
  })

  test.each([[null], ['text'], [[]]])('%j is an issue, not an exception', (value) => {
    expect(validate(value)).toEqual({ issues: [{ message: 'must be an object', path: [] }] })
  })

  test('takes groups and a validator, and waits for asynchronous constraints', async () => {
    const Slow = holderOf(c.Assert(async () => false, { groups: ['slow'] }))
    const schema = c.standardSchema(Slow, {
      groups: ['slow'],
      validator: validatorWith({ messages: { en: { 'Assert.message': 'no' } } }),
    })
    await expect(schema['~standard'].validate({ value: 1 })).resolves.toEqual({
      issues: [{ message: 'no', path: ['value'] }],
    })
  })
})

describe('JSON Schema', () => {
  const schemaFor = (target: string, groups?: string[]): any =>
    c.standardSchema(Product, { groups })['~standard'].jsonSchema.input({ target })

  test('says the constraints in its keywords', () => {
    expect(schemaFor('draft-2020-12')).toMatchObject({
      type: 'object',
      required: ['code'],
      properties: {
        code: { type: 'string', minLength: 2, maxLength: 3, pattern: '^(?:[a-z]+)$' },
        stock: { type: ['integer', 'null'], exclusiveMinimum: 0, maximum: 5 },
      },
    })
    expect(schemaFor('draft-07', ['contact']).properties.email).toEqual({ type: ['string', 'null'], format: 'email' })
    expect(() => schemaFor('draft-04')).toThrow('Choices: draft-2020-12, draft-07, openapi-3.0')
  })

  test('OpenAPI 3.0 gets its own forms, and no references', () => {
    const schema = schemaFor('openapi-3.0')
    expect(schema.properties.stock).toMatchObject({
      type: 'integer',
      nullable: true,
      minimum: 0,
      exclusiveMinimum: true,
    })
    expect(JSON.stringify(schema)).not.toMatch(/\$ref|\$schema|"type":\[|"null"/)
    delete schema.properties.stock
    delete schema.properties.id
    const accepts = new Ajv({ strict: false }).compile(schema)
    expect(
      [{ code: 'ab', state: null, main: { name: 'a' } }, { code: null }, { code: 'ab', main: { name: ' ' } }].map(
        (value) => accepts(value),
      ),
    ).toEqual([true, false, false])
  })

  test('types that all refer to each other give an OpenAPI schema of bounded size', () => {
    const types = Array.from({ length: 10 }, () => class {})
    for (const type of types) types.forEach((other, i) => c.Valid(() => other)(type.prototype as any, `to${i}`))
    const schema = c.standardSchema(types[0]!)['~standard'].jsonSchema.input({ target: 'openapi-3.0' })
    expect(JSON.stringify(schema).length).toBeLessThan(5_000_000)
  })

  test.each([
    ['draft-2020-12', Ajv2020],
    ['draft-07', Ajv],
  ])('under %s, Ajv agrees with the validator', (target, Validator) => {
    const accepts = addFormats(new Validator({ strictTypes: false })).compile(schemaFor(target))
    const part = fc.letrec((tie) => ({
      part: fc.record({
        name: fc.constantFrom('a', 'a', 'a', 'a', ' ', null),
        parts: fc.oneof({ maxDepth: 2 }, fc.constant(null), fc.array(tie('part'), { maxLength: 3 })),
      }),
    })).part
    const change = fc.oneof(
      fc.tuple(
        fc.constantFrom('code', 'stock', 'state', 'tags', 'main', 'id'),
        fc.constantFrom(
          null,
          undefined,
          'a',
          'abc',
          'AB',
          'new',
          0,
          1,
          1.5,
          6,
          true,
          [],
          ['a'],
          ['a', 'a'],
          ['ab'],
          [null],
          {},
        ),
      ),
      fc.tuple(fc.constant('main'), fc.oneof(part, fc.array(part, { maxLength: 2 }))),
    )
    fc.assert(
      fc.property(change, ([name, value]) => {
        const data = JSON.parse(JSON.stringify({ code: 'ab', [name]: value }))
        const isValid = validatorWith().validateAs(Product, data).length === 0
        // The schema does not follow `@Valid` into an array's elements that are not objects.
        const isLoose = name === 'main' && Array.isArray(value) && value.some((element) => typeof element === 'string')
        expect(accepts(data)).toBe(isValid || isLoose)
      }),
      { seed: 7, numRuns: 600 },
    )
  })
})

describe('toProblemDetails', () => {
  class Order {
    @c.NotNull() customer = null
    @c.Each(c.Valid(() => Part)) parts = { 'a/b~ é': { name: '  ' } }
  }
  const error = new c.ConstraintViolationException(c.validate(new Order()))

  test('has status 422, and a pointer and a text for each violation', () => {
    expect(c.toProblemDetails(error, { instance: '/orders' })).toEqual({
      type: 'about:blank',
      title: 'Unprocessable Content',
      status: 422,
      instance: '/orders',
      errors: [
        { pointer: '#/customer', detail: 'may not be null', code: 'NotNull' },
        { pointer: '#/parts/a~1b~0%20%C3%A9/name', detail: 'may not be blank', code: 'NotBlank' },
      ],
    })
  })

  test('puts labels in a format, as text', () => {
    const details = (options: c.ProblemDetailsOptions) =>
      c.toProblemDetails(error, options).errors.map(({ detail }) => detail)
    expect(details({ labels: { customer: '{message} $&', name: 'Name' } })).toEqual([
      '{message} $&: may not be null',
      'Name: may not be blank',
    ])
    expect(details({ labels: ({ path }) => String(path[0]), format: '{message} ({label})' })).toEqual([
      'may not be null (customer)',
      'may not be blank (parts)',
    ])
  })

  test('labels an element by its property, whatever its key', () => {
    const violations = c.validate(make(holderOf(c.Each(c.Null())), { value: { EUR: 1 } }))
    expect(c.toProblemDetails(violations, { labels: { value: 'Prices' } }).errors[0]!.detail).toBe(
      'Prices: must have no value',
    )
  })

  test('takes a list too, even with keys that are not valid Unicode', () => {
    const violations = c.validate(make(holderOf(c.Each(c.Null())), { value: { '\ud800': 1 } }))
    expect(c.toProblemDetails(violations).errors[0]!.pointer).toBe('#/value/%EF%BF%BD')
    expect(() => c.toProblemDetails(new Error() as any)).toThrow(TypeError)
  })
})

test('a schema keeps the groups that it was made with', () => {
  const groups = ['contact']
  const { validate } = c.standardSchema(Product, { groups })['~standard']
  groups.pop()
  expect(validate({ email: 'nobody' })).toEqual({
    issues: [{ message: 'must be a valid email address', path: ['email'] }],
  })
})
