import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { createProject, node, ROOT } from '../support/projects.js'

const ok = (stdout: string) => ({ status: 0, stdout, stderr: '' })

const CRATE = `
  const typeorm = require('typeorm')
  const crateOf = (api) => {
    class Crate {}
    typeorm.Entity()(Crate)
    typeorm.PrimaryGeneratedColumn()(Crate.prototype, 'id')
    for (const decorate of [typeorm.Column('int'), api.Min(1), api.Max(9, { groups: ['small'] })]) decorate(Crate.prototype, 'slots')
    return Crate
  }
  // This logger swallows the warning that no write checks the group 'small', which some of these programs would print.
  const logger = new Proxy({}, { get: () => () => undefined })
  const open = (entities, subscribers) =>
    new typeorm.DataSource({ type: 'better-sqlite3', database: ':memory:', synchronize: true, entities, subscribers, logger }).initialize()
`

describe.each(['1', '0.3'] as const)('on TypeORM %s', (line) => {
  const project = createProject(line)
  afterAll(() => project.remove())

  test('importing replaces three methods, which keep their names and lengths', async () => {
    const script = `require('typeorm')
      const methods = () => Object.values(require.cache).flatMap(({ exports }) => Object.values(Object.getOwnPropertyDescriptors(exports ?? {})))
        .flatMap(({ value }) => (value?.prototype ? [value] : []))
        .flatMap((type) => Object.entries(Object.getOwnPropertyDescriptors(type.prototype)).map(([name, { value }]) => [type, name, value]))
      const before = methods()
      require('typeorm-bean-validation')
      for (const [type, name, old] of before.filter(([type, name, old]) => typeof old === 'function' && type.prototype[name] !== old)) {
        console.log(type.name, name, type.prototype[name].name === old.name && type.prototype[name].length === old.length)
      }`
    const { stdout } = await project.node(['--eval', script])
    expect([...new Set(stdout.trim().split('\n'))].sort()).toEqual([
      'DataSource buildMetadatas true',
      'DataSource setOptions true',
      'EntityMetadata build true',
    ])
  })

  test('the queue tracks the asynchronous context only while a write is under way', async () => {
    const script = `${CRATE}
      const api = require('typeorm-bean-validation')
      const isTracked = () => Object.getOwnPropertySymbols(Promise.resolve()).some(({ description }) => description === 'kResourceStore')
      const Crate = crateOf(api)
      open([Crate], [api.beanValidation()]).then(async (dataSource) => {
        const within = await dataSource.transaction((manager) => manager.save(Crate, { slots: 1 }).then(isTracked))
        // From Node 24 on, tracking leaves no trace on a promise.
        console.log(within || parseInt(process.versions.node) >= 24, isTracked())
      })`
    expect(await project.node(['--eval', script])).toEqual(ok('true false\n'))
  })

  test('a wrapper from before the start gets the arguments as they were given', async () => {
    const script = `${CRATE}
      const api = require('typeorm-bean-validation')
      const { transaction } = typeorm.EntityManager.prototype
      typeorm.EntityManager.prototype.transaction = function (...args) {
        console.log(args.length)
        return transaction.apply(this, args)
      }
      open([crateOf(api)], [api.beanValidation()]).then(({ manager }) => manager.transaction(async () => {}))`
    expect(await project.node(['--eval', script])).toEqual(ok('1\n'))
  })

  test('a job that each transaction hands on keeps no earlier data source alive', async () => {
    const script = `${CRATE}
      const api = require('typeorm-bean-validation')
      const [Crate, subscriber, opened] = [crateOf(api), api.beanValidation(), []]
      const job = async () => {
        if (opened.length === 20) return gc(), console.log(opened.filter((one) => one.deref()).length < 5)
        const dataSource = await open([Crate], [subscriber])
        opened.push(new WeakRef(dataSource))
        await dataSource.transaction(async () => void setTimeout(job, 5))
        await dataSource.destroy()
      }
      api.withValidationOptions({ locale: 'de' }, job)`
    expect(await project.node(['--expose-gc', '--eval', script])).toEqual(ok('true\n'))
  })

  test('a glob may be the first to load the package', async () => {
    project.write(
      'subscribers/validation.js',
      "exports.Validation = require('typeorm-bean-validation').beanValidation()",
    )
    const script = `${CRATE}
      const Crate = crateOf(require('typeorm-bean-validation/core'))
      open([Crate], ['subscribers/*.js']).then(async ({ manager }) => {
        for (const listeners of [true, false]) await manager.save(Crate, { slots: 0 }, { listeners }).catch((e) => console.log(e.violations[0].source))
      })`
    expect(await project.node(['--eval', script])).toEqual(ok('validator\ndatabase\n'))
  })
})

