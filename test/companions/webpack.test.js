import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { describe, test } from 'node:test'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import webpack from 'webpack'
import { node } from './support.js'

async function bundle(filename, config) {
  const path = resolve('bundles')
  // Production mode drops unused code, which is the risk. Minifying as well would only take long.
  const defaults = { mode: 'production', optimization: { minimize: false }, performance: false }
  const stats = await promisify(webpack)({ ...defaults, output: { path, filename }, ...config })
  const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true })
  const ours = warnings.filter(({ moduleName }) => moduleName?.includes('typeorm-bean-validation/'))
  assert.deepEqual(
    [...errors, ...ours].map(({ moduleName, message }) => `${moduleName}: ${message.slice(0, 120)}`),
    [],
  )
  return resolve(path, filename)
}

describe('webpack', () => {
  for (const [index, [name, typeorm]] of Object.entries({
    bundled: [],
    'external by its exact name': ['typeorm'],
    'external with its subpaths': [/^typeorm(?:\/|$)/],
  }).entries()) {
    test(`for Node, with TypeORM ${name}`, async () => {
      const file = await bundle(`server-${index}.cjs`, {
        target: 'node',
        entry: './fixtures/server.js',
        externalsType: 'commonjs',
        externals: ['sql.js', ...typeorm],
      })
      const stdout = 'save seats validator\ninsert seats validator\n2 stored\n'
      assert.deepEqual(await node(file), { status: 0, stdout, stderr: '' })
    })
  }

  for (const [index, [name, alias]] of Object.entries({
    'browser build': {},
    shim: { typeorm$: resolve('node_modules/typeorm/typeorm-model-shim.js') },
  }).entries()) {
    test(`for a browser, with the root entry and TypeORM's ${name}`, async () => {
      const file = await bundle(`browser-${index}.js`, {
        target: 'web',
        entry: './fixtures/browser.js',
        resolve: { alias },
      })
      const printed = []
      const page = { console: { log: (line) => printed.push(line) }, TextEncoder, TextDecoder }
      runInNewContext(readFileSync(file, 'utf8'), Object.assign(page, { window: page, self: page }))
      assert.deepEqual(printed, ['seats: must be greater than or equal to 2'])
    })
  }
})
