import { cpSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { createProject, ROOT } from '../support/projects.js'

const manifestOf = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))

const START = `
  const { DataSource } = require('typeorm')
  const { beanValidation } = require('typeorm-bean-validation')
  const start = (subscribers) => new DataSource({ type: 'better-sqlite3', database: ':memory:', subscribers })
    .initialize().then(() => 'started', (error) => error.message)
  Promise.all([start([]), start([beanValidation()])]).then((outcomes) => console.log(outcomes.join('\\n')))`

// The project gets its own copy of TypeORM, so that each test can change the version in its package.json.
const project = createProject('0.3')
const copy = join(project.folder, 'node_modules/typeorm')
beforeAll(() => {
  project.write('start.js', START)
  rmSync(copy)
  const filter = (path: string) => !/[\\/]browser$|\.map$|\.d\.ts$/.test(path)
  cpSync(join(ROOT, 'node_modules/typeorm-0.3'), copy, { recursive: true, filter })
})
afterAll(() => project.remove())

const oldest = /^\^([\d.]+)/.exec(manifestOf(ROOT).peerDependencies.typeorm)![1]

test.each([
  ['0.3.3', false],
  ['0.3.19', false],
  [oldest, true],
  ['0.3.100', true],
  ['1.0.0-beta.1', true],
])('TypeORM %s: does the plugin start? %s', async (version, starts) => {
  project.write('node_modules/typeorm/package.json', JSON.stringify({ ...manifestOf(copy), version }))
  const refusal = `typeorm-bean-validation needs TypeORM ${oldest} or later, and TypeORM ${version} is older. Upgrade TypeORM.`
  const { stdout, stderr } = await project.node(['start.js'], { NODE_PATH: join(ROOT, 'node_modules') })
  expect([stdout, stderr]).toEqual([`started\n${starts ? 'started' : refusal}\n`, ''])
})
