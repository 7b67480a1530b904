import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { describe, test } from 'node:test'

const require = createRequire(import.meta.url)
const ts = require('typescript')

const entries = Object.keys(require('typeorm-bean-validation/package.json').exports).filter(
  (entry) => !entry.endsWith('.json'),
)
const sourceWith = (imported) => `
  ${imported.map((entry, i) => `export * as entry${i} from 'typeorm-bean-validation${entry.slice(1)}'`).join('\n')}
  import { Column, DataSource, Entity } from 'typeorm'
  import { beanValidation, Min, validate } from 'typeorm-bean-validation'

  @Entity() class Car { @Column('int') @Min(2) seats!: number }
  new DataSource({ type: 'sqljs', entities: [Car], subscribers: [beanValidation()] })
  export const messages: string[] = validate(new Car()).map(({ message }) => message)
  // @ts-expect-error The options have not become \`any\`.
  beanValidation({ mode: 'sometimes' })
`

describe(`TypeScript ${ts.version}`, () => {
  for (const [file, module, moduleResolution, without] of [
    ['entries.ts', 'commonjs', 'node10'],
    // NestJS 12 is ESM only, and so this compiler lets no CommonJS file import it here.
    ['entries.cts', 'node16', 'node16', './nestjs'],
    ['entries.mts', 'node16', 'node16'],
    ['entries.ts', 'esnext', 'bundler'],
  ]) {
    test(`compiles our declarations from ${file}, resolved as ${moduleResolution}`, () => {
      writeFileSync(file, sourceWith(entries.filter((entry) => entry !== without)))
      const settings = {
        module,
        moduleResolution,
        target: 'es2022',
        strict: true,
        experimentalDecorators: true,
        types: ['node'],
      }
      const program = ts.createProgram([file], ts.convertCompilerOptionsFromJson(settings, '.').options)
      // `skipLibCheck` would pass over our declarations along with those of other packages.
      const ours = program
        .getSourceFiles()
        .filter(({ fileName }) => fileName === file || fileName.includes('node_modules/typeorm-bean-validation/'))
      assert.ok(ours.length > entries.length)
      const errors = [
        ...program.getOptionsDiagnostics(),
        ...ours.flatMap((source) => [
          ...program.getSyntacticDiagnostics(source),
          ...program.getSemanticDiagnostics(source),
        ]),
      ]
      assert.equal(ts.formatDiagnostics(errors, ts.createCompilerHost({})), '')
    })
  }
})
