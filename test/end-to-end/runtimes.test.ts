import { runInNewContext } from 'node:vm'
import { buildSync } from 'esbuild'
import { createProject } from '../support/projects.js'

const project = createProject('1', ['tsx', 'typescript'])
afterAll(() => project.remove())

const USE_CORE = `
  class Car { seats = 1 }
  core.Min(2)(Car.prototype, 'seats')
  console.log(core.validate(new Car())[0].message)`

test('where code generation is forbidden, validation falls back by itself', async () => {
  project.write('forbidden.js', `const core = require('typeorm-bean-validation/core') ${USE_CORE}`)
  expect(await project.node(['--disallow-code-generation-from-strings', 'forbidden.js'])).toEqual({
    status: 0,
    stderr: '',
    stdout: 'must be greater than or equal to 2\n',
  })
})

test('/core bundles for a browser, from ES modules and with nothing of Node', () => {
  const { outputFiles, metafile } = buildSync({
    stdin: {
      contents: `import * as core from 'typeorm-bean-validation/core'; import { locales } from 'typeorm-bean-validation/locales'; core.buildValidatorFactory({ messages: locales }) ${USE_CORE}`,
      resolveDir: project.folder,
    },
    bundle: true,
    platform: 'browser',
    write: false,
    metafile: true,
  })
  const log = jest.fn()
  runInNewContext(outputFiles[0]!.text, { console: { log } })
  expect(log.mock.calls).toEqual([['must be greater than or equal to 2']])
  expect(Object.keys(metafile.inputs).filter((path) => !path.includes('typeorm-bean-validation/dist/esm/'))).toEqual([
    '<stdin>',
  ])
})

