// Follows each guide as a reader would: writes its files, types its commands and compares what they print.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { blocksOf, GUIDES } from '../support/manual.js'
import { createProject, PLAIN_ENV } from '../support/projects.js'

const ADDRESS_IN_GUIDES = 'http://127.0.0.1:3000'

/** What `createProject` has put there already. */
const INSTALLED = ['typeorm-bean-validation', 'typeorm']

class Reader {
  readonly project = createProject('1', ['negotiator'])
  #server: ChildProcess | undefined
  #address = ADDRESS_IN_GUIDES

  /** The first line of a listing names its file. A diff changes the file, and any other listing replaces it. */
  copy({ language, code }: { language: string; code: string }) {
    const [, name, body] = /^\/\/ (\S+)\n(.*)$/s.exec(code)!
    const path = join(this.project.folder, name!)
    this.project.write(name!, language === 'diff' ? patched(readFileSync(path, 'utf8'), body!) : code)
  }

  /** Gives what the command printed. */
  async type(command: string): Promise<string> {
    if (command.startsWith('mkdir ')) return ''
    if (command.startsWith('npm install ')) return this.#install(command.split(' ').slice(2))
    if (command === 'node dist/main.js') return this.#serve()

    const { status, stdout, stderr } = spawnSync('sh', ['-c', command.replace(ADDRESS_IN_GUIDES, this.#address)], {
      cwd: this.project.folder,
      env: { ...PLAIN_ENV, npm_config_offline: 'true', npm_config_update_notifier: 'false', no_proxy: '127.0.0.1' },
      timeout: 120_000,
      encoding: 'utf8',
    })
    // `audit` exits with 1 when it has found rows.
    expect({ command, status, stderr }).toEqual({ command, status: /Found \d+ rows?/.test(stdout) ? 1 : 0, stderr: '' })
    return stdout
  }

  async leave() {
    if (this.#server?.kill()) await once(this.#server, 'exit')
    this.project.remove()
  }

  /** Links the checkout's copies, so that the test needs no registry. A listing can import only what its guide has installed. */
  #install(words: string[]) {
    const modules = join(this.project.folder, 'node_modules')
    for (const name of words.filter((word) => !word.startsWith('-')).map((word) => word.replace(/@\d+$/, ''))) {
      mkdirSync(dirname(join(modules, name)), { recursive: true })
      if (!INSTALLED.includes(name)) this.project.link(name)
      const { bin = {} } = JSON.parse(readFileSync(join(modules, name, 'package.json'), 'utf8'))
      mkdirSync(join(modules, '.bin'), { recursive: true })
      for (const [program, file] of Object.entries<string>(typeof bin === 'string' ? { [name]: bin } : bin))
        symlinkSync(join(modules, name, file), join(modules, '.bin', program))
    }
    return ''
  }

  /** On a free port, which the later commands are then sent to. */
  async #serve() {
    const env = { ...PLAIN_ENV, PORT: '0' }
    const server = (this.#server = spawn(process.execPath, ['dist/main.js'], { cwd: this.project.folder, env }))
    const [output] = await Promise.race([
      once(server.stdout, 'data'),
      once(server.stderr, 'data'),
      once(server, 'exit'),
    ])
    expect(String(output)).toMatch(/^Listening on http:/)
    this.#address = /http:\S+/.exec(String(output))![0]
    return String(output).replace(this.#address, ADDRESS_IN_GUIDES)
  }
}

/** Blank lines separate the changes of a diff. */
function patched(text: string, diff: string) {
  for (const change of diff.trimEnd().split('\n\n')) {
    const without = (mark: string) =>
      change
        .split('\n')
        .flatMap((line) => (line.startsWith(mark) ? [] : line.slice(1)))
        .join('\n')
    expect(text).toContain(without('+'))
    text = text.replace(without('+'), () => without('-'))
  }
  return text
}

const commandsOf = (session: string) =>
  session
    .split(/^\$ /m)
    .slice(1)
    .map((step) => ({ command: step.slice(0, step.indexOf('\n')), shown: step.slice(step.indexOf('\n') + 1) }))

/** A migration's name begins with the time at which it was written. */
const comparable = (output: string) => output.replace(/\d{13}-/g, 'TIME-').trimEnd()

test.each(GUIDES)(
  '%s can be followed, and each command prints what it shows',
  async (page) => {
    const reader = new Reader()
    try {
      for (const block of blocksOf(page)) {
        if (block.language !== 'console') reader.copy(block)
        for (const { command, shown } of block.language === 'console' ? commandsOf(block.code) : []) {
          const printed = await reader.type(command)
          // The guides leave out the long output of npm and of TypeORM's commands.
          if (shown) expect(`${command}\n${comparable(printed)}`).toBe(`${command}\n${comparable(shown)}`)
          // tsx does not check types, and a reader's editor does.
          if (command.startsWith('npx tsx ')) expect(await reader.type('npx tsc --noEmit')).toBe('')
        }
      }
    } finally {
      await reader.leave()
    }
  },
  300_000,
)