describe('two copies', () => {
  const project = createProject()
  const copy = join(project.folder, 'node_modules/copy')
  beforeAll(() => cpSync(join(project.folder, 'node_modules/typeorm-bean-validation'), copy, { recursive: true }))
  afterAll(() => project.remove())

  test("see each other's declarations, factories, options, plugins and exceptions", async () => {
    const script = `${CRATE}
      const [one, other] = [require('typeorm-bean-validation'), require('copy')]
      const Crate = crateOf(other)
      const mapping = new one.ConstraintMapping().type(Crate).property('slots').constraint(other.Integer())
      const validatorFactory = other.buildValidatorFactory({ mappings: [mapping] })
      open([Crate], [one.beanValidation({ validatorFactory })]).then(async (dataSource) => {
        const save = () => dataSource.manager.save(Crate, { slots: 10.5 })
        const error = await other.withValidationOptions({ groups: ['small'] }, save).catch((e) => e)
        console.log(error.violations.map((v) => v.constraint.name).join(), error instanceof other.ConstraintViolationException)
        console.log(error instanceof other.ValidationException, error instanceof other.GroupDefinitionException, one.Default === other.Default)
        console.log((await other.explain(dataSource)).constraints.map((rule) => rule.enforcedBy).join(), (await other.audit(dataSource)).findings)
      })`
    expect(await project.node(['--eval', script])).toEqual(ok('Max,Integer true\ntrue false true\nnone,both,both []\n'))
  })

  test('say so at once if their versions cannot share', async () => {
    const file = 'node_modules/copy/dist/cjs/shared.js'
    project.write(
      file,
      readFileSync(join(project.folder, file), 'utf8').replace(/VERSION = '[\d.]+'/, "VERSION = '9.9'"),
    )
    const { status, stderr } = await project.node([
      '--eval',
      "require('typeorm-bean-validation'); require('copy/core')",
    ])
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/typeorm-bean-validation 9\.9 and [\d.]+ are both loaded/),
    ])
  })

  test('and so does the plugin, if an entity is decorated by a copy that keeps to itself, as 0.1 does', async () => {
    project.write(
      'node_modules/copy/dist/cjs/shared.js',
      'exports.shared = (_, create) => create(); exports.shareIdentity = () => {}',
    )
    // That version has a file for each module, and is known by this one.
    const part = readdirSync(join(copy, 'dist/cjs')).find(
      (file) =>
        file.endsWith('.js') && readFileSync(join(copy, 'dist/cjs', file), 'utf8').includes('exports.decoratorsOf'),
    )
    project.write('node_modules/copy/dist/cjs/metadata/declarations.js', `module.exports = require('../${part}')`)
    const script = `${CRATE}
      require('./node_modules/copy/dist/cjs/metadata/declarations.js')
      const start = (rules, plugin) => open([crateOf(require(rules))], [require(plugin).beanValidation()]).catch((e) => console.log(e.message.slice(0, 56)))
      start('copy/core', 'typeorm-bean-validation').then(() => start('typeorm-bean-validation', 'copy'))`
    expect((await project.node(['--eval', script])).stdout).toMatch(
      /^(?:typeorm-bean-validation [\d.]+ and 0\.1 are both loaded.*\n){2}$/,
    )
  })

  test("the built command line explains this repository's example, which imports the source", async () => {
    const { status, stdout } = await node(['dist/cjs/cli/main.js', 'explain', '-d', 'ormconfig.ts'], ROOT, {
      CAR_RENTAL_DATABASE: ':memory:',
    })
    expect([status, stdout]).toEqual([0, expect.stringContaining('seatCount')])
  })
})

test('the root entry bundles for a browser, where all but the plugin works', async () => {
  const project = createProject()
  try {
    const contents = `import { NotNull, validate, withValidationOptions } from 'typeorm-bean-validation'
      class Car {}
      NotNull()(Car.prototype, 'maker')
      console.log(withValidationOptions({}, () => validate(new Car()))[0].message)`
    const { outputFiles } = buildSync({
      stdin: { contents, resolveDir: project.folder },
      bundle: true,
      platform: 'browser',
      write: false,
      logLevel: 'silent',
    })
    project.write('bundle.js', outputFiles[0]!.text)
    const script =
      "require('vm').runInNewContext(require('fs').readFileSync('bundle.js', 'utf8'), { console, window: {}, TextEncoder, TextDecoder })"
    expect(await project.node(['--eval', script])).toEqual(ok('may not be null\n'))
  } finally {
    project.remove()
  }
})

test('a class is judged the same after any number of lists of groups', async () => {
  const script = `const { Default, NotNull, Valid, validate } = require('./dist/cjs/core.js')
    class Wheel {}
    NotNull()(Wheel.prototype, 'size')
    class Car { wheel = new Wheel() }
    NotNull()(Car.prototype, 'maker')
    Valid()(Car.prototype, 'wheel')
    const pathsFor = (i) => validate(new Car(), Default, 'group ' + i).map((one) => one.propertyPath).sort().join()
    console.log([...new Set(Array.from({ length: 300 }, (_, i) => pathsFor(i)))].join(' | '))`
  expect(await node(['--eval', script])).toEqual(ok('maker,wheel.size\n'))
})

test('group names that differ from call to call are not kept', async () => {
  const script = `const { NotNull, validate } = require('./dist/cjs/core.js')
    class Car {}
    NotNull()(Car.prototype, 'maker')
    const heapAfter = (from) => {
      for (let i = from; i < from + 10_000; i++) validate(new Car(), 'group ' + i)
      gc(), gc()
      return process.memoryUsage().heapUsed
    }
    const before = heapAfter(0)
    console.log(heapAfter(10_000) - before < 2e6)`
  expect(await node(['--expose-gc', '--eval', script])).toEqual(ok('true\n'))
})
