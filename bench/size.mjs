import { execFileSync } from 'node:child_process'
import { gzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { ratio } from './measure.mjs'

const STARTS = 21

const LOAD = `
  const time = (name) => { const start = performance.now(); require(name); return performance.now() - start }
  const theirs = time('typeorm')
  console.log(time('typeorm-bean-validation') / theirs)`

export function measureSize() {
  const contents = "export { NotNull, Size, validate } from 'typeorm-bean-validation/core'"
  const sizeFor = (platform) => {
    // Not the checkout's paths, which lead to the source.
    const options = { tsconfigRaw: '{}', bundle: true, minify: true, format: 'esm', platform, write: false }
    const [{ contents: bytes }] = buildSync({ stdin: { contents, resolveDir: '.' }, ...options }).outputFiles
    return `${(bytes.length / 1000).toFixed(1)} kB (${(gzipSync(bytes).length / 1000).toFixed(1)} kB gzipped)`
  }
  console.log(`\nNotNull, Size and validate from /core, minified: ${sizeFor('browser')}; for Node ${sizeFor('node')}`)

  const ratios = Array.from({ length: STARTS }, () => Number(execFileSync(process.execPath, ['--eval', LOAD]))).sort(
    (a, b) => a - b,
  )
  console.log(`Loading the root entry, against loading TypeORM: ${ratio(ratios[STARTS >> 1], 1)}`)
}
