#!/usr/bin/env node
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import type { Outcome } from './commands.js'
import { printable } from './reports.js'
import { canLoadTypeScript, typeScriptFlags } from './typescript-loader.js'

const HELP = `Usage: typeorm-bean-validation <command> -d <file> [options]

Commands:
  explain            List every constraint, where it is enforced, and its SQL
  audit              Find the stored rows that break a constraint
  migration <path>   Write a migration that holds our rules and nothing else

None changes the database, whatever the data source says.

Options:
  -d, --dataSource <file>   The file that exports the DataSource, as for TypeORM's CLI
      --json                Print JSON
  -e, --entity <name>       explain, audit: only this entity. May be repeated
      --page-size <n>       audit: rows per query
      --samples <n>         audit: ids to show for each rule (5)
      --online              migration: on PostgreSQL, let writes go on meanwhile
      --check               migration: write nothing, and fail if the database lacks a rule, or has a former one
  -o, --outputJs            migration: write JavaScript, as is done for a JavaScript data source
      --outputTs            migration: write TypeScript, also for a data source that has been compiled
  -h, --help                Print this help

Exit status: 0 on success, 1 if audit found rows or --check a difference, 2 on an error.`

const OPTIONS = {
  dataSource: { type: 'string', short: 'd' },
  json: { type: 'boolean' },
  'page-size': { type: 'string' },
  samples: { type: 'string' },
  entity: { type: 'string', short: 'e', multiple: true },
  online: { type: 'boolean' },
  check: { type: 'boolean' },
  outputJs: { type: 'boolean', short: 'o' },
  outputTs: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const

async function run(args: string[]): Promise<Outcome> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true })
  const { dataSource: file } = values
  const path = positionals[0] === 'migration' ? positionals.splice(1, 1)[0] : undefined
  const command = positionals.join(' ')
  if (values.help) return { status: 0, output: HELP }
  if (command !== 'explain' && command !== 'audit' && command !== 'migration') {
    throw new Error(
      `${command ? `There is no command "${command}"` : 'Name a command'}. Choices: explain, audit, migration. See --help`,
    )
  }
  if (command === 'migration' && path === undefined && !values.check)
    throw new Error('Name the migration, as in: migration migrations/AdoptRules')
  if (command === 'migration' && values.entity)
    throw new Error('A migration covers every entity, so it takes no --entity')
  if (values.outputJs && values.outputTs) throw new Error('Choose either --outputJs or --outputTs')
  if (file === undefined) throw new Error('Name the data source with -d, as in -d ormconfig.ts')
  if (!existsSync(file)) throw new Error(`There is no file ${resolve(file)}`)
  if (/\.[cm]?ts$/.test(file) && !canLoadTypeScript()) {
    const child = spawnSync(
      process.execPath,
      [...process.execArgv, ...typeScriptFlags(file), process.argv[1]!, ...args],
      { stdio: 'inherit' },
    )
    return { status: child.status ?? 2 }
  }

  // Loaded here, so that a missing or unsupported TypeORM exits with 2 like any other error, and not as a finding would.
  await import('../index.js')
  const { COMMANDS } = await import('./commands.js')
  const { loadDataSourceFile } = await import('../typeorm-internals/data-source-file.js')
  const dataSource = await loadDataSourceFile(resolve(file))
  // A query log would mix with the report, and show the rows' keys.
  dataSource.setOptions({ logger: 'advanced-console', logging: false })
  return COMMANDS[command](dataSource, { ...values, file, path })
}

/** A refused connection comes as an `AggregateError` with no message, one error for each address tried. */
function reasonFor(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return reasonFor(error.errors[0])
  const [line = ''] = (error instanceof Error ? error.message : String(error)).split('\n')
  const isNetwork = /^(?:connect|getaddrinfo) E[A-Z]/.test(line)
  return printable(isNetwork ? `Cannot reach the database: ${line}` : line)
}

/** The data source's file may have opened handles of its own, which would keep the process alive. */
function finish(stream: NodeJS.WriteStream, { status, output }: Outcome): void {
  stream.write(output === undefined ? '' : `${output}\n`, () => process.exit(status))
}

run(process.argv.slice(2)).then(
  (outcome) => finish(process.stdout, outcome),
  (error: unknown) => finish(process.stderr, { status: 2, output: `typeorm-bean-validation: ${reasonFor(error)}` }),
)
