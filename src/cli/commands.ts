import type { DataSource } from 'typeorm'
import { audit, type AuditOptions } from '../tools/audit.js'
import { explain } from '../tools/explain.js'
import { planMigration } from '../tools/plan-migration.js'
import { writeMigration } from './migration-file.js'
import { formatAudit, formatExplanation, formatPlan } from './reports.js'
import { isModule } from './typescript-loader.js'

interface Request {
  /** The data source's file, and the path that follows the command. */
  readonly file: string
  readonly path: string | undefined
  readonly entity?: string[]
  readonly json?: boolean
  readonly 'page-size'?: string
  readonly samples?: string
  readonly online?: boolean
  readonly check?: boolean
  readonly outputJs?: boolean
  readonly outputTs?: boolean
}

export interface Outcome {
  readonly status: number
  readonly output?: string
}

const print = <T>(result: T, format: (result: T) => string, { json }: Request): string =>
  json ? JSON.stringify(result, undefined, 2) : format(result)

export const COMMANDS = {
  async explain(dataSource, request) {
    return {
      status: 0,
      output: print(await explain(dataSource, { entities: request.entity }), formatExplanation, request),
    }
  },

  async audit(dataSource, request) {
    const numberOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text))
    const options = {
      pageSize: numberOf(request['page-size']),
      samples: numberOf(request.samples),
      entities: request.entity,
    }
    const report = await withProgress((onProgress) => audit(dataSource, { ...options, onProgress }))
    return { status: report.findings.length > 0 ? 1 : 0, output: print(report, formatAudit, request) }
  },

  async migration(dataSource, request) {
    const { file, path, check, online, outputJs, outputTs } = request
    const plan = await planMigration(dataSource, { online })
    const isPending = plan.up.length > 0
    // A project whose data source is JavaScript may have nothing to compile TypeScript with.
    const isTyped = outputTs || (/\.[cm]?ts$/.test(file) && !outputJs)
    const language = isTyped ? 'ts' : isModule(`${path}.js`) ? 'module' : 'commonjs'
    const written = isPending && !check ? writeMigration(path!, plan, language) : undefined
    const lacksRules = isPending || plan.waiting.length > 0
    const output = print({ ...plan, file: written }, (result) => formatPlan(result, !!online), request)
    return { status: check && lacksRules ? 1 : 0, output }
  },
} satisfies Record<string, (dataSource: DataSource, request: Request) => Promise<Outcome>>

async function withProgress<T>(work: (onProgress: AuditOptions['onProgress']) => Promise<T>): Promise<T> {
  const show = (text: string): void => void (process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`))
  try {
    return await work(({ entity, rows }) => show(`${entity}: ${rows.toLocaleString('en')} rows`))
  } finally {
    show('')
  }
}
