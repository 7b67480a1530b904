import type { DataSource, EntityMetadata } from 'typeorm'
import { type ActivePlugin, activePlugins } from './active-plugin.js'
import { isSqlite } from './drivers.js'
import { typeorm } from './exports.js'
import { dataSourceOf, oncePer, wrap } from './patch.js'
import { hookQueryRunners } from './query-runners.js'
import { hookSchemaBuilders } from './schema/schema-builder.js'
import { guardMigrations, hadPlugin, isTrial, noteRemovedSubscribers } from './schema/sqlite-migrations.js'
import type { StatementAdapter } from './schema/sqlite-rebuilds.js'
import { subscriberEntriesOf } from './subscriber-entries.js'
import { hookSharedRunners } from './turns/shared-runners.js'
import { hookQueuedCalls } from './turns/sqlite.js'
import { requireNoOldDecorators, requireNoOldSubscriber } from './version-0.1/copies.js'
import { requireSupportedVersion } from './version.js'
import { hookBuilders } from './writes/builder-hooks.js'
import { hookSaves } from './writes/save-hooks.js'

interface Installer {
  /** Whether an entry of `subscribers`, of any form, is meant to be ours. */
  readonly isOurs: (subscriber: unknown) => boolean
  /** Called as each `initialize()` begins. */
  forget(dataSource: DataSource): void
  /**
   * Called once the metadata is built, and before it is used. `subscribers` holds every entry, those that TypeORM has
   * dropped too.
   */
  install(dataSource: DataSource, subscribers: unknown[]): Promise<ActivePlugin | undefined>
  /**
   * Adapts a migration's statement to this SQLite driver. It is not part of the plugin, since TypeORM's CLI runs
   * migrations without that.
   */
  readonly adaptSqliteStatement: StatementAdapter
}

/**
 * Wraps the three methods that show a data source starting. This has to happen as the package is loaded, because
 * TypeORM tells a subscriber nothing about the start. All other wrappers are added once a data source with our
 * subscriber starts.
 */
export function hookTypeOrm(installer: Installer): void {
  if (typeof typeorm.DataSource !== 'function') return
  const pushedEarly = new WeakMap<DataSource, unknown[]>()

  const start = async (dataSource: DataSource): Promise<void> => {
    const subscribers = [
      ...subscriberEntriesOf(dataSource),
      ...(pushedEarly.get(dataSource) ?? []),
      ...dataSource.subscribers,
    ]
    requireNoOldSubscriber(dataSource, subscribers)
    if (subscribers.some(installer.isOurs)) {
      requireSupportedVersion()
      requireNoOldDecorators(dataSource)
    }
    const plugin = await installer.install(dataSource, subscribers)
    if (plugin) await attach(dataSource, plugin)
    if (isSqlite(dataSource) && (plugin ?? (await hadPlugin(dataSource, installer.isOurs))))
      guardMigrations(dataSource, installer.adaptSqliteStatement)
  }

  wrap<DataSource>(typeorm.DataSource.prototype, 'buildMetadatas', async (dataSource, proceed) => {
    // `buildMetadatas` replaces `dataSource.subscribers`, which would lose a subscriber that was pushed onto it
    // earlier.
    if (!pushedEarly.has(dataSource)) pushedEarly.set(dataSource, [...dataSource.subscribers])
    activePlugins.delete(dataSource)
    installer.forget(dataSource)
    await proceed()
    if (!isTrial(dataSource)) await start(dataSource)
  })

  // If a subscriber is found by a glob, this package may be loaded when `buildMetadatas` is already running, too late
  // for the wrapper above. The plugin is then started from the driver's `afterConnect`.
  wrap<EntityMetadata, [], void>(typeorm.EntityMetadata.prototype, 'build', (metadata, proceed) => {
    const dataSource = dataSourceOf(metadata)
    if (!pushedEarly.has(dataSource) && dataSource.subscribers?.some(installer.isOurs)) {
      pushedEarly.set(dataSource, [])
      let started: Promise<void> | undefined
      wrap(dataSource.driver, 'afterConnect', (_, afterConnect) => (started ??= start(dataSource)).then(afterConnect))
    }
    proceed()
  })

  noteRemovedSubscribers()
}

const hookOwnObjects = oncePer((dataSource: DataSource) => {
  hookQueryRunners(dataSource)
  hookSchemaBuilders(dataSource)
})

async function attach(dataSource: DataSource, plugin: ActivePlugin): Promise<void> {
  await hookSaves(dataSource)
  hookBuilders(dataSource)
  hookOwnObjects(dataSource)
  if (plugin.queue) hookQueuedCalls(dataSource)
  if (plugin.runnerTurns) hookSharedRunners(dataSource)
  activePlugins.set(dataSource, plugin)
}
