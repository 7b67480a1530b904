import fc from 'fast-check'
import * as c from 'typeorm-bean-validation/core'
import { validatorWith } from '../support/beans.js'

class Extended extends c.Default {}
@c.GroupSequence(['a', c.Default])
class Ordered {}
const GROUPS = [c.Default, Extended, 'a', 'b']
const PROPERTIES = ['p', 'q', 'r']

let calls: unknown[] = []
const spy = (value: unknown) => calls.push(value) % 2 === 0

const constraint = fc
  .tuple(
    fc.constantFrom<(options: object) => any>(
      c.NotNull,
      c.Null,
      c.NotBlank,
      c.NotEmpty,
      c.Integer,
      c.Positive,
      c.Email,
      c.UniqueElements,
      c.AssertTrue,
      (options) => c.Size({ min: 2, max: 3, ...options }),
      (options) => c.Length({ max: 1, ...options }),
      (options) => c.Max('1.00000000000000000001', options),
      (options) => c.Pattern(/a.?/, options),
      (options) => c.OneOf([1, 'a', NaN], options),
      (options) => c.OfType('number', options),
      (options) => c.Assert(spy, options),
      c.composeConstraint({ name: 'Either', mode: 'or', of: [c.Min(2), c.Size({ max: 1 })] }),
    ),
    fc.subarray(GROUPS, { maxLength: 2 }),
  )
  .map(([create, groups]) => create({ groups }))

const markers = fc.record({
  own: fc.array(constraint, { maxLength: 2 }),
  each: fc.option(fc.tuple(fc.constantFrom(c.Each, c.EachKey), constraint, fc.boolean()), { freq: 2 }),
  isValid: fc.boolean(),
  conversion: fc.option(fc.record({ from: fc.constantFrom(...GROUPS), to: fc.constantFrom(...GROUPS, Ordered) }), {
    freq: 2,
  }),
})
const type = fc.record({
  properties: fc.array(markers, { minLength: 3, maxLength: 3 }),
  onClass: fc.option(constraint),
  inherits: fc.boolean(),
  redefines: fc.nat(5),
})

const scalar = fc.constantFrom(
  null,
  undefined,
  '',
  ' ',
  'a',
  'ab',
  '😀',
  '😀😀',
  '\u00a0',
  'abcd',
  'a@b',
  '2',
  0,
  1,
  1.5,
  2n,
  NaN,
  true,
)
const item = fc.oneof(scalar, fc.record({ ref: fc.nat(4) }), fc.record({ ref: fc.nat(4) }))
const value = fc.oneof(
  item,
  fc.record({ as: fc.constantFrom('array', 'array', 'nested', 'set', 'map'), items: fc.array(item, { maxLength: 3 }) }),
)
const object = fc.record({
  type: fc.nat(2),
  isPlain: fc.nat(4),
  values: fc.array(value, { minLength: 3, maxLength: 3 }),
})

function declare(definitions: any[]) {
  const types: any[] = []
  for (const { properties, onClass, inherits, redefines } of definitions) {
    const isSubclass = inherits && types.length > 0
    const Type = isSubclass ? class extends types.at(-1) {} : class {}
    const valid = c.Valid(() => types[0])
    for (const [i, { own, each, isValid, conversion }] of properties.entries()) {
      const cascade = isValid ? [valid, ...(conversion && !isSubclass ? [c.ConvertGroup(conversion)] : [])] : []
      const elements = each ? [each[0](each[1], ...(each[2] ? [valid] : []))] : []
      for (const marker of [...own, ...elements, ...cascade]) marker(Type.prototype, PROPERTIES[i])
    }
    onClass?.(Type)
    if (redefines === 0) c.GroupSequence(['b', Type])(Type)
    types.push(Type)
  }
  return types
}

function build(objects: any[], types: any[]) {
  const beans = objects.map(({ type, isPlain }, i) => (isPlain === 0 && i > 0 ? {} : new types[type]()))
  const decode = (value: any): unknown => {
    if (value?.ref !== undefined) return beans[value.ref]
    if (!value?.as) return value
    const items = value.items.map(decode)
    return {
      array: items,
      nested: [items],
      set: new Set(items),
      map: new Map(items.map((item: unknown, i: number) => [`k${i}`, item])),
    }[value.as as string]
  }
  objects.forEach(({ values }, i) => PROPERTIES.forEach((name, j) => (beans[i][name] = decode(values[j]))))
  return beans
}

