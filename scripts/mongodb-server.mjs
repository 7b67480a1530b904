// Installs MongoDB from conda-forge and runs it on loopback. Its programs and data go into a folder that the caller removes.
import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** Gives the server's `url` and a function to `stop` it, or nothing where there is no micromamba to install it with. */
export async function startMongoDb(folder) {
  if (spawnSync('micromamba', ['--version']).error) return undefined
  const [programs, data] = [join(folder, 'mongodb'), join(folder, 'mongodb-data')]
  execFileSync('micromamba', ['create', '-qy', '-p', programs, '--override-channels', '-c', 'conda-forge', 'mongodb=8'])
  mkdirSync(data)

  const port = await freePort()
  const options = ['--dbpath', data, '--bind_ip', '127.0.0.1', '--port', String(port), '--nounixsocket']
  const server = spawn(join(programs, 'bin/mongod'), options, { stdio: ['ignore', 'pipe', 'inherit'] })
  const exited = once(server, 'exit')
  await new Promise((resolve, reject) => {
    let lastLine = ''
    createInterface(server.stdout).on('line', (line) => {
      lastLine = line
      if (line.includes('Waiting for connections')) resolve()
    })
    exited.then(() => reject(new Error(`MongoDB did not start: ${lastLine}`)), reject)
  })
  return {
    url: `mongodb://127.0.0.1:${port}`,
    async stop() {
      server.kill()
      await exited
    },
  }
}
