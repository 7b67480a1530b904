import { writeFileSync } from 'node:fs'
import { compile, serve } from '../support/applications.js'
import { join } from 'node:path'

// NestJS 12 is ESM only, and does not load inside Jest on Node 20.

const ENGLISH = 'size must be between 2 and 14'
const CHINESE = '个数必须在2和14之间'
const PROBLEM = 'application/problem+json; charset=utf-8'

describe('the example application', () => {
  const { send, details, printed } = serve(compile)

  it('answers a refused body with problem details', async () => {
    expect(await send('/members', { name: 'x' })).toEqual({
      status: 422,
      type: PROBLEM,
      body: {
        type: 'about:blank',
        title: 'Unprocessable Content',
        status: 422,
        errors: [{ pointer: '#/name', detail: ENGLISH, code: 'Size' }],
      },
    })
  })

  it('takes a validator from the container', async () => {
    expect(await details('/members', { name: 'Admin' })).toEqual(['is reserved'])
  })

  it('logs a method’s wrong result, and answers 500 without details', async () => {
    const { body } = await send('/members', { name: 'Ann' })
    expect(await send(`/members/${body.id}/email`)).toEqual({
      status: 500,
      type: PROBLEM,
      body: { type: 'about:blank', title: 'Internal Server Error', status: 500, errors: [] },
    })
    await printed(/ERROR.*BeanValidation[^]*emailOf.*may not be null/)
  })

  it('leaves other errors to Nest', async () => {
    expect((await send('/members/999/email')).body).toEqual({ message: 'Not Found', statusCode: 404 })
  })

  it('serves Nest’s Standard Schema pipe, with the container and the locale', async () => {
    expect(await send('/members/check', { name: 'Bob' })).toMatchObject({ status: 200, body: { name: 'Bob' } })
    expect((await send('/members/check', { name: 'root' })).body.message).toEqual(['name: is reserved'])
    expect(await send('/members/check', { name: 'x' }, 'zh')).toMatchObject({
      status: 400,
      body: { message: [`name: ${CHINESE}`] },
    })
  })

  it.each([
    ['zh-CN', CHINESE],
    ['en;q=0.5, ZH-cn ; Q=0.9', CHINESE],
    ['tlh, zh;q=0.1', CHINESE],
    ['en-GB, zh', ENGLISH],
    ['zh;q=0', ENGLISH],
    ['*, zh;q=0.5', ENGLISH],
    ['zh;q=7, zh;q=NaN, zh-, ;;, __proto__, constructor, ../../zh', ENGLISH],
    [`${'a-'.repeat(3000)}, zh`, CHINESE],
    [`${'xx,'.repeat(3000)}zh`, ENGLISH],
  ])('chooses the language for %#', async (header, message) => {
    expect(await details('/members', { name: 'x' }, header)).toEqual([message])
  })

  it('keeps the languages of concurrent requests apart', async () => {
    const languages = Array.from({ length: 20 }, (_, i) => (i % 2 ? 'zh' : 'en'))
    const answers = await Promise.all(languages.map((language) => details('/members', { name: 'x' }, language)))
    expect(answers.flat()).toEqual(languages.map((language) => (language === 'zh' ? CHINESE : ENGLISH)))
  })
})

