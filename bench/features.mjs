import * as bv from 'typeorm-bean-validation'
import { arkSchemaOf, CONTENDERS, OURS } from './contenders.mjs'
import { printTable, race, ratio } from './measure.mjs'
import { flat, instanceOf } from './shapes.mjs'

const OBJECTS = 200

/** A loop of its own for each call, or they would share one call site and slow each other down. */
function loopOf(call, scope) {
  const loop = `return ${call.includes('await') ? 'async ' : ''}(count) => {
    let total = 0
    for (let i = 0; i < count; i++) { const object = objects[i % ${OBJECTS}]; total += ${call} }
    if (total !== 0) throw new Error('A valid object was refused')
    return total
  }`
  return new Function(...Object.keys(scope), loop)(...Object.values(scope))
}

const many = (make) => Array.from({ length: OBJECTS }, (_, i) => make(i))

/** Three fields, with one more rule on the last. */
function accounts(extra) {
  class Account {
    name = 'Morris'
    plate = 'DD-AB-123'
    seats = 4
  }
  for (const rule of [bv.NotNull(), bv.Size({ min: 2, max: 40 })])
    for (const name of ['name', 'plate']) rule(Account.prototype, name)
  for (const rule of [bv.Min(2), ...extra]) rule(Account.prototype, 'seats')
  return many(() => new Account())
}

export async function measureFeatures() {
  class Strict {}
  class InOrder {}
  bv.GroupSequence([bv.Default, Strict])(InOrder)
  const shape = flat()
  CONTENDERS[OURS](shape)
  const { validate, Default } = bv
  const grouped = { validate, Default, Strict, InOrder, objects: accounts([bv.Max(9, { groups: [Strict] })]) }
  const small = {
    Class: class {},
    fields: shape.fields.filter(({ name }) => ['name', 'seats', 'price'].includes(name)),
  }
  CONTENDERS[OURS](small)
  const standard = (schema, of = shape) =>
    loopOf('(schema.validate(object).issues ? 1 : 0)', {
      schema: schema['~standard'],
      objects: many((i) => ({ ...instanceOf(of, i) })),
    })
  const validator = bv.buildValidatorFactory().getValidator()
  const waiting = (extra) =>
    loopOf('(await validator.validateAsync(object)).length', { validator, objects: accounts(extra) })

  const plain = loopOf('validate(object).length', grouped)
  const rows = []
  for (const [title, base, feature] of [
    [
      'Default and a named group, against the plain call',
      plain,
      loopOf('validate(object, Default, Strict).length', grouped),
    ],
    ['A group sequence, against the plain call', plain, loopOf('validate(object, InOrder).length', grouped)],
    ["standardSchema, against ArkType's", standard(arkSchemaOf(shape)), standard(bv.standardSchema(shape.Class))],
    [
      'The same on a class of three fields',
      standard(arkSchemaOf(small), small),
      standard(bv.standardSchema(small.Class), small),
    ],
    [
      'validateAsync with a synchronous custom rule, against none',
      waiting([]),
      waiting([bv.Assert((seats) => seats < 9)]),
    ],
  ]) {
    const times = await race({ base, feature })
    rows.push([title, Math.round(times.feature), ratio(times.feature, times.base)])
  }
  printTable('Features, on a valid object', ['Case', 'Nanoseconds', 'Ratio'], rows)
}