test('a bundle holds only the constraints and the locales that it uses', () => {
  const contents = `
    import { buildValidatorFactory, NotNull, Size } from 'typeorm-bean-validation/core'
    import { PESEL } from 'typeorm-bean-validation/identifiers'
    import { nl } from 'typeorm-bean-validation/locales'
    class Person { id = '1' }
    for (const constraint of [PESEL(), Size({ min: 2 }), NotNull()]) constraint(Person.prototype, 'id')
    const validator = buildValidatorFactory({ locale: 'nl', messages: { nl } }).getValidator()
    console.log(validator.validate(new Person()).map(({ message }) => message).join())`
  const stdin = { contents, resolveDir: project.folder }
  const { text } = buildSync({ stdin, bundle: true, platform: 'browser', write: false }).outputFiles[0]!
  const log = jest.fn()
  runInNewContext(text, { console: { log } })
  expect(log.mock.calls).toEqual([['moet een omvang van minstens 2 hebben,moet een geldig PESEL-nummer zijn']])

  const found = (pattern: RegExp) => [...new Set([...text.matchAll(pattern)].map(([, name]) => name))].sort()
  expect(found(/^ *\/\/ .*\/locales\/(.+)\.js$/gm)).toEqual(['en', 'nl'])
  expect(found(/ = (?:\/\* @__PURE__ \*\/ )?builtIn\(\s*"(\w+)"/g)).toEqual(['NotNull', 'PESEL', 'Size'])
})

test.each([
  ['browser', []],
  ['node', ['engine/compiler', 'engine/precheck']],
] as const)('plain validation, bundled for %s, leaves out what it cannot reach', (platform, expected) => {
  const contents = `import * as core from 'typeorm-bean-validation/core' ${USE_CORE}`
  const stdin = { contents, resolveDir: project.folder }
  const { text } = buildSync({ stdin, bundle: true, platform, write: false }).outputFiles[0]!
  const log = jest.fn()
  runInNewContext(text, { console: { log } })
  expect(log.mock.calls).toEqual([['must be greater than or equal to 2']])

  const optional =
    /^ *\/\/ .*\/(engine\/(?:compiler|precheck|options|validator|violation-exception)|metadata\/mapping|integrations\/.*)\.js$/gm
  expect([...new Set([...text.matchAll(optional)].map(([, name]) => name))].sort()).toEqual(expected)
})

test('the root entry speaks every language, required or bundled', async () => {
  const contents = `
    import { buildValidatorFactory, NotNull } from 'typeorm-bean-validation'
    class Car { plate = null }
    NotNull()(Car.prototype, 'plate')
    console.log(buildValidatorFactory({ locale: 'nl' }).getValidator().validate(new Car())[0].message)`
  const stdin = { contents, resolveDir: project.folder }
  const { outputFiles } = buildSync({ stdin, bundle: true, platform: 'node', external: ['typeorm'], write: false })
  project.write('direct.mjs', contents)
  project.write('bundled.cjs', outputFiles[0]!.text)
  for (const file of ['direct.mjs', 'bundled.cjs']) {
    expect(await project.node([file])).toEqual({ status: 0, stderr: '', stdout: 'is verplicht\n' })
  }
})

test('import and require reach one copy', async () => {
  project.write(
    'both.mjs',
    `import { createRequire } from 'node:module'
    import * as imported from 'typeorm-bean-validation'
    const required = createRequire(import.meta.url)('typeorm-bean-validation')
    console.log(Object.keys(required).filter((name) => imported[name] !== required[name]))`,
  )
  expect((await project.node(['both.mjs'])).stdout).toBe('[]\n')
})

test('a subscriber found by a glob works although the package is loaded only then', async () => {
  project.write('subscribers/validation.js', "exports.Validation = require('typeorm-bean-validation').beanValidation()")
  project.write(
    'glob.js',
    `const { DataSource, Entity, PrimaryColumn } = require('typeorm')
    class Car {}
    PrimaryColumn('int')(Car.prototype, 'seats')
    require('typeorm-bean-validation/core').Min(2)(Car.prototype, 'seats')
    Entity()(Car)
    new DataSource({ type: 'better-sqlite3', database: ':memory:', synchronize: true, entities: [Car], subscribers: ['subscribers/*.js'] })
      .initialize()
      .then(({ manager }) => Promise.allSettled([manager.insert(Car, { seats: 1 }), manager.query('INSERT INTO car VALUES (1)')]))
      .then((results) => console.log(results.map(({ reason }) => reason.violations[0].source).join()))`,
  )
  expect(await project.node(['glob.js'])).toEqual({ status: 0, stderr: '', stdout: 'validator,database\n' })
})

describe('standard decorators', () => {
  beforeAll(() => {
    const compilerOptions = {
      strict: true,
      target: 'es2022',
      module: 'node16',
      lib: ['es2022', 'dom'],
      outDir: 'built',
    }
    project.write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['standard.ts'] }))
    project.write(
      'standard.ts',
      `import * as c from 'typeorm-bean-validation/core'
      class Vehicle {
        @c.NotNull() @c.NotBlank() maker: string | null = null
      }
      @c.GroupSequence(['first', c.Default])
      class Ordered {}
      @c.Compare('seats', '>', 'doors')
      class Car extends Vehicle {
        @c.Min(2) accessor seats = 1
        @c.Size({ min: 2 }) #plate = 'x'
        doors = 4
        @c.Positive() get weight() { return -this.#plate.length }
        @c.AssertTrue() isRented() { return false }
        @c.Validated() @c.Max(1) twice(n: number) { return n * 2 }
        // @ts-expect-error a number has no size
        @c.Size({ max: 1, groups: ['unused'] }) wheels = 4
      }
      @c.Validated()
      @c.CrossParameter(c.Assert<number[]>(([a, b]) => a! < b!))
      class Interval { constructor(readonly a: number, readonly b: number) {} }
      class Wrong { @c.Size({ min: 2, max: 1 }) name = '' }

      const attempt = (call: () => unknown) => { try { call() } catch (error) { console.log((error as Error).message.split('\\n').at(-1)!.trim()) } }
      console.log(c.validate(new Car(), Ordered).map((v) => v.propertyPath + ' ' + v.constraint.name).sort().join())
      console.log(c.validate(new Vehicle()).map((v) => v.constraint.name).join())
      attempt(() => new Car().twice(1))
      attempt(() => new Interval(2, 1))
      attempt(() => c.validate(new Wrong()))`,
    )
  })
  const stdout = [
    '#plate Size,maker NotBlank,maker NotNull,rented AssertTrue,seats Compare,seats Min,weight Positive',
    'NotNull,NotBlank',
    'twice.<return value>: must be less than or equal to 1',
    'Interval.<cross-parameter>: is not valid',
    'Wrong.name: @Size: min (2) is above max (1)',
    '',
  ].join('\n')

  test('compiled by tsc', async () => {
    expect(await project.node(['node_modules/typescript/bin/tsc'])).toMatchObject({ status: 0, stdout: '' })
    expect(await project.node(['built/standard.js'])).toEqual({ status: 0, stderr: '', stdout })
  })

  test('compiled by tsx', async () => {
    expect(await project.node(['--import', 'tsx', 'standard.ts'])).toEqual({ status: 0, stderr: '', stdout })
  })
})

test("under TypeORM's model shim, a file with a request class loads, and using the class says why it cannot", () => {
  const contents = `
    import { Column } from 'typeorm'
    import { InsertInput, Min, standardSchema } from 'typeorm-bean-validation'
    class Car {}
    for (const decorator of [Column('int'), Min(2)]) decorator(Car.prototype, 'seats')
    class NewCar extends InsertInput(Car, { omit: ['id'] }) {}
    console.log(JSON.stringify(standardSchema(Car, { whitelist: true })['~standard'].validate({ seats: 2, x: 1 })))
    try { standardSchema(NewCar)['~standard'].validate({}) } catch (error) { console.log(error.message) }`
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: project.folder },
    bundle: true,
    platform: 'browser',
    alias: { typeorm: require.resolve('typeorm').replace('index.js', 'typeorm-model-shim.js') },
    write: false,
    logLevel: 'error',
  })
  const log = jest.fn()
  runInNewContext(outputFiles[0]!.text, { console: { log }, TextEncoder })
  expect(log.mock.calls).toEqual([
    ['{"value":{"seats":2}}'],
    [expect.stringMatching(/^InsertInput\(Car\) cannot see the entity's columns, because TypeORM's model shim/)],
  ])
})
