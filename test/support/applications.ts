import { type ChildProcess, execFileSync, spawn } from 'node:child_process'
import { cpSync, writeFileSync } from 'node:fs'
import { once } from 'node:events'
import { join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { createProject, ROOT } from './projects.js'

/** Compiles the NestJS example as its users would, or another `main.ts` with its settings. Gives the arguments that run it. */
export function compile(folder: string, source?: string): string[] {
  cpSync(join(ROOT, 'examples/nestjs', source ? 'tsconfig.json' : ''), join(folder, source ? 'tsconfig.json' : ''), {
    recursive: true,
  })
  if (source) writeFileSync(join(folder, 'main.ts'), source)
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', folder, '--noCheck'])
  return [join(folder, 'dist/main.js')]
}

export const pointersOf = ({ body }: any) => body.errors.map(({ pointer, code }: any) => `${pointer} ${code}`)

/** Runs an application for the tests of the enclosing block. `folder` is a project that has the built package. */
export function serve(argumentsFor: (folder: string) => string[]) {
  let child: ChildProcess
  let project: ReturnType<typeof createProject>
  let url: string
  let output = ''

  const printed = async (pattern: RegExp): Promise<RegExpExecArray> => {
    for (let waited = 0; waited < 60_000 && child.exitCode === null; waited += 20) {
      const match = pattern.exec(output)
      if (match) return match
      await new Promise((resolve) => setTimeout(resolve, 20))
    }
    throw new Error(`The application did not print ${pattern}:\n${output}`)
  }

  beforeAll(async () => {
    project = createProject('1', ['@nestjs', '@types', 'rxjs', 'negotiator', 'class-validator', 'class-transformer'])
    child = spawn(process.execPath, argumentsFor(project.folder), { cwd: ROOT, env: { ...process.env, PORT: '0' } })
    for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (chunk) => (output += chunk))
    url = (await printed(/Listening on (\S+)\n/))[1]!
  })
  afterAll(async () => {
    if (child?.kill()) await once(child, 'exit')
    project.remove()
  })

  /** Text is sent as it is. */
  const send = async (path: string, body?: unknown, language = '', method = body === undefined ? 'GET' : 'POST') => {
    const response = await fetch(url + path, {
      method,
      headers: { 'content-type': 'application/json', 'accept-language': language },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    })
    return { status: response.status, type: response.headers.get('content-type'), body: (await response.json()) as any }
  }
  const details = async (...request: Parameters<typeof send>) =>
    (await send(...request)).body.errors.map(({ detail }: any) => detail)
  /** The status and body of an answer to anything that `fetch` can send. */
  const request = async (path: string, init?: RequestInit) => {
    const response = await fetch(url + path, init)
    return { status: response.status, body: (await response.json()) as any }
  }
  /** Once the last request has been answered, and so with all that it made the application print. */
  const linesPrinted = async (pattern: RegExp) => {
    await new Promise((resolve) => setTimeout(resolve, 200))
    return stripVTControlCharacters(output)
      .split('\n')
      .flatMap((line) => pattern.exec(line)?.[1] ?? [])
  }
  return { send, request, details, printed, warnings: () => linesPrinted(/(?:WARN \[\w+\] |^(?=No write checks))(.+)/) }
}
