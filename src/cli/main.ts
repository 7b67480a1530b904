#!/usr/bin/env node
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import type { AuditOptions } from '../tools/audit.js'
import { formatAudit, formatExplanation, printable } from './reports.js'
import { canLoadTypeScript, typeScriptFlags } from './typescript-loader.js'

const HELP = `Usage: typeorm-bean-validation <command> -d <file> [options]

Commands:
  explain   List every constraint, where it is enforced, and its SQL
  audit     Find the stored rows that break a constraint

Neither changes the database, whatever the data source says.

Options:
  -d, --dataSource <file>   The file that exports the DataSource, as for TypeORM's CLI
      --json                Print JSON
      --page-size <n>       audit: rows per query (1000)
      --samples <n>         audit: ids to show for each rule (5)
  -h, --help                Print this help

Exit status: 0 on success, 1 if audit found rows, 2 on an error.`

const OPTIONS = {
  dataSource: { type: 'string', short: 'd' },
  json: { type: 'boolean' },
  'page-size': { type: 'string' },
  samples: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const

interface Outcome {
  readonly status: number
  readonly output?: string
}

async function run(args: string[]): Promise<Outcome> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true })
  const { dataSource: file, json } = values
  const command = positionals.join(' ')
  if (values.help) return { status: 0, output: HELP }
  if (command !== 'explain' && command !== 'audit') {
    throw new Error(
      `${command ? `There is no command "${command}"` : 'Name a command'}. Choices: explain, audit. See --help`,
    )
  }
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
  const { audit, explain } = await import('../index.js')
  const { loadDataSourceFile } = await import('../typeorm-internals/data-source-file.js')
  const dataSource = await loadDataSourceFile(resolve(file))
  // A query log would mix with the report, and show the rows' keys.
  dataSource.setOptions({ logger: 'advanced-console', logging: false })
  const print = <T>(result: T, format: (result: T) => string): string =>
    json ? JSON.stringify(result, undefined, 2) : format(result)
  if (command === 'explain') return { status: 0, output: print(await explain(dataSource), formatExplanation) }

  const numberOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text))
  const options = { pageSize: numberOf(values['page-size']), samples: numberOf(values.samples) }
  const report = await withProgress((onProgress) => audit(dataSource, { ...options, onProgress }))
  return { status: report.findings.length > 0 ? 1 : 0, output: print(report, formatAudit) }
}

async function withProgress<T>(work: (onProgress: AuditOptions['onProgress']) => Promise<T>): Promise<T> {
  const show = (text: string): void => void (process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`))
  try {
    return await work(({ entity, rows }) => show(`${entity}: ${rows.toLocaleString('en')} rows`))
  } finally {
    show('')
  }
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
