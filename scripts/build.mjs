// Node gets CommonJS, and bundlers ES modules. So does an `import` of /nestjs, as Jest cannot `require` NestJS 12.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const compile = (...flags) =>
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json', ...flags], { stdio: 'inherit' })

rmSync('dist', { recursive: true, force: true })
compile()
compile('--outDir', 'dist/esm', '--module', 'preserve', '--moduleResolution', 'bundler', '--noCheck')

// An ES module cannot be loaded on demand without waiting.
writeFileSync('dist/esm/locales-on-demand.js', "export { locales } from './locales.js'\n")

// In a browser, nothing of Node and none of TypeORM's own files may be reached.
const browser = { './platform.js': './platform.browser.js', './typeorm-internals/writes/persistence-files.cjs': false }
// These may hook into TypeORM or start a program. A bundler may leave out any other module that goes unused.
const sideEffects = ['./index.js', './lifecycle/**', './typeorm-internals/**', './cli/**']
for (const [build, type] of [
  ['cjs', 'commonjs'],
  ['esm', 'module'],
]) {
  writeFileSync(`dist/${build}/package.json`, `${JSON.stringify({ type, browser, sideEffects }, undefined, 2)}\n`)
}
chmodSync('dist/cjs/cli/main.js', 0o755)