test('generated code and the walker give the same violations, and call validators alike', () => {
  let violationCount = 0
  fc.assert(
    fc.property(
      fc.array(type, { minLength: 3, maxLength: 3 }),
      fc.array(object, { minLength: 5, maxLength: 5 }),
      fc.subarray([...GROUPS, Ordered], { maxLength: 2 }),
      fc.constantFrom(
        {},
        {},
        { failFast: true },
        { limits: { maxViolations: 7, maxRevisits: 3 } },
        { limits: { maxDepth: 2 } },
      ),
      (definitions, objects, groups, options) => {
        const beans = build(objects, declare(definitions))
        const outcome = (compile: boolean) => {
          calls = []
          try {
            const violations = validatorWith({ compile, ...options }).validate(beans[0], ...groups)
            violationCount += violations.length
            return [
              violations.map((v) => [v.propertyPath, v.message, beans.indexOf(v.leafBean), typeof v.invalidValue]),
              calls.length,
            ]
          } catch (error) {
            return String(error)
          }
        }
        expect(outcome(true)).toEqual(outcome(false))
      },
    ),
    { seed: 3, numRuns: 1000 },
  )
  expect(violationCount).toBeGreaterThan(10_000)
})

test('they agree on objects that are mostly valid, under sequences, through standardSchema, and where validators wait', async () => {
  let turn = 0
  const sometimesLate = (value: unknown) => (turn++ % 2 ? Promise.resolve(value !== 1) : value !== 1)
  const lenient = fc
    .tuple(
      fc.constantFrom<(options: object) => any>(
        c.NotNull,
        c.Positive,
        c.Integer,
        (options) => c.Max(1, options),
        c.composeConstraint({ name: 'Both', of: [c.Min(0), c.Max(1)] }),
      ),
      fc.subarray(GROUPS, { maxLength: 2 }),
    )
    .map(([create, groups]) => create({ groups }))
  const rules = fc.array(fc.oneof({ weight: 30, arbitrary: lenient }, fc.constant(c.Assert(sometimesLate))), {
    maxLength: 2,
  })
  const number = fc.constantFrom(1, 1, 1, 1, 1, 1, 1, 1, 2, 0, null)
  const tally = { valid: 0, invalid: 0 }

  await fc.assert(
    fc.asyncProperty(
      fc.tuple(rules, rules, rules, rules),
      fc.array(number, { minLength: 6, maxLength: 6 }),
      fc.subarray([...GROUPS, Ordered], { maxLength: 2 }),
      fc.record({ redefines: fc.nat(3), converts: fc.boolean() }),
      async ([ofOwn, ofElements, ofChild, ofLast], numbers, groups, { redefines, converts }) => {
        class Child {}
        class Parent {}
        const declared: [any, string, any[]][] = [
          [Parent, 'own', ofOwn],
          [Parent, 'list', ofElements.map((rule) => c.Each(rule))],
          [Parent, 'child', [c.Valid(() => Child), ...(converts ? [c.ConvertGroup({ to: Ordered })] : [])]],
          [Parent, 'children', [c.Valid(() => Child)]],
          [Parent, 'last', ofLast],
          [Child, 'size', ofChild],
        ]
        for (const [Type, name, markers] of declared) for (const marker of markers) marker(Type.prototype, name)
        for (const Type of [Parent, Child].slice(redefines)) c.GroupSequence(['b', Type])(Type)
        const [own, first, second, size, otherSize, last] = numbers
        const plain = {
          own,
          list: [first, second],
          child: Object.assign(new Child(), { size }),
          children: [null, { size: otherSize }],
          last,
        }

        const outcome = async (compile: boolean) => {
          turn = 0
          const validator = validatorWith({ compile })
          const violations = await validator.validateAsync(Object.assign(new Parent(), plain), ...groups)
          tally[violations.length === 0 ? 'valid' : 'invalid']++
          const { issues } = await c.standardSchema(Parent, { validator, groups })['~standard'].validate(plain)
          return [violations.map((v) => [v.propertyPath, v.message]), issues, turn]
        }
        expect(await outcome(true)).toEqual(await outcome(false))
      },
    ),
    { seed: 16, numRuns: 1500 },
  )
  expect(Math.min(tally.valid, tally.invalid)).toBeGreaterThan(600)
})