/** Plain CommonJS, so there is no decorator metadata either. */
const APPLICATION = `
const { Controller, Get, Global, Inject, Injectable, Module, Scope } = require('@nestjs/common')
const { NestFactory } = require('@nestjs/core')
const { getDataSourceToken, TypeOrmModule } = require('@nestjs/typeorm')
const { DataSource, EntitySchema } = require('typeorm')
const { beanValidation, buildValidatorFactory, ConstraintMapping, defineConstraint, NotNull, Validated } = require('typeorm-bean-validation')
const { BeanValidationModule } = require('typeorm-bean-validation/nestjs')

const validatorNeeding = (token, options) => {
  class Validator {
    constructor(dependency) { this.dependency = dependency }
    isValid(value) { return this.dependency !== undefined && value !== 'bad' }
  }
  Inject(token)(Validator, undefined, 0)
  Injectable(options)(Validator)
  return Validator
}
const Provided = validatorNeeding('local')
const Transient = validatorNeeding('local', { scope: Scope.TRANSIENT })
const PerRequest = validatorNeeding('local', { scope: Scope.REQUEST })
const Unlisted = validatorNeeding(DataSource)
class Plain { isValid(value) { return value !== 'bad' } }
const rule = (name, validatedBy) => defineConstraint({ name, message: name, validatedBy })()

const Tag = new EntitySchema({
  name: 'Tag',
  columns: { id: { type: 'int', primary: true, generated: true }, text: { type: 'text' } },
})
const source = (extra) => TypeOrmModule.forRoot({
  type: 'better-sqlite3', database: ':memory:', synchronize: true, entities: [Tag], ...extra,
  subscribers: [beanValidation({ validatorFactory: buildValidatorFactory({
    messages: { nl: { 'NotNull.message': 'mag niet leeg zijn' } },
    mappings: [new ConstraintMapping().type(Tag).property('text')
      .constraint(NotNull(), rule('Provided', Provided), rule('Transient', Transient), rule('Unlisted', Unlisted))],
  }) })],
})
const attempt = (dataSource) => dataSource.manager.save(Tag, { text: 'good' })
  .then(() => dataSource.manager.save(Tag, { text: 'bad' }))
  .catch((error) => error.violations?.map(({ message }) => message).join() ?? error.stack)

class Seeder {
  constructor(dataSource) { this.dataSource = dataSource }
  async onModuleInit() { console.log('Seeding: ' + await attempt(this.dataSource)) }
}
Inject(DataSource)(Seeder, undefined, 0)
Global()(Seeder)
Module({})(Seeder)

class Routes {
  constructor(dataSource) { this.dataSource = dataSource }
  empty() { return this.dataSource.manager.save(Tag, {}) }
  check(text) { return text }
  checkPerRequest(text) { return text }
  synchronous() { return this.check('bad') }
  scoped() { try { this.checkPerRequest('good') } catch (error) { return { cause: error.cause.message } } }
}
rule('Provided', Provided)(Routes.prototype, 'check', 0)
rule('Plain', Plain)(Routes.prototype, 'check', 0)
rule('PerRequest', PerRequest)(Routes.prototype, 'checkPerRequest', 0)
const decorate = (decorator, name) => decorator(Routes.prototype, name, Object.getOwnPropertyDescriptor(Routes.prototype, name))
for (const name of ['check', 'checkPerRequest']) decorate(Validated(), name)
for (const name of ['empty', 'synchronous', 'scoped']) decorate(Get(name), name)
Inject(DataSource)(Routes, undefined, 0)
Controller()(Routes)

const validation = process.argv[2] === 'bare' ? BeanValidationModule : BeanValidationModule.forRoot({
  acceptLanguage: false, problemDetails: { labels: { text: 'Text' } },
})
const others = [Seeder, source(), source({ name: 'late', manualInitialization: true })]
class App {}
Module({
  imports: process.argv[2] === 'bare' ? [validation, ...others] : [...others, validation],
  controllers: [Routes],
  providers: [{ provide: 'local', useValue: 1 }, Provided, Transient, PerRequest],
})(App)

NestFactory.create(App, { logger: ['error'] }).then(async (app) => {
  await app.listen(0, '127.0.0.1')
  console.log('Late: ' + await attempt(await app.get(getDataSourceToken('late')).initialize()))
  console.log('Listening on ' + await app.getUrl())
})
`

describe.each([
  ['first, as it is', 'bare', 'mag niet leeg zijn'],
  ['last, with options', 'configured', 'Text: may not be null'],
])('the compiled CommonJS, with the module imported %s', (_, variant, dutch) => {
  const { send, details, printed } = serve((folder) => {
    writeFileSync(join(folder, 'application.js'), APPLICATION)
    return [join(folder, 'application.js'), variant]
  })

  it.each(['Seeding', 'Late'])('injects validators into a write outside any request: %s', async (label) => {
    expect((await printed(new RegExp(`${label}: (.*)`)))[1]).toBe('Provided,Transient,Unlisted')
  })

  it('injects validators into a synchronous @Validated method', async () => {
    const { status, body } = await send('/synchronous')
    expect([status, ...body.errors.map(({ code }: any) => code).sort()]).toEqual([422, 'Plain', 'Provided'])
    expect(JSON.stringify(body)).not.toContain('check')
  })

  it('refuses a request-scoped validator', async () => {
    expect((await send('/scoped')).body.cause).toContain('Validator is request-scoped')
  })

  it('follows its options, and knows the application’s own languages', async () => {
    expect(await details('/empty', undefined, 'nl-BE, zh;q=0.5')).toEqual([dutch])
  })
})
