// Node gets CommonJS, and bundlers ES modules. So does an `import` of /nestjs, as Jest cannot `require` NestJS 12.
import { execFileSync } from 'node:child_process'
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { posix } from 'node:path'
import { rollup } from 'rollup'
import ts from 'typescript'

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const compile = (...flags) =>
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json', ...flags], { stdio: 'inherit' })

rmSync('dist', { recursive: true, force: true })
compile()
compile('--outDir', 'dist/esm', '--module', 'preserve', '--moduleResolution', 'bundler', '--noCheck')

// Most of the time that Node takes to load a package goes into finding its files, so it gets a few large ones.
const ENTRIES = ['index', 'core', 'locales', 'identifiers', 'config', 'nestjs', 'class-validator', 'cli/main']
const translations = readdirSync('src/messages/locales').map((file) => `messages/locales/${file.slice(0, -3)}`)
// These stay files of their own: translations are loaded on demand, and a browser has another platform.
const input = [...ENTRIES, ...translations, 'platform', 'shared'].map((name) => [name, `dist/esm/${name}.js`])
const bundle = await rollup({
  input: Object.fromEntries(input),
  external: (id) => id.endsWith('.cjs') || !/^(?:\.|\/|dist\/)/.test(id),
  treeshake: false,
  onwarn(warning) {
    // TypeScript's helper for decorators looks for itself on `this`.
    if (warning.code !== 'THIS_IS_UNDEFINED') throw new Error(warning.message)
  },
})
for (const file of readdirSync('dist/cjs', { recursive: true })) {
  if (file.endsWith('.js') && file !== 'platform.browser.js') rmSync(`dist/cjs/${file}`)
}
// Node reads a file sooner if it has no comments, and nothing but ASCII.
const quickToRead = (code) =>
  ts
    .transpile(code, { removeComments: true, target: ts.ScriptTarget.ESNext, module: ts.ModuleKind.Preserve })
    .replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
await bundle.write({
  dir: 'dist/cjs',
  format: 'cjs',
  exports: 'named',
  esModule: true,
  interop: 'auto',
  generatedCode: 'es2015',
  minifyInternalExports: false,
  hoistTransitiveImports: false,
  chunkFileNames: 'part-[name].js',
  plugins: [{ name: 'quick to read', renderChunk: quickToRead }],
})

// An `import` of /nestjs gets the declarations in dist/esm, while the other entries get those in dist/cjs. Its imports are
// pointed at dist/cjs, so that TypeScript sees each of our types once, and the pipe takes a validator from the root entry.
for (const file of readdirSync('dist/esm/integrations/nestjs').filter((name) => name.endsWith('.d.ts'))) {
  const path = `dist/esm/integrations/nestjs/${file}`
  const inCommonJs = (_, specifier) => `from '../../../cjs/${posix.join('integrations/nestjs', specifier)}'`
  writeFileSync(path, readFileSync(path, 'utf8').replace(/from '(\.\.\/[^']+)'/g, inCommonJs))
}

// An ES module cannot be loaded on demand without waiting.
writeFileSync('dist/esm/locales-on-demand.js', "export { locales } from './locales.js'\n")

// In a browser, nothing of Node and none of TypeORM's own files may be reached.
const browser = { './platform.js': './platform.browser.js', './typeorm-internals/writes/persistence-files.cjs': false }
// These may hook into TypeORM or start a program. A bundler may leave out any other module that goes unused.
const sideEffects = ['./index.js', './lifecycle/**', './typeorm-internals/**', './cli/**']
const describe = (build, fields) =>
  writeFileSync(`dist/${build}/package.json`, `${JSON.stringify(fields, undefined, 2)}\n`)
describe('cjs', { type: 'commonjs', browser })
const withoutGenerators = {
  './engine/generators.js': './engine/generators.browser.js',
  './parsing/quick-reading.js': './parsing/quick-reading.browser.js',
}
describe('esm', { type: 'module', browser: { ...browser, ...withoutGenerators }, sideEffects })
chmodSync('dist/cjs/cli/main.js', 0o755)
