import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'

/** Whether Node was started with something that compiles TypeScript, decorators included. */
export function canLoadTypeScript(): boolean {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].join(' ')
  return /tsx|ts-node|swc/.test(flags) || Symbol.for('ts-node.register.instance') in process
}

/** The flags that make Node compile TypeScript with what the project has. ts-node is first, as only it emits decorator metadata. */
export function typeScriptFlags(file: string): string[] {
  const require = createRequire(resolve(file))
  const find = (name: string): string | undefined => {
    try {
      return require.resolve(name)
    } catch {
      return undefined
    }
  }
  const tsNode = find('ts-node/register')
  if (tsNode)
    return [
      '--require',
      tsNode,
      ...(isModule(file) ? ['--no-warnings', '--loader', pathToFileURL(find('ts-node/esm')!).href] : []),
    ]
  const tsx = find('tsx')
  if (tsx) return ['--import', pathToFileURL(tsx).href]
  throw new Error(`Loading ${file} needs ts-node or tsx: install one of them, or name the compiled file`)
}

export function isModule(file: string): boolean {
  if (!/\.[jt]s$/.test(file)) return file.endsWith('.mts')
  for (let folder = dirname(resolve(file)); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json')
    if (existsSync(manifest)) return (JSON.parse(readFileSync(manifest, 'utf8')) as { type?: string }).type === 'module'
  }
  return false
}
