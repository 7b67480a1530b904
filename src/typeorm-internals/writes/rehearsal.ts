import type { EntityManager, EntityTarget, QueryRunner } from 'typeorm'
import { dataSourceOf } from '../patch.js'
import { loadPersistence } from './persistence.js'
import { type Inspect, optionsOfCall } from './save-call.js'

/**
 * For `validateSave`: has TypeORM work out what a save would write, and gives that to `inspect` instead of writing it.
 */
export async function rehearseSave(
  manager: EntityManager,
  target: EntityTarget<object>,
  values: object,
  inspect: Inspect,
): Promise<void> {
  const dataSource = dataSourceOf(manager)
  const runner = manager.queryRunner ?? dataSource.createQueryRunner()
  // This runner broadcasts no events, since loading the stored rows would otherwise run their `@AfterLoad` listeners.
  const quiet = Object.assign(Object.create(runner) as QueryRunner, {
    query: runner.query.bind(runner),
    broadcaster: Object.assign(Object.create(runner.broadcaster) as object, { broadcast: () => Promise.resolve() }),
  })
  // This sets `quiet.manager`, through which TypeORM loads the rows.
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
