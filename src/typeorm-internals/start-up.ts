import type { DataSource, EntityMetadata } from 'typeorm'
import { isList, isObject } from '../support.js'
import { type ActivePlugin, activePlugins } from './active-plugin.js'
import { typeorm } from './exports.js'
import { dataSourceOf, oncePer, wrap } from './patch.js'
import { hookQueryRunners } from './query-runners.js'
import { hookSchemaBuilders } from './schema/schema-builder.js'
import { guardMigrations, isSqlite } from './schema/sqlite-migrations.js'
import { hookQueuedCalls } from './sqlite-queue/hooks.js'
import { hookBuilders } from './writes/builders.js'
import { hookSaves } from './writes/saves.js'

export interface Installer {
  /** Whether an entry of `subscribers`, of any form, is meant to be ours. */
  isOurs(subscriber: unknown): boolean
  /** Whether an entity has decorators of ours. */
  isDecorated(metadata: EntityMetadata): boolean
  /** Called as each `initialize()` begins. */
  forget(dataSource: DataSource): void
  /**
   * Called once the metadata is built, and before it is used. `subscribers` holds every entry, those that TypeORM has
   * dropped too.
   */
  install(dataSource: DataSource, subscribers: unknown[]): Promise<ActivePlugin | undefined>
}

/**
 * Wraps the three methods by which a data source can be seen to start. The options form of `subscribers` gives no other
 * way in. Everything else waits for one that has the plugin.
 */
export function hookTypeOrm(installer: Installer): void {
  if (typeof typeorm.DataSource !== 'function') return
  const pushedEarly = new WeakMap<DataSource, unknown[]>()
  const replaced = new WeakMap<DataSource, unknown[]>()

  const start = async (dataSource: DataSource): Promise<void> => {
    const subscribers = [...entriesOf(dataSource), ...(pushedEarly.get(dataSource) ?? []), ...dataSource.subscribers]
    const plugin = await installer.install(dataSource, subscribers)
    if (plugin) await attach(dataSource, plugin)
    if (plugin ?? (await hadPlugin(dataSource, replaced.get(dataSource) ?? [], installer))) guardMigrations(dataSource)
  }

  wrap<DataSource>(typeorm.DataSource.prototype, 'buildMetadatas', async (dataSource, proceed) => {
    // It replaces the array, so what was pushed onto that beforehand would be lost.
    if (!pushedEarly.has(dataSource)) pushedEarly.set(dataSource, [...dataSource.subscribers])
    activePlugins.delete(dataSource)
    installer.forget(dataSource)
    await proceed()
    if (!trials.has(dataSource)) await start(dataSource)
  })

  // A subscriber that is found by a glob loads this package when `buildMetadatas` is already under way.
  wrap<EntityMetadata, [], void>(typeorm.EntityMetadata.prototype, 'build', (metadata, proceed) => {
    const dataSource = dataSourceOf(metadata)
    if (!pushedEarly.has(dataSource) && dataSource.subscribers?.some((entry) => installer.isOurs(entry))) {
      pushedEarly.set(dataSource, [])
      let started: Promise<void> | undefined
      wrap(dataSource.driver, 'afterConnect', (_, afterConnect) => (started ??= start(dataSource)).then(afterConnect))
    }
    proceed()
  })

  // TypeORM's CLI empties `subscribers` before it runs or reverts migrations.
  wrap<DataSource, [{ subscribers?: unknown }], unknown>(
    typeorm.DataSource.prototype,
    'setOptions',
    (dataSource, proceed, options) => {
      if (options.subscribers && !replaced.has(dataSource)) replaced.set(dataSource, entriesOf(dataSource))
      return proceed()
    },
  )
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
  activePlugins.set(dataSource, plugin)
}

/** Stand-ins for data sources, on which TypeORM loads subscribers only so that we can see them. */
const trials = new WeakSet<DataSource>()

/** Globs are followed only where the entities show that the plugin may be behind one, since that runs their files. */
async function hadPlugin(dataSource: DataSource, entries: unknown[], installer: Installer): Promise<boolean> {
  if (entries.some((entry) => installer.isOurs(entry))) return true
  const globs = entries.filter((entry) => typeof entry === 'string')
  if (
    globs.length === 0 ||
    !isSqlite(dataSource) ||
    !dataSource.entityMetadatas.some((metadata) => installer.isDecorated(metadata))
  )
    return false
  const options = { ...dataSource.options, subscribers: globs, entities: [], migrations: [] }
  const trial = Object.assign(Object.create(dataSource) as DataSource, { options })
  trials.add(trial)
  await (trial as unknown as { buildMetadatas(): Promise<void> }).buildMetadatas()
  return trial.subscribers.some((entry) => installer.isOurs(entry))
}

function entriesOf({ options }: DataSource): unknown[] {
  const { subscribers = [] } = options
  return isList(subscribers) ? subscribers.flat() : isObject(subscribers) ? Object.values(subscribers) : []
}
