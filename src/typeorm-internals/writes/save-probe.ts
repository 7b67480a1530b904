// A method that we wrap may still exist in a later TypeORM, and not be called. So the start runs an empty save, which
// sends no query, and checks that our wrappers are called in the right order. A change in TypeORM then fails the start,
// instead of making every save fail later.
import type { DataSource } from 'typeorm'
import type { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js'
import { isList } from '../../support.js'
import type { Phase } from '../active-plugin.js'
import { wrap } from '../patch.js'
import { unsupported } from '../version.js'

type Step = Phase | 'listeners'

const stepsOfProbes = new WeakMap<object, Step[]>()

export function noteStep(executor: object, step: Step): void {
  stepsOfProbes.get(executor)?.push(step)
}

export async function probeSaves(dataSource: DataSource, type: typeof SubjectExecutor): Promise<void> {
  const queryRunner = dataSource.createQueryRunner()
  const steps: Step[] = []
  let hasSubjects: boolean
  try {
    const executor = new type(queryRunner, [])
    stepsOfProbes.set(executor, steps)
    wrap<object, [], unknown>(executor, 'broadcastBeforeEventsForAll', (_, proceed) => {
      steps.push('listeners')
      return proceed()
    })
    await executor.execute()
    hasSubjects = ['allSubjects', 'insertSubjects'].every((name) => isList(Reflect.get(executor, name)))
  } catch (cause) {
    throw unsupported('SubjectExecutor cannot be run', cause)
  } finally {
    await queryRunner.release()
  }
  if (!hasSubjects || steps.join() !== 'beforeListeners,listeners,afterListeners')
    throw unsupported('SubjectExecutor works differently')
}
