// Tests an application that also has class-validator's DTOs, and the warnings that the pipe and the module give for mistakes.
import { compile, pointersOf, serve } from '../support/applications.js'

const APPLICATION = `
import { Body, Controller, Get, Module, Param, ParseArrayPipe, Post, Query, ValidationPipe } from '@nestjs/common'
import type { NotFoundException as OnlyAType } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { TypeOrmModule } from '@nestjs/typeorm'
import { Exclude, Transform, Type } from 'class-transformer'
import { Allow, IsEmail, IsInt, ValidateNested } from 'class-validator'
import { ArrayInput, beanValidation, buildValidatorFactory, Min, NotNull, Size, Valid } from 'typeorm-bean-validation'
import { fromClassValidator } from 'typeorm-bean-validation/class-validator'
import { BeanValidationModule, BeanValidationPipe } from 'typeorm-bean-validation/nestjs'

const has = (feature: string) => process.argv.includes(feature)

class Device { @Type(() => Number) @IsInt() model!: number }
class Login {
  @Transform(({ value }) => value.toLowerCase()) @IsEmail() email!: string
  @ValidateNested() @Type(() => Device) devices!: Device[]
}
class Logins extends ArrayInput(Login) {}
class Part { @NotNull() @Min(1) qty!: number }
class Kit {
  @Transform(({ value }) => value.trim()) @Transform(() => 'admin', { groups: ['admin'] }) @Size({ min: 2 }) name!: string
  @Transform(({ value }) => JSON.parse(value)) @Valid() @Type((type) => Part) parts!: Part[]
}
class Half { @Min(1) rank!: number; @IsEmail() email!: string; @Allow() note!: string; @Exclude() @Size({ max: 9 }) role!: string }
class Outer { @ValidateNested() @Type(() => Part) part!: Part }

const shown = (value: any) => ({ type: value?.constructor.name, value })

@Controller()
class Routes {
  @Post('login') login(@Body() login: Login) { return shown(login) }
  @Post('logins') logins(@Body() logins: Logins) { return shown(logins) }
  @Post('kit') kit(@Body() kit: Kit) { return shown(kit) }
  @Post('half') half(@Body() half: Half) { return shown(half) }
  @Post('outer') outer(@Body() outer: Outer) { return shown(outer) }
  @Post('part') part(@Body('part') part: Part) { return shown(part) }
  @Post('parts') parts(@Body() parts: Part[]) { return shown(parts) }
  @Post('typed') typed(@Body(new BeanValidationPipe({ type: [Part] })) parts: Part[]) { return shown(parts) }
  @Post('items') items(@Body(new ParseArrayPipe({ items: Part })) parts: Part[]) { return shown(parts) }
  @Post('partial') partial(@Body() part: Partial<Part>) { return shown(part) }
  @Post('erased') erased(@Body() body: OnlyAType) { return shown(body) }
  @Get('page') page(@Query('page') page: number) { return shown(page) }
  @Get('parts/:id') byId(@Param('id', { transform: (id) => ({ qty: +id }) }) part: Part) { return shown(part) }
}

const validatorFactory = buildValidatorFactory({ mappings: has('mapping') ? [fromClassValidator()] : [] })
const subscribers = has('plugin') ? [beanValidation({ validatorFactory })] : []
const database = TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:', subscribers })
@Module({ imports: has('module') ? [database, BeanValidationModule] : [database], controllers: [Routes] })
class App {}

NestFactory.create(App, { logger: ['warn'] }).then(async (app) => {
  const fallback = has('fallback') ? new ValidationPipe({ whitelist: true, transform: true }) : undefined
  app.useGlobalPipes(new BeanValidationPipe({ whitelist: true, transform: true, fallback }))
  await app.listen(0, '127.0.0.1')
  console.log('Listening on ' + await app.getUrl())
})`

const serveWith = (...features: string[]) => serve((folder) => [...compile(folder, APPLICATION), ...features])
const login = { email: 'A@example.com', devices: [{ model: '3', x: 1 }], x: 1 }
const parsedLogin = { email: 'a@example.com', devices: [{ model: 3 }] }
const half = { rank: '1', email: 'nobody', note: 'kept' }

