import { compile, serve } from '../support/applications.js'

const APPLICATION = `
import { ApolloDriver } from '@nestjs/apollo'
import { Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { Args, Field, GraphQLModule, InputType, Int, Mutation, ObjectType, PartialType, Query, ResolveField, Resolver } from '@nestjs/graphql'
import { TypeOrmModule } from '@nestjs/typeorm'
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { beanValidation, Min, NotNull, Size, UniqueValue, Validated } from 'typeorm-bean-validation'
import { BeanValidationModule, BeanValidationPipe } from 'typeorm-bean-validation/nestjs'

@Entity() @ObjectType()
class Car {
  @PrimaryGeneratedColumn() @Field(() => Int) id!: number
  @Column() @UniqueValue() plate!: string
}
@InputType()
class NewCar {
  @Field() @NotNull() @Size({ min: 2, max: 14 }) plate!: string
  @Field(() => Int, { nullable: true }) @Min(2) seats?: number
  @Field({ nullable: true }) note?: string
}
@InputType() class CarFilter extends PartialType(NewCar) {}
@InputType() class CarPatch extends PartialType(NewCar, { skipNullProperties: false }) {}

@Resolver(() => Car)
class Cars {
  constructor(private readonly dataSource: DataSource) {}
  @Mutation(() => Car) add(@Args('car') { plate }: NewCar) { return this.dataSource.manager.save(Car, { plate }) }
  @Mutation(() => String) change(@Args('patch') patch: CarPatch) { return JSON.stringify(patch) }
  @Query(() => String) find(@Args('filter', { nullable: true }) filter?: CarFilter) { return JSON.stringify(filter ?? null) }
  @Query(() => Car) any() { return { id: 1 } }
  @ResolveField(() => Boolean) matches(@Args('filter', { nullable: true }) filter?: CarFilter) { return true }
  @Query(() => String, { nullable: true }) @Validated() @NotNull() broken() { return null }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:', synchronize: true, entities: [Car], subscribers: [beanValidation()] }),
    GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, includeStacktraceInErrorResponses: false }),
    BeanValidationModule,
  ],
  providers: [Cars],
})
class App {}

NestFactory.create(App, { logger: ['warn'] }).then(async (app) => {
  app.useGlobalPipes(new BeanValidationPipe({ whitelist: true, transform: true }))
  await app.listen(0, '127.0.0.1')
  console.log('Listening on ' + await app.getUrl())
})`

const { send, warnings } = serve((folder) => compile(folder, APPLICATION))
const ask = async (query: string, language?: string) => (await send('/graphql', { query }, language)).body
const extensionsOf = async (...call: Parameters<typeof ask>) =>
  (await ask(...call)).errors.map(({ extensions }: any) => extensions)
const badInput = (pointer: string, code: string, detail: string) => [
  { code: 'BAD_USER_INPUT', errors: [{ pointer, code, detail }] },
]

test("a violation from the pipe is BAD_USER_INPUT, in the caller's language", async () => {
  expect(await extensionsOf('mutation { add(car: { plate: "x" }) { id } }', 'zh-CN')).toEqual(
    badInput('#/car/plate', 'Size', '个数必须在2和14之间'),
  )
})

test('a violation from a write is BAD_USER_INPUT', async () => {
  const add = 'mutation { add(car: { plate: "xy" }) { id } }'
  expect(await ask(add)).toEqual({ data: { add: { id: 1 } } })
  expect(await extensionsOf(add, 'de')).toEqual(badInput('#/plate', 'UniqueValue', 'wird bereits verwendet'))
})

test("a violation in a field resolver's argument is BAD_USER_INPUT", async () => {
  expect(await extensionsOf('{ any { matches(filter: { seats: 1 }) } }')).toEqual(
    badInput('#/filter/seats', 'Min', 'must be greater than or equal to 2'),
  )
})

test('a nullable argument may be null', async () => {
  expect(await ask('{ find(filter: null) any { matches(filter: null) } }')).toEqual({
    data: { find: 'null', any: { matches: true } },
  })
})

test('mapped types keep their rules, and skipNullProperties', async () => {
  expect(await ask('{ find(filter: { plate: null }) }')).toEqual({ data: { find: '{"plate":null}' } })
  expect(await ask('mutation { change(patch: { seats: 2 }) }')).toEqual({ data: { change: '{"seats":2}' } })
  expect(await extensionsOf('mutation { change(patch: { plate: null }) }')).toEqual(
    badInput('#/patch/plate', 'NotNull', 'may not be null'),
  )
})

test("a resolver's wrong result is the server's fault, and has no details", async () => {
  expect((await ask('{ broken }')).errors).toMatchObject([
    { message: 'Internal Server Error', extensions: { code: 'INTERNAL_SERVER_ERROR' } },
  ])
})

test('a field that whitelist strips gets a warning', async () => {
  await ask('mutation { add(car: { plate: "yz", note: "lost" }) { id } }')
  expect(await warnings()).toEqual([expect.stringMatching(/^whitelist strips NewCar.note, which has no rule/)])
})
