import type { DataSource, QueryFailedError, QueryRunner } from 'typeorm'
import { activePlugins } from './active-plugin.js'
import { typeorm } from './exports.js'
import { type Around, dataSourceOf, onEachRunner, wrap } from './patch.js'
import { hookBroadcaster } from './writes/builder-pause.js'
import { inspectNested } from './writes/builders.js'

/** Not `afterQuery`: on TypeORM 0.3, throwing from that is an uncaught exception with some drivers. */
const query: Around<QueryRunner> = (runner, proceed, _, parameters) => {
  const plugin = activePlugins.get(dataSourceOf(runner))
  if (!plugin) return proceed()
  const sent = inspectNested(parameters, plugin, runner)?.then(proceed) ?? proceed()
  const { translate } = plugin
  if (!translate) return sent
  return sent.catch(async (error: unknown) => {
    throw error instanceof typeorm.QueryFailedError ? await translate(error as QueryFailedError, runner) : error
  })
}

export function hookQueryRunners(dataSource: DataSource): void {
  onEachRunner(dataSource, (runner) => {
    wrap(runner, 'query', query)
    hookBroadcaster(runner)
  })
}
