import * as c from 'typeorm-bean-validation/core'
import { holderOf, make, validatorWith } from '../support/beans.js'
import { broken, lines } from '../support/violations.js'

const check = (marker: any, value: unknown, ...groups: any[]) =>
  c.validate(make(holderOf(marker), { value }), ...groups)
const custom = (validatedBy: any) => c.defineConstraint({ name: 'Custom', message: 'is wrong', validatedBy })

describe('defineConstraint', () => {
  test('with a function, attributes and their defaults; it is asked about null too', () => {
    const MultipleOf = c.defineConstraint<number, { factor?: number }>({
      name: 'MultipleOf',
      message: 'must be a multiple of {factor}',
      defaults: { factor: 2 },
      validatedBy: (value, { factor }) => typeof value === 'number' && value % factor! === 0,
    })
    expect(
      lines([...check(MultipleOf(), 4), ...check(MultipleOf({ factor: 3 }), 4), ...check(MultipleOf(), null)]),
    ).toEqual(['value: must be a multiple of 3', 'value: must be a multiple of 2'])
  })

  test('groups and payload among the defaults hold unless a declaration gives its own, for parts too', () => {
    const defaults = { groups: ['audit'], payload: 'minor', limit: 1 }
    const Never = c.defineConstraint({ name: 'Never', defaults, validatedBy: () => false })
    const Composed = c.composeConstraint({ name: 'Composed', defaults, of: [c.Min(5)] })
    const found = (marker: any, ...groups: string[]) =>
      check(marker, 1, ...groups).map(({ constraint }) => [constraint.name, constraint.payload, constraint.attributes])

    expect([found(Never()), found(Composed()), found(Never({ groups: ['other'] }), 'audit')]).toEqual([[], [], []])
    expect(found(Never(), 'audit')).toEqual([['Never', 'minor', { limit: 1 }]])
    expect(found(Composed(), 'audit')).toEqual([['Min', 'minor', { value: 5 }]])
    expect(found(Never({ groups: [], payload: 'major' }))).toEqual([['Never', 'major', { limit: 1 }]])
    expect(() =>
      c.defineConstraint({ name: 'Odd', defaults: { groups: 'audit' as any }, validatedBy: () => true }),
    ).toThrow(c.ConstraintDefinitionException)
  })

  class Above {
    limit = NaN
    constructor(readonly offset = 0) {}
    initialize({ limit }: any) {
      this.limit = limit + this.offset
    }
    isValid(value: any) {
      return value > this.limit
    }
  }
  const twoLimits = () =>
    make(holderOf(custom(Above)({ limit: 1 }), custom(Above)({ limit: 5, message: 'five' })), { value: 3 })

  test('with a class, made once for each declaration by the factory', () => {
    expect(lines(c.validate(twoLimits()))).toEqual(['value: five'])
    const getInstance = jest.fn(() => new Above(2))
    const validator = validatorWith({ constraintValidatorFactory: { getInstance } })
    const bean = twoLimits()
    validator.validate(bean)
    expect([lines(validator.validate(bean)), getInstance.mock.calls]).toEqual([
      ['value: is wrong', 'value: five'],
      [[Above], [Above]],
    ])
  })

  test('a singleton from a container serves each declaration with its own attributes', () => {
    const singleton = new Above()
    const validator = validatorWith({ constraintValidatorFactory: { getInstance: () => singleton } })
    const bean = twoLimits()
    expect(lines([...validator.validate(bean), ...validator.validate(bean)])).toEqual(['value: five', 'value: five'])
    expect(() =>
      validatorWith({ constraintValidatorFactory: { getInstance: () => null as any } }).validate(bean),
    ).toThrow(c.ValidationException)
  })

  test('the context adds violations on other paths, and parameters that stay text', () => {
    const report = (isValid: boolean, keepsDefault: boolean) =>
      custom((value: unknown, _: unknown, context: c.ConstraintValidatorContext) => {
        context.addMessageParameter('given', value)
        context.addViolation('{given} ${1 + 1} {n}', { path: ['lines', 0], parameters: { n: 1 } })
        if (!keepsDefault) context.disableDefaultViolation()
        return isValid
      })({ message: 'is {given}' })
    expect(lines(check(report(false, true), '${2}{n}'))).toEqual([
      'value: is ${2}{n}',
      'value.lines[0]: ${2}{n} ${1 + 1} 1',
    ])
    expect(lines(check(report(false, false), 'a'))).toEqual(['value.lines[0]: a ${1 + 1} 1'])
    expect(check(report(true, true), 'a')).toEqual([])
  })

  test('a validator that misbehaves gives a ValidationException that names its place', () => {
    const cause = new Error('the secret is 42')
    const thrown = (validatedBy: any) => {
      try {
        check(custom(validatedBy)(), 1)
      } catch (error) {
        return error as Error
      }
    }
    const error = thrown(() => {
      throw cause
    })!
    expect([error.constructor, error.message, error.cause]).toEqual([
      c.ValidationException,
      'The validator of @Custom on Holder.value threw an exception',
      cause,
    ])
    expect(thrown(() => undefined)!.message).toMatch(/must return a boolean/)
    expect(
      thrown((_: unknown, __: unknown, context: any) => (context.disableDefaultViolation(), false))!.message,
    ).toMatch(/added no other/)
    expect(thrown(() => Promise.reject(cause))!.message).toMatch(/Holder.value returned a promise.*use validateAsync/)
  })

  test('so does a getter', () => {
    class Broken {
      @c.NotNull() get value() {
        throw new RangeError('no')
      }
    }
    expect(() => c.validate(new Broken())).toThrow(
      expect.objectContaining({ name: 'ValidationException', cause: new RangeError('no') }),
    )
  })

  test('asynchronous validators run one after another, and keep the order of declaration', async () => {
    const events: string[] = []
    const slow = (name: string, delay: number) =>
      c.Assert(
        async () => {
          events.push(`start ${name}`)
          await new Promise((resolve) => setTimeout(resolve, delay))
          return !events.push(`end ${name}`)
        },
        { message: name },
      )
    const inner = make(holderOf(slow('a', 5), c.Null(), slow('b', 0)), { value: 1 })
    const validator = validatorWith()
    expect(lines(await validator.validateAsync(make(holderOf(c.Valid()), { value: [inner] })))).toEqual([
      'value[0].value: a',
      'value[0].value: must have no value',
      'value[0].value: b',
    ])
    expect(events).toEqual(['start a', 'end a', 'start b', 'end b'])
    expect(lines(await validator.validateAsAsync(holderOf(slow('c', 0)), { value: 1 }))).toEqual(['value: c'])
  })

  test.each([[{ validatedBy: () => true }], [{ name: 'A' }], [{ name: 'A', validatedBy: () => true, sqll: 1 }]])(
    'a malformed definition is refused',
    (definition) => {
      expect(() => c.defineConstraint(definition as any)).toThrow(c.ConstraintDefinitionException)
    },
  )
})

