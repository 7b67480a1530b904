import { DataSource, QueryFailedError, type QueryRunner } from 'typeorm'
import { andThen } from '../support.js'
import { activePlugins } from './active-plugin.js'
import { wrap } from './patch.js'
import { inspectNested } from './writes/builders.js'

// SQLite hands out the same runner every time.
const wrapped = new WeakSet<QueryRunner>()

/** Not `afterQuery`: on TypeORM 0.3, throwing from that is an uncaught exception with some drivers. */
export function hookQueryErrors(): void {
  wrap<DataSource, unknown[], QueryRunner>(DataSource, 'DataSource.createQueryRunner', (dataSource, proceed) => {
    const runner = proceed()
    if (!activePlugins.has(dataSource) || wrapped.has(runner)) return runner
    wrapped.add(runner)
    const query = runner.query.bind(runner) as (...args: unknown[]) => Promise<unknown>
    const rethrow = (error: unknown): never => {
      const translate = activePlugins.get(dataSource)?.translate
      throw translate && error instanceof QueryFailedError ? translate(error as QueryFailedError) : error
    }
    const send = (...args: unknown[]): Promise<unknown> => {
      const plugin = activePlugins.get(dataSource)
      return andThen(plugin && inspectNested(args[1], plugin, runner), () =>
        query(...args).catch(rethrow),
      ) as Promise<unknown>
    }
    return Object.assign(runner, { query: send })
  })
}
