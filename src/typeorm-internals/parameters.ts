import { dataSourceOf } from './patch.js'

interface Driver {
  /** TypeORM 0.3 needs a third argument, its native parameters. */
  escapeQueryWithParameters(sql: string, named: object, native: object): [string, unknown[]]
}

/** SQL with a builder's named parameters, as the driver of this entity or manager takes it. */
export function withPositionalParameters(holder: object, sql: string, named: object): [string, unknown[]] {
  const driver: Driver = dataSourceOf(holder).driver
  return driver.escapeQueryWithParameters(sql, named, {})
}
