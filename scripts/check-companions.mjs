// Runs test/companions against the packed package, outside the checkout, once for each of its manifests.
import { execFile } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { startMongoDb } from './mongodb-server.mjs'

const SOURCE = 'test/companions'
const MANIFESTS = { 1: 'package.json', 0.3: 'package.typeorm-0.3.json' }

const folder = mkdtempSync(join(tmpdir(), 'bean-validation-companions-'))
const npm = async (cwd, ...args) => (await promisify(execFile)('npm', args, { cwd, timeout: 600_000 })).stdout

async function check(line, manifest, tarball) {
  const project = join(folder, `typeorm-${line}`)
  cpSync(SOURCE, project, { recursive: true })
  cpSync(join(SOURCE, manifest), join(project, 'package.json'))
  try {
    await npm(project, 'install', '--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline', tarball)
    console.log(`On TypeORM ${line}:\n${await npm(project, 'test')}`)
  } catch (error) {
    console.error(`Failed on TypeORM ${line}:\n${error.stdout}\n${error.message}`)
    process.exitCode = 1
  }
}

let mongoDb
try {
  mongoDb = process.env.MONGODB_URL ? undefined : await startMongoDb(folder)
  if (mongoDb) process.env.MONGODB_URL = mongoDb.url
  const [{ filename }] = JSON.parse(await npm('.', 'pack', '--json', '--silent', '--pack-destination', folder))
  await Promise.all(Object.entries(MANIFESTS).map(([line, manifest]) => check(line, manifest, join(folder, filename))))
} finally {
  await mongoDb?.stop()
  rmSync(folder, { recursive: true })
}
