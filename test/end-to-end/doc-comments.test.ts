// What an editor shows: the doc comments of the built declarations.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { createProject, ROOT } from '../support/projects.js'

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const ENTRIES = Object.entries<{ types?: string }>(manifest.exports).flatMap(([path, { types }]) =>
  types ? [{ specifier: `typeorm-bean-validation${path.slice(1)}`, file: join(ROOT, types) }] : [],
)
const program = ts.createProgram(
  ENTRIES.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, types: [] },
)
const checker = program.getTypeChecker()

const EXPORTS = ENTRIES.flatMap(({ specifier, file }) =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!).map((exported) => ({
    specifier,
    name: exported.name,
    symbol: exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported,
  })),
)

const commentOf = (symbol: ts.Symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker))
const isOurs = (symbol: ts.Symbol) =>
  symbol.declarations?.some((node) => node.getSourceFile().fileName.startsWith(join(ROOT, 'dist')))

function membersOf(symbol: ts.Symbol) {
  if (!(symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface))) return []
  const members = checker.getDeclaredTypeOfSymbol(symbol).getProperties()
  return members.filter((member) => isOurs(member) && /^[a-z~]/i.test(member.name))
}

const examplesOf = (symbol: ts.Symbol) =>
  [...commentOf(symbol).matchAll(/^```ts\n(.*?)^```$/gms)].map((match) => match[1]!)

test('every export has a doc comment, and so has each member of an exported class or interface', () => {
  const undocumented = EXPORTS.flatMap(({ name, symbol }) => [
    ...(commentOf(symbol) ? [] : [name]),
    ...membersOf(symbol).flatMap((member) => (commentOf(member) ? [] : [`${name}.${member.name}`])),
  ])
  expect([...new Set(undocumented)]).toEqual([])
})

// TypeScript takes an `@` after a space for the start of a tag, even in an example, and ends the comment's text there.
test('no doc comment is cut short by a decorator', () => {
  const KNOWN_TAGS = ['deprecated', 'param', 'returns', 'throws']
  const strayTags = EXPORTS.flatMap(({ name, symbol }) =>
    [symbol, ...membersOf(symbol)]
      .flatMap((documented) => documented.getJsDocTags(checker))
      .flatMap((tag) => (KNOWN_TAGS.includes(tag.name) ? [] : `${name}: @${tag.name}`)),
  )
  expect([...new Set(strayTags)]).toEqual([])
})

test('the examples in the doc comments compile', async () => {
  // An example leaves out its imports, and may use a data source and its manager without making them.
  const specifierOf = new Map(EXPORTS.toReversed().map(({ name, specifier }) => [name, specifier]))
  const preamble = [
    ...[...specifierOf].map(([name, specifier]) => `import { ${name} } from '${specifier}'`),
    "import type { INestApplication } from '@nestjs/common'",
    "import { DataSource } from 'typeorm'",
    'declare const app: INestApplication, dataSource: DataSource, manager: DataSource["manager"]',
  ]
  const examples = new Set(EXPORTS.flatMap(({ symbol }) => [symbol, ...membersOf(symbol)].flatMap(examplesOf)))
  expect(examples.size).toBeGreaterThan(0)

  const project = createProject('1', ['typescript', '@types', '@nestjs', 'class-validator'])
  try {
    const compilerOptions = {
      strict: true,
      experimentalDecorators: true,
      target: 'es2022',
      module: 'nodenext',
      types: ['node'],
      skipLibCheck: true,
      noEmit: true,
    }
    const functions = [...examples].map((code, i) => `async function example${i}() {\n${code}}`)
    project.write('tsconfig.json', JSON.stringify({ compilerOptions }))
    project.write('examples.mts', [...preamble, ...functions].join('\n'))
    const result = await project.node(['node_modules/typescript/bin/tsc', '--pretty'])
    expect(result).toEqual({ status: 0, stdout: '', stderr: '' })
  } finally {
    project.remove()
  }
})
