import type { EntityManager, EntityTarget, QueryRunner } from 'typeorm'
import type { Phase } from '../active-plugin.js'
import { dataSourceOf } from '../patch.js'
import { loadPersistence } from './persistence.js'
import type { Batch } from './write.js'

export type Rehearsal = (batch: Batch, phase: Phase, manager: EntityManager) => Promise<void>

/** The saves that stop short of their listeners and statements, by their options. */
export const rehearsals = new WeakMap<object, Rehearsal>()

/** Has TypeORM work out what a save would write, and shows that to `inspect`. */
export async function rehearseSave(
  manager: EntityManager,
  target: EntityTarget<object>,
  values: object,
  inspect: Rehearsal,
): Promise<void> {
  const dataSource = dataSourceOf(manager)
  const runner = manager.queryRunner ?? dataSource.createQueryRunner()
  // Loading the stored rows would run their @AfterLoad listeners.
  const quiet = Object.assign(Object.create(runner) as QueryRunner, {
    query: runner.query.bind(runner),
    broadcaster: Object.assign(Object.create(runner.broadcaster) as object, { broadcast: () => Promise.resolve() }),
  })
  dataSource.createEntityManager(quiet)
  const options = { transaction: false }
  rehearsals.set(options, (batch, phase) => inspect(batch, phase, runner.manager))
  try {
    await new (loadPersistence().EntityPersistExecutor)(
      dataSource,
      quiet,
      'save',
      dataSource.getMetadata(target).target,
      values,
      options,
    ).execute()
  } finally {
    if (runner !== manager.queryRunner) await runner.release()
  }
}
