import type { DataSource, EntityMetadata } from 'typeorm'
import { holdsOtherValues } from '../columns/retyping.js'
import { ValidationException } from '../exceptions.js'
import { requireChoice, requireKnownOptions } from '../support.js'
import { withPlugin } from './read-only.js'

export interface MigrationOptions {
  /** On PostgreSQL, lets writes go on while the rules are tried on the stored rows. It must run outside a transaction. */
  readonly online?: boolean
}

export interface MigrationPlan {
  /** The statements that adopt, change or remove our rules, in the order to run. They hold nothing else. */
  readonly up: string[]
  /** Those that undo them, in the order to run. */
  readonly down: string[]
  /** The other differences between the entities and the database, which are left alone. */
  readonly drift: string[]
  /** A line for each rule that comes or goes. */
  readonly summary: string[]
  /** The rules that are left out, because their table or column is not there yet or has another kind of type. */
  readonly waiting: string[]
  /** Whether the statements must run outside a transaction. */
  readonly online: boolean
}

/** Compares the entities' rules with the database's. It changes nothing. */
export async function planMigration(dataSource: DataSource, options: MigrationOptions = {}): Promise<MigrationPlan> {
  requireKnownOptions(options, ['online'], 'planMigration')
  const isOnlineWanted = requireChoice(options.online ?? false, [true, false], 'online')
  return withPlugin(dataSource, async ({ schema, rules: { dialect, modelOf }, findDrift }) => {
    if (!schema)
      throw new ValidationException(
        'planMigration needs SQLite, PostgreSQL, MariaDB or MySQL 8. Use migration:generate',
      )
    const online = isOnlineWanted && dialect?.name === 'postgres'
    const { notes: drift, storedTypes } = await findDrift()
    const retypedIn = (metadata: EntityMetadata): string[] =>
      metadata.columns
        .filter((column) => {
          const stored = storedTypes.get(metadata)?.get(column.databaseName)
          return stored !== undefined && holdsOtherValues(stored, modelOf(column), dialect!.name)
        })
        .map(({ databaseName }) => databaseName)
    const runner = dataSource.createQueryRunner()
    const plan = await schema.planAlone(runner, { isOnline: online, retypedIn }).finally(() => runner.release())
    return { ...plan, drift, online }
  })
}
