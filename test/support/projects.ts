import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'

export const ROOT = join(__dirname, '..', '..')

/** For a child process. In a terminal, Jest sets FORCE_COLOR, and Node warns of that beside NO_COLOR. */
export const PLAIN_ENV = { ...process.env, FORCE_COLOR: undefined, NO_COLOR: '1' }

export function node(args: string[], cwd = ROOT, env: object = {}) {
  return new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) =>
    execFile(process.execPath, args, { cwd, env: { ...PLAIN_ENV, ...env } }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  )
}

/** A user's project, outside the checkout, with the built package and one line of TypeORM. */
export function createProject(line: '1' | '0.3' = '1', tools: string[] = []) {
  const folder = mkdtempSync(join(tmpdir(), 'bean-validation-project-'))
  const write = (name: string, content: string) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  write('package.json', '{}')
  // A copy, since through a link it would find the checkout's TypeORM and not the project's.
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), join(folder, 'node_modules/typeorm-bean-validation', name), { recursive: true })
  const link = (name: string, source = name) =>
    symlinkSync(join(ROOT, 'node_modules', source), join(folder, 'node_modules', name))
  link('typeorm', line === '1' ? 'typeorm' : 'typeorm-0.3')
  for (const tool of ['@eslint-community', ...tools]) link(tool)

  return {
    folder,
    write,
    link,
    node: (args: string[], env?: object) => node(args, folder, env),
    remove: () => rmSync(folder, { recursive: true }),
  }
}