describe.each([[[]], [['mapping']]])('with a fallback, and %j', (mapping: string[]) => {
  const { send, warnings } = serveWith('module', 'plugin', 'fallback', ...mapping)

  test("class-validator's DTO is stripped, converted and refused by Nest's pipe, in an array too", async () => {
    expect((await send('/login', login)).body).toEqual({ type: 'Login', value: parsedLogin })
    expect((await send('/logins', [login])).body).toEqual({ type: 'Logins', value: [parsedLogin] })
    expect(await send('/logins', [{ email: 'x' }])).toMatchObject({
      status: 400,
      body: { message: ['email must be an email'] },
    })
    expect(pointersOf(await send('/logins', login))).toEqual(['# Each'])
    expect((await send('/page?page=2')).body).toEqual({ type: 'Number', value: 2 })
  })

  test('a class with our rules is parsed by our pipe, which honours its @Type and @Transform', async () => {
    expect((await send('/kit', { name: ' ab ', parts: '[{"qty":"2","x":1}]', x: 1 })).body).toEqual({
      type: 'Kit',
      value: { name: 'ab', parts: [{ qty: 2 }] },
    })
    expect(pointersOf(await send('/kit', { name: 'a ', parts: '[{}]' }))).toEqual([
      '#/name Size',
      '#/parts/0/qty NotNull',
    ])
    expect(pointersOf(await send('/kit', { name: 1, parts: '{' }))).toEqual(['#/name OfType', '#/parts OfType'])
    expect(await warnings()).toEqual([])
  })

  test('a decorator that neither pipe applies gets one warning', async () => {
    for (let i = 0; i < 2; i++) {
      await send('/outer', { part: {} })
      const { body } = await send('/half', { ...half, email: 'a@example.com' })
      expect(body.value).toEqual(mapping.length > 0 ? { ...half, rank: 1, email: 'a@example.com' } : { rank: 1 })
    }
    expect((await send('/half', half)).status).toBe(mapping.length > 0 ? 422 : 201)
    expect(await warnings()).toEqual([
      expect.stringMatching(/^Outer goes to the fallback pipe, which does not check the rules of Part/),
      ...(mapping.length > 0 ? [] : [expect.stringMatching(/^Half has class-validator's decorators on email, note/)]),
      expect.stringMatching(/^Half.role: the pipe does not read @Exclude/),
    ])
  })
})

describe('with no fallback, and no plugin', () => {
  const { send, warnings } = serveWith('module')

  test('one part of a request is converted, or left to its own pipe', async () => {
    expect((await send('/page?page=2')).body).toEqual({ type: 'Number', value: 2 })
    expect(pointersOf(await send('/page?page=x'))).toEqual(['#/page OfType'])
    expect((await send('/parts/7')).body.value).toEqual({ qty: 7 })
    expect(pointersOf(await send('/part', { part: null }))).toEqual(['#/part Valid'])
    expect(pointersOf(await send('/typed', [{}]))).toEqual(['#/0/qty NotNull'])
  })

  test('a body that cannot be checked is passed on whole, with one warning', async () => {
    for (let i = 0; i < 2; i++) {
      expect((await send('/login', login)).body.value).toEqual(login)
      for (const path of ['/parts', '/items']) expect((await send(path, [{ x: 1 }])).body.value).toEqual([{ x: 1 }])
      for (const path of ['/partial', '/erased']) expect((await send(path, { x: 1 })).body.value).toEqual({ x: 1 })
    }
    expect(await warnings()).toEqual([
      expect.stringMatching(/^No data source has the plugin/),
      expect.stringMatching(/^Login has no rule .* fallback/),
      expect.stringMatching(/^Routes.parts takes an array.*ArrayInput/),
      expect.stringMatching(/^Routes.items takes an array/),
      expect.stringMatching(/^Routes.partial takes an object that the pipe passes on unchecked/),
      expect.stringMatching(/^Routes.erased takes a parameter .* `import type`/),
    ])
  })
})

describe('with no module', () => {
  const { send } = serveWith('plugin')

  test("a bad body is still the caller's fault", async () => {
    expect(await send('/part', { part: { qty: 0 } })).toMatchObject({
      status: 422,
      body: { message: 'Validation failed:\n  part.qty: must be greater than or equal to 1' },
    })
  })
})
