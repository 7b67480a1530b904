import { dataSourceOf } from './patch.js'

interface Driver {
  /** TypeORM 0.3 needs a third argument, its native parameters. */
  escapeQueryWithParameters(sql: string, named: object, native: object): [string, unknown[]]
}

/**
 * Turns SQL with named parameters into the form that the driver takes. `holder` is an entity's metadata or a manager.
 */
export function withPositionalParameters(holder: object, sql: string, named: object): [string, unknown[]] {
  const driver: Driver = dataSourceOf(holder).driver
  return driver.escapeQueryWithParameters(sql, named, {})
}