describe('composeConstraint', () => {
  const of = [c.Size({ max: 2 }), c.Pattern(/\d+/, { groups: ['ignored'] })]
  const outcomes = (definition: object) => {
    const Code = c.composeConstraint({ name: 'Code', of, ...definition })
    return ['12', '123', 'abc', null].map((value) =>
      check(Code(), value)
        .map((v) => v.constraint.name)
        .join(),
    )
  }

  test.each([
    [{}, ['', 'Size', 'Size,Pattern', '']],
    [{ reportAsSingleViolation: true }, ['', 'Code', 'Code', '']],
    [{ mode: 'or' }, ['', '', 'Size,Pattern', '']],
    [{ mode: 'or', reportAsSingleViolation: true }, ['', '', 'Code', '']],
    [{ mode: 'all-false' }, ['Code', 'Code', '', 'Code']],
    [{ validatedBy: (value: unknown) => value !== '12' }, ['Code', 'Size', 'Size,Pattern', '']],
  ])('%j', (definition, expected) => {
    expect(outcomes(definition)).toEqual(expected)
  })

  test('parts take the outer groups and payload, and attributes through a function', () => {
    const AtMost = c.composeConstraint<string, { max: number }>({ name: 'AtMost', of: ({ max }) => [c.Size({ max })] })
    const Short = c.composeConstraint<string, { max: number }>({ name: 'Short', of: ({ max }) => [AtMost({ max })] })
    const marker = Short({ max: 1, groups: ['outer'], payload: 'p' })
    expect(check(marker, 'ab')).toEqual([])
    expect(check(marker, 'ab', 'outer')).toMatchObject([
      { message: 'size must be at most 1', constraint: { groups: ['outer'], payload: 'p' } },
    ])
    expect(() => holderOf(Short({ max: -1 }))).toThrow(/Holder\.value: @Short: @AtMost: @Size: max/)
  })

  test('stops as soon as the answer is known, also when a part is asynchronous', async () => {
    const spy = jest.fn(() => true)
    const Either = c.composeConstraint({
      name: 'Either',
      mode: 'or',
      of: [c.Assert(async (value) => value === 1), c.Null()],
    })
    const Both = c.composeConstraint({ name: 'Both', of: [c.Null()], reportAsSingleViolation: true, validatedBy: spy })
    expect(broken(await validatorWith().validateAsync(make(holderOf(Either(), Both()), { value: 1 })))).toEqual([
      'value: Both',
    ])
    expect(spy).not.toHaveBeenCalled()
  })

  test.each([[{ of: [] }], [{ of: [c.Valid()] }], [{ of: [c.NotNull] }], [{ of, mode: 'xor' }]])(
    'a malformed composition is refused',
    (definition) => {
      expect(() => c.composeConstraint({ name: 'Code', ...definition } as any)).toThrow(c.ConstraintDefinitionException)
    },
  )
})
