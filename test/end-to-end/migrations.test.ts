import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import * as typeorm from 'typeorm'
import { createProject } from '../support/projects.js'
import { createServerDatabase, DATABASES } from '../support/servers.js'
import { everyRow, optionsAt, populate } from '../support/stages.cjs'

const CASES = DATABASES.flatMap((database) => (['1', '0.3'] as const).map((line) => [database, line] as const))

test.concurrent.each(CASES)(
  "TypeORM's own CLI keeps every row through adopting, tightening, loosening, reverting and leaving: %s, TypeORM %s",
  async (database, line) => {
    const project = createProject(line)
    const file = join(project.folder, 'app.sqlite')
    const server = database === 'sqlite' ? undefined : await createServerDatabase(database)
    const connection = server?.options ?? { type: line === '1' ? 'better-sqlite3' : 'sqlite', database: file }
    project.write(
      'ormconfig.js',
      `const typeorm = require('typeorm')
      const { optionsAt } = require(${JSON.stringify(join(__dirname, '../support/stages.cjs'))})
      const options = optionsAt(process.env.STAGE, typeorm, require('typeorm-bean-validation'))
      exports.dataSource = new typeorm.DataSource({ ...${JSON.stringify(connection)}, ...options, migrations: ['migrations/*.js'] })`,
    )
    const cli = (stage: string, ...args: string[]) =>
      project.node(['node_modules/typeorm/cli.js', ...args, '-d', 'ormconfig.js'], { STAGE: stage })
    const generate = (stage: string) => cli(stage, 'migration:generate', `migrations/${stage}`, '--outputJs')
    const migrations = join(project.folder, 'migrations')
    const discardLastMigration = () => rmSync(join(migrations, readdirSync(migrations).sort().at(-1)!))
    const succeeds = async (command: ReturnType<typeof cli>) => expect(await command).toMatchObject({ status: 0 })

    const observer = new typeorm.DataSource({
      ...(server?.options ?? { type: 'better-sqlite3', database: file }),
      ...optionsAt('before', typeorm),
      synchronize: true,
    })
    try {
      await populate(await observer.initialize())
      const rows = await everyRow(observer)
      const migrateTo = async (stage: string) => {
        await succeeds(generate(stage))
        await succeeds(cli(stage, 'migration:run'))
        expect([stage, await everyRow(observer)]).toEqual([stage, rows])
      }

      expect((await cli('adopted', 'schema:log')).stdout).toContain('CHK_bv_')
      await migrateTo('adopted')
      await migrateTo('tightened')

      await succeeds(generate('tooTight'))
      expect([(await cli('tooTight', 'migration:run')).status, await everyRow(observer)]).toEqual([1, rows])
      discardLastMigration()

      await migrateTo('loosened')
      await succeeds(cli('loosened', 'migration:revert'))
      expect(await everyRow(observer)).toEqual(rows)
      expect((await generate('tightened')).stdout).toContain('No changes in database schema')
      discardLastMigration()

      await migrateTo('leaving')
      expect((await generate('removed')).stdout).toContain('No changes in database schema')
      await observer.query("INSERT INTO building (name, floors) VALUES ('', NULL)")
    } finally {
      if (observer.isInitialized) await observer.destroy()
      await server?.drop()
      project.remove()
    }
  },
  600_000,
)

test.concurrent.each([
  ['0.3', '1'],
  ['1', '0.3'],
] as const)(
  "a SQLite migration that is made with TypeORM %s's driver runs and is reverted with %s's",
  async (maker, runner) => {
    const project = { '1': createProject('1'), '0.3': createProject('0.3') }
    const [file, migrations] = ['app.sqlite', 'migrations'].map((name) => join(project[maker].folder, name))
    const cli = async (line: '1' | '0.3', stage: string, ...args: string[]) => {
      const connection = {
        type: line === '1' ? 'better-sqlite3' : 'sqlite',
        database: file,
        migrations: [`${migrations}/*.js`],
      }
      project[line].write(
        'ormconfig.js',
        `const typeorm = require('typeorm')
        const { optionsAt } = require(${JSON.stringify(join(__dirname, '../support/stages.cjs'))})
        const options = optionsAt('${stage}', typeorm, require('typeorm-bean-validation'))
        exports.dataSource = new typeorm.DataSource({ ...${JSON.stringify(connection)}, ...options })`,
      )
      return project[line].node(['node_modules/typeorm/cli.js', ...args, '-d', 'ormconfig.js'])
    }
    const isSettledAt = async (stage: string) => (await cli(runner, stage, 'schema:log')).stdout.includes('up to date')

    const options = { type: 'better-sqlite3', database: file, ...optionsAt('before', typeorm), synchronize: true }
    const observer = new typeorm.DataSource(options)
    try {
      await populate(await observer.initialize())
      const rows = await everyRow(observer)
      await cli(maker, 'tightened', 'migration:generate', `${migrations}/rules`, '--outputJs', '--pretty')
      expect(await cli(runner, 'tightened', 'migration:run')).toMatchObject({ status: 0 })
      expect([await isSettledAt('tightened'), await everyRow(observer)]).toEqual([true, rows])
      expect(await cli(runner, 'tightened', 'migration:revert')).toMatchObject({ status: 0 })
      expect([await isSettledAt('leaving'), await everyRow(observer)]).toEqual([true, rows])
    } finally {
      if (observer.isInitialized) await observer.destroy()
      for (const each of Object.values(project)) each.remove()
    }
  },
  600_000,
)
