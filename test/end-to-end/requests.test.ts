import { compile, pointersOf, serve } from '../support/applications.js'
import { createProject } from '../support/projects.js'

const HAND_WRITTEN = `
import { Body, Controller, Get, Module, Param, Post, Query } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { IntersectionType, OmitType, PartialType, PickType } from '@nestjs/mapped-types'
import * as swagger from '@nestjs/swagger'
import { Each, Max, Min, NotNull, Size, Valid } from 'typeorm-bean-validation'
import { BeanValidationModule, BeanValidationPipe } from 'typeorm-bean-validation/nestjs'

class Line { @NotNull() @Min(1) qty!: number }
class Order {
  @swagger.ApiProperty({ description: 'Who pays' }) @NotNull() @Size({ max: 3 }) payer!: string
  @Valid(() => Line) @Size({ max: 2 }) lines!: Line[]
  @Each(Size({ max: 1 })) tags!: string[]
}
class Paging { @Max(50) limit!: number }
class Mixed extends IntersectionType(PartialType(OmitType(Order, ['tags'])), PickType(Line, ['qty'])) {}
class Patch extends swagger.PartialType(Order) {}

@Controller()
class Routes {
  @Post('order') order(@Body() order: Order) { return order }
  @Post('lines') lines(@Body(new BeanValidationPipe({ type: [Line], whitelist: true })) lines: Line[]) { return lines }
  @Post('mixed') mixed(@Body() mixed: Mixed) { return mixed }
  @Post('patch') patch(@Body() patch: Patch) { return patch }
  @Get('query') query(@Query() paging: Paging) { return paging }
  @Get('param/:limit') param(@Param() paging: Paging) { return paging }
}
@Module({ imports: [BeanValidationModule], controllers: [Routes] })
class App {}

NestFactory.create(App, { logger: ['error'] }).then(async (app) => {
  app.useGlobalPipes(new BeanValidationPipe({ whitelist: true }))
  swagger.SwaggerModule.setup('api', app, swagger.SwaggerModule.createDocument(app, new swagger.DocumentBuilder().build()))
  await app.listen(0, '127.0.0.1')
  console.log('Listening on ' + await app.getUrl())
})`

describe('hand-written classes', () => {
  const { send } = serve((folder) => compile(folder, HAND_WRITTEN))

  test('the whitelist strips at every depth, and nothing is converted', async () => {
    expect((await send('/order', { payer: 'a', x: 1, lines: [{ qty: '2', x: 1 }] })).body).toEqual({
      payer: 'a',
      lines: [{ qty: '2' }],
    })
    expect((await send('/lines', [{ qty: 1, x: 1 }])).body).toEqual([{ qty: 1 }])
    expect((await send('/query?limit=5&x=1')).body).toEqual({ limit: '5' })
  })

  test.each<[string, unknown, string[]]>([
    ['/lines', [{ qty: 0 }, 'a', {}], ['#/0/qty Min', '#/1 Valid', '#/2/qty NotNull']],
    ['/lines', {}, ['# Each']],
    ['/query?limit=51', undefined, ['#/limit Max']],
    ['/param/x', undefined, ['#/limit Max']],
    ['/mixed', { tags: ['long'], lines: [{}] }, ['#/lines/0/qty NotNull', '#/qty NotNull']],
    ['/patch', { tags: ['long'] }, ['#/tags/0 Size']],
  ])('%s refuses %j', async (path, body, expected) => expect(pointersOf(await send(path, body))).toEqual(expected))

  test('Swagger shows them beside what @ApiProperty says', async () => {
    const { components, paths } = (await send('/api-json')).body
    expect(components.schemas.Order).toEqual({
      type: 'object',
      properties: {
        payer: { type: 'string', maxLength: 3, description: 'Who pays' },
        lines: { type: 'array', items: { $ref: '#/components/schemas/Line' }, maxItems: 2, nullable: true },
        tags: { type: 'array', items: { type: 'string', maxLength: 1, nullable: true }, nullable: true },
      },
      required: ['payer'],
    })
    expect(components.schemas.Line.properties).toEqual({ qty: { type: 'number', minimum: 1 } })
    expect(paths['/query'].get.parameters).toMatchObject([
      { name: 'limit', required: false, schema: { type: 'number', maximum: 50 } },
    ])
  })
})

test('injected validators reach a testing module before init(), and the audit command', async () => {
  const project = createProject('1', ['@nestjs', 'rxjs', 'negotiator'])
  project.write(
    'source.js',
    `const { Inject, Injectable } = require('@nestjs/common')
    const { Test } = require('@nestjs/testing')
    const { DataSource, EntitySchema } = require('typeorm')
    const { beanValidation, buildValidatorFactory, ConstraintMapping, defineConstraint } = require('typeorm-bean-validation')
    const { BeanValidationModule } = require('typeorm-bean-validation/nestjs')
    class Allowed { constructor(banned) { this.banned = banned } isValid(text) { return text !== this.banned } }
    Inject('banned')(Allowed, undefined, 0)
    Injectable()(Allowed)
    const Tag = new EntitySchema({ name: 'Tag', columns: { text: { type: 'text', primary: true } } })
    const mappings = [new ConstraintMapping().type(Tag).property('text').constraint(defineConstraint({ name: 'Allowed', validatedBy: Allowed })())]
    const subscribers = [beanValidation({ validatorFactory: buildValidatorFactory({ mappings }) })]
    const useFactory = () => new DataSource({ type: 'better-sqlite3', database: ':memory:', synchronize: true, entities: [Tag], subscribers }).initialize()
    const providers = [Allowed, { provide: 'banned', useValue: 'bad' }, { provide: DataSource, useFactory }]
    exports.default = Test.createTestingModule({ imports: [BeanValidationModule], providers }).compile().then(async (module) => {
      const dataSource = module.get(DataSource)
      await dataSource.manager.save(Tag, { text: 'bad' }).catch((error) => console.log(error.violations.length))
      await dataSource.query("INSERT INTO tag VALUES ('bad'), ('good')")
      return dataSource
    })`,
  )
  const outcome = await project.node([
    'node_modules/typeorm-bean-validation/dist/cjs/cli/main.js',
    'audit',
    '-d',
    'source.js',
  ])
  project.remove()
  expect(outcome).toEqual({ status: 1, stderr: '', stdout: expect.stringMatching(/^1\n[^]*Tag.text +Allowed +1 +bad/) })
})
