import { copyFileSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createServer } from 'node:net'
import { createProject } from '../support/projects.js'

const BIN = 'node_modules/typeorm-bean-validation/dist/cjs/cli/main.js'

const dataSourceWith = (options: string) => `
  import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm'
  import { beanValidation, Email, Min, Size } from 'typeorm-bean-validation'

  @Entity()
  class Car {
    @PrimaryGeneratedColumn() id!: number
    @Column('int') @Min(2) seats!: number
    @Column('varchar', { length: 5, nullable: true }) @Size({ max: 9 }) @Email() owner!: string
  }
  export const dataSource = new DataSource({ entities: [Car], subscribers: [beanValidation()], ${options} })`

describe.each(['1', '0.3'] as const)('with TypeORM %s', (line) => {
  const project = createProject(line, ['tsx'])
  const sqlite = `type: '${line === '1' ? 'better-sqlite3' : 'sqlite'}', database: 'cars.sqlite'`
  const cli = (...args: string[]) => project.node([BIN, ...args])

  beforeAll(async () => {
    project.write('tsconfig.json', '{ "compilerOptions": { "experimentalDecorators": true } }')
    project.write('ormconfig.ts', dataSourceWith(`${sqlite}, synchronize: true, dropSchema: true, logging: true`))
    project.write('plain.ts', dataSourceWith(`${sqlite}, subscribers: []`))
    project.write('memory.mts', dataSourceWith(`${sqlite}, database: ':memory:'`))
    project.write(
      'fill.ts',
      `import { dataSource } from './plain'
      dataSource.setOptions({ synchronize: true }).initialize().then(() => dataSource.query('INSERT INTO car (seats) VALUES (4), (1), (0)'))`,
    )
    expect(await project.node(['--import', 'tsx', 'fill.ts'])).toMatchObject({ status: 0 })
  })
  afterAll(() => project.remove())

  test('explain prints a table, or JSON', async () => {
    expect(await cli('explain', '-d', 'ormconfig.ts')).toEqual({
      status: 0,
      stderr: '',
      stdout: [
        '3 rules on 1 entity. The validator checks 3, and the database holds 2.',
        '',
        "Warning: Car.owner: the column's length (5) is below the rule's 9",
        '',
        'Car',
        '  seats  Min(2)                both       CHECK ("seats" >= 2)',
        '  owner  Size(min: 0, max: 9)  both       CHECK (length("owner") <= 9)',
        '  owner  Email                 validator  no SQL: SQL cannot express this rule',
        '',
      ].join('\n'),
    })
    expect(JSON.parse((await cli('explain', '--dataSource', 'memory.mts', '--json')).stdout).constraints).toHaveLength(
      3,
    )
  })

  test('audit exits 1 on findings, and drops nothing although the data source says to', async () => {
    expect(await cli('audit', '-d', 'ormconfig.ts')).toEqual({
      status: 1,
      stderr: '',
      stdout:
        'Property   Constraint  Rows  Sample ids\nCar.seats  Min(2)      2     2, 3\n\nRead 3 rows in 1 table. Found 2 rows breaking a rule.\n',
    })
    const { stdout } = await cli('audit', '-d', 'ormconfig.ts', '--json', '--samples', '1', '--page-size', '2')
    expect(JSON.parse(stdout).findings).toMatchObject([{ count: 2, sampleIds: [2] }])
  })

  test('migration writes a file that runs without this package, and --check tells whether one is due', async () => {
    const folder = join(project.folder, 'migrations')
    const run = () =>
      project.node(['--import', 'tsx', 'node_modules/typeorm/cli.js', '-d', 'migrating.ts', 'migration:run'])
    project.write(
      'migrating.ts',
      dataSourceWith(`${sqlite}, database: 'copy.sqlite', subscribers: [], migrations: ['migrations/*.ts']`),
    )
    project.write('copy.ts', dataSourceWith(`${sqlite}, database: 'copy.sqlite'`))
    copyFileSync(join(project.folder, 'cars.sqlite'), join(project.folder, 'copy.sqlite'))

    expect([(await cli('migration', '--check', '-d', 'copy.ts')).status, existsSync(folder)]).toEqual([1, false])
    expect(await cli('migration', 'migrations/AdoptRules', '-d', 'copy.ts')).toMatchObject({ status: 0 })
    const source = readFileSync(join(folder, readdirSync(folder)[0]!), 'utf8')
    expect(source.match(/^(?:import|\/\/).*/gm)!.sort()).toEqual([
      '// Adds Car.owner: Size(min: 0, max: 9)',
      '// Adds Car.seats: Min(2)',
      "import type { MigrationInterface, QueryRunner } from 'typeorm'",
    ])

    const failed = await run()
    expect([failed.status, failed.stdout + failed.stderr]).toEqual([
      1,
      expect.stringMatching(/breaks Car.seats: Min\(2\).*audit/),
    ])
    await project.node([
      '--import',
      'tsx',
      'node_modules/typeorm/cli.js',
      '-d',
      'migrating.ts',
      'query',
      'UPDATE car SET seats = 2',
    ])
    expect(await run()).toMatchObject({ status: 0 })
    expect(await cli('migration', '--check', '-d', 'copy.ts')).toMatchObject({ status: 0 })
  }, 120_000)

  test('--check fails on an empty database, and lists the rules that it lacks', async () => {
    const { status, stdout } = await cli('migration', '--check', '-d', 'memory.mts')
    expect([status, stdout]).toEqual([
      1,
      expect.stringMatching(/^The database lacks these rules.*Car.seats: Min\(2\)/s),
    ])
  })

  test.each([
    [['migration', 'migrations/Both', '-o', '--outputTs', '-d', 'ormconfig.ts'], /either --outputJs or --outputTs/],
    [['audit', '-d', 'missing.ts'], /There is no file .*missing\.ts/],
    [['explain', '-d', 'plain.ts'], /does not have beanValidation\(\)/],
    [['audit', '-d', 'memory.mts'], /no such table: car/],
    [['audit', '-d', 'ormconfig.ts', '--samples', 'many'], /samples must be a whole number/],
    [['audit', '-d', 'ormconfig.ts', '-e', 'Lorry'], /no entity Lorry/],
    [['migration', '-d', 'ormconfig.ts'], /Name the migration/],
    [['audit'], /with -d/],
    [['explian'], /Choices: explain, audit/],
    [['audit', '--jsno'], /Unknown option '--jsno'/],
  ])('%j exits 2 with one line', async (args, reason) => {
    const { status, stdout, stderr } = await cli(...args)
    expect([status, stdout, stderr.trim().split('\n')]).toEqual([2, '', [expect.stringMatching(reason)]])
  })

  test('so does a server that is not there', async () => {
    const listener = createServer()
    await new Promise<void>((resolve) => listener.listen(0, '127.0.0.1', resolve))
    const { port } = listener.address() as { port: number }
    await new Promise((resolve) => listener.close(resolve))
    project.write('down.ts', dataSourceWith(`type: 'postgres', host: '127.0.0.1', port: ${port}`))
    expect(await cli('audit', '-d', 'down.ts')).toEqual({
      status: 2,
      stdout: '',
      stderr: `typeorm-bean-validation: Cannot reach the database: connect ECONNREFUSED 127.0.0.1:${port}\n`,
    })
  })

  test('--help', async () => {
    expect(await cli('audit', '--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('Exit status') })
  })
})
