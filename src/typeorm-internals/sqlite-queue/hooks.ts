import { DataSource, EntityManager } from 'typeorm'
import { activePlugins } from '../active-plugin.js'
import { EntityPersistExecutor } from '../classes.js'
import { dataSourceOf, wrap } from '../patch.js'
import { type BoundBuilder, WRITE_BUILDERS } from '../writes/builders.js'

type Proceed = () => Promise<unknown>

function queued(dataSource: DataSource, proceed: Proceed, hasCallback = false): Promise<unknown> {
  const plugin = activePlugins.get(dataSource)
  if (!plugin?.queue) return proceed()
  return plugin.queue.run(proceed, hasCallback || plugin.mayWriteWithinWrites || dataSource.subscribers.length > 1)
}

/** Sends every call that can write, or can roll back, through its data source's queue if it has one. */
export function hookQueuedCalls(): void {
  const byHolder = (holder: object, proceed: Proceed): Promise<unknown> => queued(dataSourceOf(holder), proceed)
  wrap(EntityPersistExecutor, 'EntityPersistExecutor.execute', byHolder)
  wrap(EntityManager, 'EntityManager.clear', byHolder)
  wrap<object>(EntityManager, 'EntityManager.transaction', (manager, proceed) =>
    queued(dataSourceOf(manager), proceed, true),
  )
  wrap<DataSource>(DataSource, 'DataSource.query', (dataSource, proceed) => queued(dataSource, proceed))
  for (const [name, type] of Object.entries(WRITE_BUILDERS)) {
    wrap<BoundBuilder>(type, `${name}.execute`, (builder, proceed) => {
      const isStepOfSave = !builder.expressionMap.callListeners && builder.queryRunner !== undefined
      return isStepOfSave ? proceed() : byHolder(builder, proceed)
    })
  }
}
