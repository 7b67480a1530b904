import type { EntityManager, EntityTarget, QueryRunner } from 'typeorm'
import { dataSourceOf } from '../patch.js'
import { loadPersistence } from './persistence.js'
import { type Inspect, optionsOfCall } from './save-call.js'

/** Has TypeORM work out what a save would write, and shows that to `inspect`. */
export async function rehearseSave(
  manager: EntityManager,
  target: EntityTarget<object>,
  values: object,
  inspect: Inspect,
): Promise<void> {
  const dataSource = dataSourceOf(manager)
  const runner = manager.queryRunner ?? dataSource.createQueryRunner()
  // Loading the stored rows would run their @AfterLoad listeners.
  const quiet = Object.assign(Object.create(runner) as QueryRunner, {
    query: runner.query.bind(runner),
    broadcaster: Object.assign(Object.create(runner.broadcaster) as object, { broadcast: () => Promise.resolve() }),
  })
  dataSource.createEntityManager(quiet)
  const rehearsal: Inspect = (batch, phase) => inspect(batch, phase, runner.manager)
  const options = optionsOfCall({ transaction: false }, { rehearsal })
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
