import type { DataSource, QueryFailedError, QueryRunner } from 'typeorm'
import { ConstraintViolationException } from '../engine/violation-exception.js'
import { activePlugins } from './active-plugin.js'
import { typeorm } from './exports.js'
import { type Around, dataSourceOf, onEachRunner, wrap } from './patch.js'
import { notInspected } from './version.js'
import { UNWRITTEN_SQL } from './writes/gate.js'
import { inspectNoted } from './writes/nested-builders.js'

/**
 * Wraps each runner's `query`, to translate errors and to inspect builders that were never executed themselves. A
 * subscriber's `afterQuery` cannot translate errors: with some drivers on TypeORM 0.3, what it throws is an uncaught
 * exception.
 */
const query: Around<QueryRunner> = (runner, proceed, sql, parameters) => {
  const plugin = activePlugins.get(dataSourceOf(runner))
  if (!plugin) return proceed()
  // The placeholder gets this far only if a builder has bypassed its gate, and so its rows have not been inspected.
  if (typeof sql === 'string' && sql.includes(UNWRITTEN_SQL)) return Promise.reject(notInspected(undefined))

  const { inspector, translator, watchStatement } = plugin
  const sendWatched = watchStatement && typeof sql === 'string' ? () => watchStatement(sql, runner, proceed) : proceed
  const send = (): Promise<unknown> => {
    if (!translator) return sendWatched()
    if (typeof sql === 'string') translator.noteStatement?.(sql)
    return sendWatched().catch(async (error: unknown) => {
      // A subscriber's `beforeQuery` may have sent a statement of its own, whose error is translated already.
      const isUntranslated =
        error instanceof typeorm.QueryFailedError && !(error instanceof ConstraintViolationException)
      throw isUntranslated ? await translator.translate(error as QueryFailedError, runner) : error
    })
  }
  return inspectNoted(parameters, inspector, runner)?.then(send) ?? send()
}

export function hookQueryRunners(dataSource: DataSource): void {
  onEachRunner(dataSource, (runner) => wrap(runner, 'query', query))
}
