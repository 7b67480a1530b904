import { mkdirSync, readdirSync, readFileSync, symlinkSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { createProject, ROOT } from '../support/projects.js'

const TYPEORM = join(ROOT, 'node_modules/typeorm')

const START = `const { DataSource } = require('typeorm'), { beanValidation } = require('typeorm-bean-validation')
  const start = (subscribers) => new DataSource({ type: 'better-sqlite3', database: ':memory:', subscribers }).initialize()
  start([]).then(() => console.log('plain')).then(() => start([beanValidation()])).then(() => console.log('plugin'))`

describe('with a TypeORM that no longer offers a file', () => {
  const project = createProject()
  const manifest = JSON.parse(readFileSync(join(TYPEORM, 'package.json'), 'utf8'))
  const withdraw = (file: string) =>
    project.write(
      'node_modules/typeorm/package.json',
      JSON.stringify({ ...manifest, exports: { ...manifest.exports, [`./${file}`]: null } }),
    )

  // The real files, under a manifest of the project's own.
  beforeAll(() => {
    const folder = join(project.folder, 'node_modules/typeorm')
    unlinkSync(folder)
    mkdirSync(folder)
    for (const name of readdirSync(TYPEORM))
      if (name !== 'package.json') symlinkSync(join(TYPEORM, name), join(folder, name))
  })
  afterAll(() => project.remove())

  test.each(['persistence/EntityPersistExecutor.js', 'persistence/SubjectExecutor.js'])(
    'only the plugin needs %s',
    async (file) => {
      withdraw(file)
      const { status, stdout, stderr } = await project.node(['--eval', START])
      expect([status, stdout]).toEqual([1, 'plain\n'])
      expect(stderr).toContain('internal that has changed in this version')
      expect(stderr).toContain(file)
    },
  )

  test('applications do not need the files of its command line', async () => {
    withdraw('commands/CommandUtils.js')
    expect(await project.node(['--eval', START])).toEqual({ status: 0, stdout: 'plain\nplugin\n', stderr: '' })
  })

  test('our command line says that it does', async () => {
    withdraw('commands/CommandUtils.js')
    project.write('ormconfig.js', '')
    const cli = 'node_modules/typeorm-bean-validation/dist/cjs/cli/main.js'
    const { status, stderr } = await project.node([cli, 'audit', '-d', 'ormconfig.js'])
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^.*typeorm\/commands\/CommandUtils.js is gone.*\n$/)])
  })
})

test('a bundle starts where no TypeORM is installed', async () => {
  const project = createProject()
  try {
    buildSync({
      stdin: {
        contents: "import { beanValidation } from 'typeorm-bean-validation'; console.log(typeof beanValidation())",
        resolveDir: project.folder,
      },
      bundle: true,
      platform: 'node',
      outfile: join(project.folder, 'bundle.js'),
    })
    unlinkSync(join(project.folder, 'node_modules/typeorm'))
    expect(await project.node(['bundle.js'])).toEqual({ status: 0, stderr: '', stdout: 'function\n' })
  } finally {
    project.remove()
  }
})
