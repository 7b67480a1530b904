import { buildSync } from 'esbuild'
import { createProject } from '../support/projects.js'

const project = createProject('1', ['@nestjs', 'class-validator', 'reflect-metadata'])
afterAll(() => project.remove())

/** Bundles Nest's mapped types with the program, so that a minifier gets at them. */
async function run(contents: string, options: object = {}) {
  const { outputFiles } = buildSync({
    stdin: { contents: `import 'reflect-metadata'\n${contents}`, resolveDir: project.folder, loader: 'ts' },
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true, useDefineForClassFields: false } },
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['typeorm', 'typeorm-bean-validation', '@nestjs/common', 'class-validator', 'reflect-metadata'],
    write: false,
    ...options,
  })
  project.write('bundle.mjs', outputFiles![0]!.text)
  const { status, stdout, stderr } = await project.node(['bundle.mjs'])
  return { status, printed: stdout.split('\n').slice(0, -1), warned: stderr.split('\n').slice(0, -1) }
}

const PRELUDE = `
  import { IntersectionType, OmitType, PartialType, PickType } from '@nestjs/mapped-types'
  import { Allow } from 'class-validator'
  import { Column, ManyToOne, PrimaryGeneratedColumn } from 'typeorm'
  import { Min, NotNull, standardSchema } from 'typeorm-bean-validation'
  class Car { @NotNull() plate!: string; @NotNull() @Min(2) seats!: number }
  class Owner { @NotNull() name!: string }
  const show = (type: any, body: object, options = {}) => {
    const { issues, value } = standardSchema(type, options)['~standard'].validate(body) as any
    console.log(issues ? issues.map(({ path }) => path.join('.')).join() : JSON.stringify(value))
  }`

test.each([[{}], [{ minify: true }], [{ minify: true, keepNames: true }]])(
  'mapped types keep their rules when bundled with %j',
  async (options) => {
    const program = `${PRELUDE}
    class Allowing extends Car { @Allow() note!: string }
    show(class extends PartialType(Car) {}, { seats: 1 })
    show(PickType(Car, ['seats']), {})
    show(OmitType(Car, ['seats']), {})
    show(IntersectionType(PartialType(PickType(Car, ['seats'])), Owner), { seats: 1 })
    show(PartialType(Allowing), { plate: null })
    show(PartialType(Allowing, { skipNullProperties: false }), { plate: null })`
    expect(await run(program, options)).toEqual({
      status: 0,
      printed: ['seats', 'seats', 'plate', 'seats,name', '{"plate":null}', 'plate'],
      warned: [],
    })
  },
)

test('a class that has lost its rules, or may have lost skipNullProperties, gets one warning', async () => {
  const program = `${PRELUDE}
    class Needy { @NotNull() size: number; constructor(source: any) { this.size = source.size } }
    class Lost extends PickType(Needy, ['size']) {}
    class HalfLost extends IntersectionType(Needy, Owner) {}
    class Patch extends PartialType(Car, { skipNullProperties: false }) {}
    for (let i = 0; i < 2; i++) for (const type of [Lost, HalfLost, Patch]) show(type, { plate: null, name: 'a' })`
  expect((await run(program)).warned).toEqual([
    expect.stringMatching(/^Lost lacks the rules of a class that it was mapped from/),
    expect.stringMatching(/^HalfLost lacks the rules/),
    expect.stringMatching(/^Patch has let null past a rule .*skipNullProperties: false/),
  ])
})

test('only mapped classes are constructed, and Object.getOwnPropertyNames is restored', async () => {
  const program = `${PRELUDE}
    const { getOwnPropertyNames } = Object
    const register = (..._: unknown[]) => console.log('constructed')
    class Base { constructor() { register(this, Car) } }
    class Heir extends Base { @NotNull() name!: string }
    show(Heir, {})
    show(PartialType(Car), {})
    console.log(Object.getOwnPropertyNames === getOwnPropertyNames)`
  expect(await run(program)).toEqual({ status: 0, printed: ['name', '{}', 'true'], warned: [] })
})

test('a mapped entity keeps the columns that have a rule or are picked, and only the key of a related row', async () => {
  const program = `${PRELUDE}
    class Member { @PrimaryGeneratedColumn() id!: number; @Column('boolean') isAdmin!: boolean }
    class Order {
      @PrimaryGeneratedColumn() id!: number
      @Column('int') @Min(1) qty!: number
      @Column('boolean') isPaid!: boolean
      @ManyToOne(() => Member, { cascade: true }) @NotNull() member!: Member
    }
    class Patch extends PartialType(Order) {}
    class Payment extends PickType(Order, ['isPaid']) {}
    class Again extends OmitType(Order, ['member', 'isPaid']) { @NotNull() member!: Member }
    const body = { id: 1, qty: '2', isPaid: 'on', member: { id: 1, isAdmin: true } }
    for (const type of [Patch, Payment, Again]) show(type, body, { whitelist: true, transform: true })`
  expect(await run(program)).toEqual({
    status: 0,
    printed: ['{"qty":2,"member":{"id":1}}', '{"isPaid":true}', '{"qty":2,"member":{"id":1}}'],
    warned: [expect.stringMatching(/^Patch is mapped from an entity, .* no rule \(isPaid\)/)],
  })
})
