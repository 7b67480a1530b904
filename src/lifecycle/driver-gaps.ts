import type { DataSource } from 'typeorm'
import { isMongo } from '../typeorm-internals/drivers.js'
import type { DataSourceRules } from './data-source-rules.js'

/**
 * A warning that lists what the options ask for and this database does not get. A database for which we have an SQL
 * dialect gets everything.
 */
export function driverGapsOf(
  dataSource: DataSource,
  { dialect, options, validates, appliesDdl }: DataSourceRules,
): string | undefined {
  if (dialect || options.mode === 'none') return undefined
  if (isMongo(dataSource)) {
    return (
      'On MongoDB, typeorm-bean-validation checks save, remove, softRemove and recover, and nothing else. ' +
      "insert, update, delete and MongoDB's own methods are not validated, and the database holds none of the rules."
    )
  }
  const gaps = [
    appliesDdl && 'the schema gets NOT NULL and no CHECKs, so other rules do not hold for raw SQL (see applyToDdl)',
    options.translateErrors !== 'none' && 'database errors do not become violations (see translateErrors)',
    validates && options.columns && 'columns get NotNull and no Fits (see columns)',
  ].filter(Boolean)
  if (gaps.length === 0) return undefined
  const { type } = dataSource.options
  const database = type === 'mysql' || type === 'mariadb' ? 'MySQL before 8.0.16' : `the driver "${type}"`
  return `typeorm-bean-validation has no SQL dialect for ${database}: ${gaps.join('; ')}.`
}
