// A migration on SQLite may need the plugin as it runs: to turn foreign keys off while it rebuilds a table, or to adapt a
// statement that was written for another driver. So TypeORM's executor is watched, even where its CLI has taken the
// plugin out of the subscribers.
import type { DataSource } from 'typeorm'
import { isDecorated } from '../entity-classes.js'
import { typeorm } from '../exports.js'
import { oncePer, wrap } from '../patch.js'
import { subscriberEntriesOf } from '../subscriber-entries.js'
import { guardRebuilds, type StatementAdapter, withRebuildsGuarded } from './sqlite-rebuilds.js'

export function guardMigrations(dataSource: DataSource, adapter: StatementAdapter): void {
  guardRebuilds(dataSource, adapter)
  hookExecutor(typeorm.MigrationExecutor.prototype)
}

const hookExecutor = oncePer((prototype: object) => {
  for (const method of ['executePendingMigrations', 'undoLastMigration', 'executeMigration'])
    wrap(prototype, method, withRebuildsGuarded)
})

const removedSubscribers = new WeakMap<DataSource, unknown[]>()

/** TypeORM's CLI empties `subscribers` before it runs or reverts migrations, which is just when they need the guard. */
export function noteRemovedSubscribers(): void {
  wrap<DataSource, [{ subscribers?: unknown }], unknown>(
    typeorm.DataSource.prototype,
    'setOptions',
    (dataSource, proceed, options) => {
      if (options.subscribers && !removedSubscribers.has(dataSource))
        removedSubscribers.set(dataSource, subscriberEntriesOf(dataSource))
      return proceed()
    },
  )
}

const trials = new WeakSet<DataSource>()

/** Whether this only stands in for a data source, so that TypeORM loads its subscribers and we can see them. */
export const isTrial = (dataSource: DataSource): boolean => trials.has(dataSource)

/** Whether the plugin was among the subscribers that have been removed. */
export async function hadPlugin(dataSource: DataSource, isOurs: (entry: unknown) => boolean): Promise<boolean> {
  const entries = removedSubscribers.get(dataSource) ?? []
  if (entries.some(isOurs)) return true
  // Following a glob runs its files, so it is done only where the entities show that the plugin may be behind one.
  const globs = entries.filter((entry) => typeof entry === 'string')
  if (globs.length === 0 || !dataSource.entityMetadatas.some(isDecorated)) return false

  const options = { ...dataSource.options, subscribers: globs, entities: [], migrations: [] }
  const trial = Object.assign(Object.create(dataSource) as DataSource, { options })
  trials.add(trial)
  await (trial as unknown as { buildMetadatas(): Promise<void> }).buildMetadatas()
  return trial.subscribers.some(isOurs)
}
