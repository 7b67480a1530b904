import { mkdirSync, readdirSync, readFileSync, symlinkSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { createProject, ROOT } from '../support/projects.js'

const INTERNALS = join(ROOT, 'dist/cjs/typeorm-internals')
const TYPEORM = join(ROOT, 'node_modules/typeorm')

const loadedFiles = readdirSync(INTERNALS)
  .filter((name) => name.endsWith('.js'))
  .flatMap((name) =>
    [...readFileSync(join(INTERNALS, name), 'utf8').matchAll(/require\("typeorm\/(.+?)"\)/g)].map(([, file]) => file!),
  )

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

  test.each(loadedFiles)('loading the package names %s', async (file) => {
    withdraw(file)
    const { status, stderr } = await project.node(['--require', 'typeorm-bean-validation', '--eval', ''])
    expect(status).toBe(1)
    expect(stderr).toContain(`internal that has changed in this version: typeorm/${file} is gone`)
  })

  test('the command line says so too', async () => {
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
