// Parses one order of 20 lines in each library: unknown keys are stripped, and text becomes numbers, booleans and dates.
import 'reflect-metadata'
import assert from 'node:assert/strict'
import { ValidationPipe } from '@nestjs/common'
import { Type } from 'class-transformer'
import * as cv from 'class-validator'
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm'
import * as bv from 'typeorm-bean-validation'
import { BeanValidationPipe } from 'typeorm-bean-validation/nestjs'
import * as z from 'zod'
import { printTable, race, ratio } from './measure.mjs'

const BODIES = 200
const REFERENCE = /^O-\d{6}$/
const OPTIONS = { whitelist: true, transform: true }

/** Decorates a class as compiled TypeScript would. Each property lists its `design:type`, and then its decorators. */
function decorated(properties, Class = class {}) {
  for (const [name, [type, ...decorators]] of Object.entries(properties)) {
    Reflect.defineMetadata('design:type', type, Class.prototype, name)
    for (const decorator of decorators) decorator(Class.prototype, name)
  }
  return Class
}

function handWritten() {
  const Line = decorated({
    sku: [String, bv.NotNull(), bv.Length({ min: 3, max: 20 })],
    qty: [Number, bv.NotNull(), bv.Integer(), bv.Range({ min: 1, max: 999 })],
    price: [Number, bv.NotNull(), bv.Min(0)],
  })
  return decorated({
    reference: [String, bv.NotNull(), bv.Pattern(REFERENCE)],
    isGift: [Boolean, bv.NotNull()],
    placedAt: [Date, bv.NotNull()],
    lines: [Array, bv.NotNull(), bv.Size({ min: 1, max: 100 }), bv.Valid(() => Line)],
  })
}

/** Unlike the other contenders, this one also checks that each value fits its column, and keeps the price as text. */
function fromEntities() {
  class Line {}
  class Order {}
  const key = [Number, PrimaryGeneratedColumn()]
  const order = ManyToOne(() => Order, 'lines')
  const lines = OneToMany(() => Line, 'order', { cascade: true })
  decorated(
    {
      id: key,
      sku: [String, Column('varchar', { length: 20 }), bv.Length({ min: 3 })],
      qty: [Number, Column('int'), bv.Range({ min: 1, max: 999 })],
      price: [String, Column('decimal', { precision: 10, scale: 2 }), bv.Min(0)],
      order: [Order, order],
    },
    Line,
  )
  decorated(
    {
      id: key,
      reference: [String, Column('varchar'), bv.Pattern(REFERENCE)],
      isGift: [Boolean, Column('boolean')],
      placedAt: [Date, Column({ type: Date })],
      lines: [Array, lines, bv.NotNull(), bv.Size({ min: 1, max: 100 })],
    },
    Order,
  )
  for (const entity of [Line, Order]) Entity()(entity)
  return class extends bv.InsertInput(Order, { pick: ['reference', 'isGift', 'placedAt', 'lines'] }) {}
}

function forNest() {
  const Line = decorated({
    sku: [String, cv.Length(3, 20)],
    qty: [Number, Type(() => Number), cv.IsInt(), cv.Min(1), cv.Max(999)],
    price: [Number, Type(() => Number), cv.Min(0)],
  })
  return decorated({
    reference: [String, cv.Matches(REFERENCE)],
    isGift: [Boolean, Type(() => Boolean), cv.IsBoolean()],
    placedAt: [Date, Type(() => Date), cv.IsDate()],
    lines: [Array, Type(() => Line), cv.ArrayMinSize(1), cv.ArrayMaxSize(100), cv.ValidateNested()],
  })
}

const zodOrder = () =>
  z.object({
    reference: z.string().regex(REFERENCE),
    isGift: z.coerce.boolean(),
    placedAt: z.coerce.date(),
    lines: z
      .array(
        z.object({
          sku: z.string().min(3).max(20),
          qty: z.coerce.number().int().min(1).max(999),
          price: z.coerce.number().min(0),
        }),
      )
      .min(1)
      .max(100),
  })

function bodyOf(variant, spelt) {
  const lines = Array.from({ length: 20 }, (_, i) => ({
    sku: `TYRE-${175 + i}`,
    qty: spelt(1 + ((variant + i) % 9)),
    price: spelt((variant * 20 + i + 1) / 4),
  }))
  const order = {
    reference: `O-${100_000 + variant}`,
    isGift: spelt(true),
    placedAt: '2026-03-04T05:06:07.000Z',
    lines,
  }
  return JSON.parse(JSON.stringify({ ...order, isPaid: true }))
}

/** Each contender gets a loop compiled for it alone. In a shared loop, V8 could not optimise the call for any of them. */
function loopOf(label, parse, bodies, isAsync) {
  const loop = `// ${label}
    return ${isAsync ? 'async ' : ''}(count) => {
      let total = 0
      for (let i = 0; i < count; i++) total += (${isAsync ? 'await ' : ''}parse(bodies[i % ${BODIES}])).lines.length
      return total
    }`
  return new Function('parse', 'bodies', loop)(parse, bodies)
}

export async function compareRequests() {
  const through = (pipe, metatype) => (body) => pipe.transform(body, { type: 'body', metatype })
  const rows = []
  for (const [values, spelt] of [
    ['JSON', (value) => value],
    ['text', String],
  ]) {
    const bodies = Array.from({ length: BODIES }, (_, variant) => bodyOf(variant, spelt))
    const zod = zodOrder()
    const { validate } = bv.standardSchema(handWritten(), OPTIONS)['~standard']
    const ours = {
      'standardSchema, a class of your own': (body) => validate(body).value,
      'The pipe, a class of your own': through(new BeanValidationPipe(OPTIONS), handWritten()),
      'The pipe, InsertInput with a picked relation': through(new BeanValidationPipe(OPTIONS), fromEntities()),
    }
    const contenders = {
      ...ours,
      zod: (body) => zod.parse(body),
      nest: through(new ValidationPipe(OPTIONS), forNest()),
    }

    const loops = {}
    for (const [name, parse] of Object.entries(contenders)) {
      const result = parse(bodies[0])
      const { isPaid, isGift, placedAt, lines } = await result
      assert.deepEqual([isPaid, isGift, placedAt instanceof Date, lines[1].qty], [undefined, true, true, 2], name)
      loops[name] = loopOf(`${name}, ${values}`, parse, bodies, result instanceof Promise)
    }
    const times = await race(loops)
    for (const name of Object.keys(ours)) {
      const time = times[name]
      rows.push([name, values, (time / 1000).toFixed(1), ratio(time, times.zod), `1/${Math.round(times.nest / time)}`])
    }
  }
  printTable(
    'Parsing an order of 20 lines',
    ['Parser', 'Values', 'µs', 'Against Zod', "Against Nest's ValidationPipe"],
    rows,
  )
}
