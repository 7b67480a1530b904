import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

const SOURCE = join(__dirname, '../../src')

function importsOf(file: string) {
  const specifiers = readFileSync(join(SOURCE, file), 'utf8').matchAll(/ from '(\.[^']*)\.js'/g)
  return [...specifiers].map(([, path]) => join(dirname(file), `${path}.ts`))
}

// The linter looks only at the imports that are left at run time.
test('no file imports itself through others, not even for a type', () => {
  const circles: string[] = []
  const finished = new Set<string>()
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(' -> '))
    else if (!finished.has(file)) for (const next of importsOf(file)) visit(next, [...trail, file])
    finished.add(file)
  }
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'))
  for (const file of files) visit(file, [])
  expect(circles).toEqual([])
})
