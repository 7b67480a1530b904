import { existsSync } from 'node:fs'
import { join, posix } from 'node:path'
import { blocksOf, GUIDES, PAGES, proseOf, read } from '../support/manual.js'
import { createProject, ROOT } from '../support/projects.js'

const EXAMPLES = PAGES.filter((page) => !GUIDES.includes(page)).flatMap((page) =>
  blocksOf(page)
    .filter(({ language }) => language === 'ts')
    .map(({ code }, i) => ({
      name: `${page}.${i + 1}`,
      code,
      printed: [...code.matchAll(/^\s*\/\/ > (.*)$/gm)].map((match) => `${match[1]}\n`).join(''),
    })),
)

const project = createProject('1', [
  'tsx',
  'typescript',
  '@types',
  '@nestjs',
  '@standard-schema',
  'class-transformer',
  'class-validator',
  'decimal.js',
  'negotiator',
  'reflect-metadata',
  'rxjs',
])
afterAll(() => project.remove())

let compilation: object
beforeAll(async () => {
  const compilerOptions = {
    strict: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    useDefineForClassFields: false,
    target: 'es2022',
    module: 'nodenext',
    types: ['node'],
    skipLibCheck: true,
    declaration: true,
    rootDir: '.',
    outDir: 'built',
  }
  project.write('package.json', '{ "type": "module" }')
  project.write('tsconfig.json', JSON.stringify({ compilerOptions }))
  project.write('declarations.ts', read('test/types/declarations.ts'))
  for (const { name, code } of EXAMPLES) project.write(`${name}.ts`, code)
  compilation = await project.node(['node_modules/typescript/bin/tsc'])
})

test('the code in the manual compiles against the built package, and so do the type tests', () => {
  expect(compilation).toEqual({ status: 0, stdout: '', stderr: '' })
})

// Readers use both compilers, and only tsc records the types of properties and parameters, which NestJS needs.
describe.each(EXAMPLES.filter(({ printed }) => printed))('$name prints what its `// > ` lines say', (example) => {
  const success = { status: 0, stdout: example.printed, stderr: '' }

  test('under tsc', async () => {
    expect(await project.node([`built/${example.name}.js`])).toEqual(success)
  })

  if (example.code.includes('@nestjs/')) return
  test('under tsx', async () => {
    expect(await project.node(['--import', 'tsx', `${example.name}.ts`])).toEqual(success)
  })
})

describe('links', () => {
  /** npm packs these whatever `files` says. */
  const ALWAYS_PACKED = ['README.md', 'LICENSE']
  const packed: string[] = [...JSON.parse(read('package.json')).files, ...ALWAYS_PACKED]

  /** As GitHub and npm make them. */
  const anchorsOf = (page: string) =>
    [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
      heading!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )

  const linksOf = (page: string) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
      file: path ? posix.join(posix.dirname(page), path) : page,
      anchor,
    }))

  test.each(PAGES)('those in %s lead to a file in the package, and to a heading in it', (page) => {
    const broken = linksOf(page).filter(
      ({ file, anchor }) =>
        !packed.includes(file.split('/')[0]!) ||
        !existsSync(join(ROOT, file)) ||
        (anchor !== undefined && !anchorsOf(file).includes(anchor)),
    )
    expect(broken).toEqual([])
  })

  test('the README leads to every page', () => {
    const listed = linksOf('README.md').map(({ file }) => file)
    expect(PAGES.filter((page) => page !== 'README.md' && !listed.includes(page))).toEqual([])
  })
})
