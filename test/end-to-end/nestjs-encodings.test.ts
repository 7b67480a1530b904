// The same values give the same instance, however a request spells them.
import fc from 'fast-check'
import { compile, serve } from '../support/applications.js'

const APPLICATION = `
import { inspect } from 'node:util'
import { Body, Controller, Get, Module, Post, Query, UseInterceptors } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { NoFilesInterceptor } from '@nestjs/platform-express'
import { Column, OneToMany, ManyToOne, PrimaryGeneratedColumn } from 'typeorm'
import { Each, InsertInput, Min, NotNull, OfType } from 'typeorm-bean-validation'
import { BeanValidationModule, BeanValidationPipe } from 'typeorm-bean-validation/nestjs'

class Place { @Column() zip!: string; @Column('smallint') floor!: number }
class Member { @PrimaryGeneratedColumn() id!: number }
class Order {
  @PrimaryGeneratedColumn() id!: number
  @Column() note!: string
  @Column('int', { nullable: true }) count!: number | null
  @Column('double precision') weight!: number
  @Column('decimal', { precision: 12, scale: 2 }) total!: string
  @Column('bigint') serial!: string
  @Column() isGift!: boolean
  @Column('timestamptz', { nullable: true }) due!: Date | null
  @Column('date') day!: string
  @Column('simple-enum', { enum: [1, 2, 3] }) rank!: number
  @Column('simple-array') tags!: string[]
  @Column(() => Place) place!: Place
  @ManyToOne(() => Member) member!: Member
  @OneToMany(() => Line, 'order', { cascade: true }) lines!: Line[]
}
class Line { @PrimaryGeneratedColumn() id!: number; @Column() qty!: number; @ManyToOne(() => Order) order!: Order }

const pick = ['note', 'count', 'weight', 'total', 'serial', 'isGift', 'due', 'day', 'rank', 'tags', 'place', 'member', 'lines'] as const
class NewOrder extends InsertInput(Order, { pick }) {
  @Min(1) copies: number = 1
  @NotNull() isUrgent!: boolean
  @NotNull() sentAt!: Date
  @Each(OfType('number')) sizes!: number[]
}

const shown = (order: NewOrder) => ({ shown: inspect(order, { depth: 9, sorted: true }) })

@Controller()
class Routes {
  @Post() @UseInterceptors(NoFilesInterceptor()) body(@Body() order: NewOrder) { return shown(order) }
  @Get() query(@Query() order: NewOrder) { return shown(order) }
}
@Module({ imports: [BeanValidationModule], controllers: [Routes] })
class App {}

NestFactory.create<any>(App, { logger: ['error', 'warn'] }).then(async (app) => {
  app.set('query parser', 'extended')
  app.useGlobalPipes(new BeanValidationPipe({ whitelist: true, forbidNonWhitelisted: true, transform: true }))
  await app.listen(0, '127.0.0.1')
  console.log('Listening on ' + await app.getUrl())
})`

const { request, warnings } = serve((folder) => compile(folder, APPLICATION))

const instant = fc.date({ min: new Date('1980-01-01'), max: new Date('2100-01-01'), noInvalidDate: true })
const hundredths = fc.integer({ min: -1e9, max: 1e9 }).map((n) => n / 100)
const several = <T>(one: fc.Arbitrary<T>) => fc.array(one, { minLength: 1, maxLength: 3 })

const order = fc.record({
  note: fc.oneof(fc.constantFrom('', '007', 'true', 'null', '1.0', 'a b&c=d+é😀'), fc.string()),
  count: fc.option(fc.integer()),
  weight: hundredths,
  total: fc.oneof(hundredths, fc.constantFrom('0.10', '1234567890.12')),
  serial: fc.oneof(fc.integer(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)),
  isGift: fc.boolean(),
  due: fc.option(instant),
  day: instant.map((date) => date.toISOString().slice(0, 10)),
  rank: fc.constantFrom(1, 2, 3),
  tags: several(fc.constantFrom('a', '1', 'on')),
  place: fc.record({ zip: fc.constantFrom('01067', 'SW1'), floor: fc.integer({ min: -2, max: 90 }) }),
  member: fc.record({ id: fc.nat() }),
  lines: several(fc.record({ qty: fc.integer() })),
  copies: fc.option(fc.integer({ min: 1 }), { nil: undefined }),
  isUrgent: fc.boolean(),
  sentAt: instant,
  sizes: several(hundredths),
})

/** As a browser sends it: a list of values repeats its name, a blank field is empty, and a checkbox is `on`. */
function fieldsOf(value: unknown, name: string, truth: readonly [string, string]): [string, string][] {
  if (value === null || value === undefined) return [[name, '']]
  if (value instanceof Date) return [[name, value.toISOString()]]
  if (typeof value === 'boolean') return [[name, truth[value ? 0 : 1]]]
  if (typeof value !== 'object') return [[name, String(value)]]
  return Object.entries(value).flatMap(([key, inner]) => {
    const isRepeated = Array.isArray(value) && typeof inner !== 'object'
    return fieldsOf(inner, name === '' ? key : isRepeated ? name : `${name}[${key}]`, truth)
  })
}

test('JSON, a query string, a URL-encoded form and multipart give equal instances', async () => {
  const property = fc.asyncProperty(order, async (values) => {
    const multipart = new FormData()
    for (const field of fieldsOf(values, '', ['1', '0'])) multipart.append(...field)
    const [json, ...others] = await Promise.all([
      request('/', { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(values) }),
      request(`/?${new URLSearchParams(fieldsOf(values, '', ['true', 'false']))}`),
      request('/', { method: 'POST', body: new URLSearchParams(fieldsOf(values, '', ['on', 'false'])) }),
      request('/', { method: 'POST', body: multipart }),
    ])
    expect(json.body.shown).toMatch(/^NewOrder \{/)
    expect(json.body.shown).toContain(`sentAt: ${values.sentAt.toISOString()},`)
    expect(others.map(({ body }) => body)).toEqual([json.body, json.body, json.body])
  })
  await fc.assert(property, { seed: 23, numRuns: 150 })
  expect(await warnings()).toEqual([])
})
