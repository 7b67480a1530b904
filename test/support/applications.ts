import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { createProject, ROOT } from './projects.js'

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
    project = createProject('1', ['@nestjs', '@types', 'rxjs', 'negotiator', 'class-validator'])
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
  return { send, details, printed }
}
