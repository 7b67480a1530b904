// Checks the package as users get it: packed, and installed in a project outside the checkout.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'

const project = mkdtempSync(join(tmpdir(), 'bean-validation-package-'))
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] })
const inProject = (...command) => run(project, ...command)

/** The README's example, on the SQLite driver that needs no compiler, and without its top-level `await`. */
function mainJob() {
  const [, example] = /```ts\n(.*?)```/s.exec(readFileSync('README.md', 'utf8'))
  const source = example
    .replace("type: 'better-sqlite3', database: ':memory:'", "type: 'sqljs'")
    .replace(/^const options/m, 'async function main() {\n$&')
  const output = [...example.matchAll(/^\/\/ > (.*\n)/gm)].map(([, line]) => line).join('')
  return { source: `${source}}\nvoid main()\n`, output }
}

try {
  const [{ filename }] = JSON.parse(run('.', 'npm', 'pack', '--json', '--silent', '--pack-destination', project))
  const tarball = join(project, filename)
  execFileSync('npx', ['publint', '--strict', tarball], { stdio: 'inherit' })
  execFileSync('npx', ['attw', '--format', 'table-flipped', tarball], { stdio: 'inherit' })

  writeFileSync(join(project, 'package.json'), '{}')
  const tools = ['typeorm@1', 'sql.js@1', 'tsx@4', '@types/node@20', 'typescript@6', 'typescript-5@npm:typescript@5']
  inProject('npm', 'install', '--ignore-scripts', tarball, ...tools)

  const { source, output } = mainJob()
  for (const file of ['main.cts', 'main.mts']) writeFileSync(join(project, file), source)
  const compilerOptions = {
    strict: true,
    experimentalDecorators: true,
    target: 'es2022',
    module: 'node16',
    types: ['node'],
    outDir: 'built',
  }
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  for (const compiler of ['typescript-5', 'typescript']) {
    execFileSync('node', [`node_modules/${compiler}/bin/tsc`], { cwd: project, stdio: 'inherit' })
  }
  for (const args of [
    ['built/main.cjs'],
    ['built/main.mjs'],
    ['--import', 'tsx', 'main.cts'],
    ['--import', 'tsx', 'main.mts'],
  ]) {
    const printed = inProject('node', ...args)
    if (printed !== output) throw new Error(`node ${args.join(' ')} printed:\n${printed}`)
    console.log(`The main job runs with: node ${args.join(' ')}`)
  }
  inProject('node_modules/.bin/typeorm-bean-validation', '--help')
  inProject('node', '--eval', "require('typeorm-bean-validation/config')")
  inProject('node', '--eval', "require('typeorm-bean-validation/identifiers')")

  const stdin = { contents: "export * from 'typeorm-bean-validation/core'", resolveDir: project }
  const [{ contents }] = buildSync({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    write: false,
  }).outputFiles
  const kilobytes = (bytes) => `${Math.round(bytes.length / 1000)} kB`
  console.log(`/core in a browser: ${kilobytes(contents)} minified, ${kilobytes(gzipSync(contents))} gzipped`)
} finally {
  rmSync(project, { recursive: true })
}
