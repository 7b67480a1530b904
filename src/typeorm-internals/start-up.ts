import { DataSource, type EntityMetadata } from 'typeorm'
import { isList, isObject } from '../support.js'
import { hookBuilders } from './writes/builders.js'
import { hookCheckSynchronisation } from './schema/check-synchronisation.js'
import { ConnectionMetadataBuilder } from './classes.js'
import { type ActivePlugin, activePlugins } from './active-plugin.js'
import { hookPause } from './writes/builder-pause.js'
import { dataSourceOf, requireInternals, wrap } from './patch.js'
import { hookQueryErrors } from './query-errors.js'
import { hookSaves, probeSaves } from './writes/saves.js'
import { hookSqliteMigrations } from './schema/sqlite-migrations.js'
import { hookQueuedCalls } from './sqlite-queue/hooks.js'

export interface Installer {
  /** Whether an entry of `subscribers`, of any form, is meant to be ours. */
  isOurs(subscriber: unknown): boolean
  /**
   * Called at each `initialize()`, once the metadata is built and before it is used. `registered` holds our entries,
   * those that TypeORM has dropped too.
   */
  install(dataSource: DataSource, metadatas: EntityMetadata[], registered: unknown[]): Promise<ActivePlugin | undefined>
}

/** Wraps TypeORM's prototypes, once for the process. The options form of `subscribers` gives no other way in. */
export function hookTypeOrm(installer: Installer): void {
  const pushedEarly = new WeakMap<DataSource, unknown[]>()
  const everRegistered = new WeakSet<DataSource>()

  // `initialize()` replaces the array, so what was pushed onto it beforehand would be lost.
  wrap<object>(ConnectionMetadataBuilder, 'ConnectionMetadataBuilder.buildSubscribers', (builder, proceed) => {
    const dataSource = dataSourceOf(builder)
    if (!pushedEarly.has(dataSource)) pushedEarly.set(dataSource, [...dataSource.subscribers])
    return proceed()
  })

  // Later than `buildMetadatas` begins, because a subscriber that is found by a glob loads this package only then.
  wrap<object>(
    ConnectionMetadataBuilder,
    'ConnectionMetadataBuilder.buildEntityMetadatas',
    async (builder, proceed) => {
      const metadatas = (await proceed()) as EntityMetadata[]
      const dataSource = dataSourceOf(builder)
      const candidates = [...entriesOf(dataSource), ...(pushedEarly.get(dataSource) ?? []), ...dataSource.subscribers]
      const registered = candidates.filter((entry) => installer.isOurs(entry))
      activePlugins.delete(dataSource)
      if (registered.length > 0) {
        requireInternals()
        await probeSaves(dataSource)
        everRegistered.add(dataSource)
      }
      const plugin = await installer.install(dataSource, metadatas, registered)
      if (plugin) activePlugins.set(dataSource, plugin)
      return metadatas
    },
  )

  // The CLI empties `subscribers` before it runs or reverts migrations. A glob may have led to ours.
  wrap<DataSource, unknown[], unknown>(DataSource, 'DataSource.setOptions', (dataSource, proceed) => {
    if (entriesOf(dataSource).some((entry) => typeof entry === 'string' || installer.isOurs(entry))) {
      everRegistered.add(dataSource)
    }
    return proceed()
  })

  hookSaves()
  hookBuilders()
  hookPause()
  hookQueuedCalls()
  hookQueryErrors()
  hookCheckSynchronisation()
  hookSqliteMigrations((dataSource) => everRegistered.has(dataSource))
}

function entriesOf({ options }: DataSource): unknown[] {
  const { subscribers = [] } = options
  return isList(subscribers) ? subscribers.flat() : isObject(subscribers) ? Object.values(subscribers) : []
}
