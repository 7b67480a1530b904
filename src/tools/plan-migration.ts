import type { DataSource, EntityMetadata } from 'typeorm'
import { holdsOtherValues } from '../columns/retyping.js'
import { ValidationException } from '../exceptions.js'
import { requireChoice, requireKnownOptions } from '../support.js'
import { withPlugin } from './read-only.js'

/** The options of `planMigration`. */
export interface MigrationOptions {
  /**
   * On PostgreSQL, plans statements that let writes go on while the new rules are tried on the stored rows. They must
   * be run outside a transaction. The default is `false`, and other databases ignore it.
   */
  readonly online?: boolean
}

/** The SQL that `planMigration` has planned, and what it has left out. */
export interface MigrationPlan {
  /**
   * The statements that add, change or drop the NOT NULLs, CHECKs, indexes and triggers of your rules, in the order to
   * run. The list is empty if there is nothing to do. Send them all through one query runner, since some depend on the
   * session.
   */
  readonly up: string[]
  /** The statements that undo `up`, in the order to run. */
  readonly down: string[]
  /**
   * The differences between the entities and the database that are not about rules, such as a missing column. `up`
   * leaves them alone: they are for TypeORM's `migration:generate`.
   */
  readonly drift: string[]
  /** A line to show for each rule that `up` adds or drops, such as `Adds Car.seats: Min(2)`. */
  readonly summary: string[]
  /**
   * The rules that `up` cannot add yet. Their table or column is missing, or the column is not yet as the entity
   * declares it, for example because it holds text where the entity has a number.
   */
  readonly waiting: string[]
  /** Whether the statements must run outside a transaction. That is so if `online` was asked for on PostgreSQL. */
  readonly online: boolean
}

/**
 * Plans the SQL that brings the rules in the database in line with those of the entities. Unlike TypeORM's
 * `migration:generate`, it leaves every other difference alone. The command `typeorm-bean-validation migration` writes
 * this plan to a file.
 *
 * ```ts
 * const { up, summary, waiting } = await planMigration(dataSource)
 * if (up.length > 0 || waiting.length > 0) console.log('The database is behind:', [...summary, ...waiting])
 * ```
 *
 * It runs none of the statements. The data source must have `beanValidation()` in its `subscribers`. If it is not
 * initialized yet, it is opened without `synchronize`, `migrationsRun` and `dropSchema`, and closed again afterwards.
 *
 * It rejects unless the database is SQLite, PostgreSQL, MariaDB, or MySQL 8.0.16 or later.
 */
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
