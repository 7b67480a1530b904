import { UNKNOWN } from '../metadata/unknown.js'
import { isBytes, isDate, isList, isObject, isPlainObject } from '../support.js'
import { ALTERED, isScalar, type Misfit, type Parameter, type Present, REFUSED, SPREAD } from './type.js'

/** What a driver makes of a value that TypeORM hands it. */
export type Binding = (value: Present) => Parameter | Misfit | typeof UNKNOWN

const isInvalidDate = (value: unknown): boolean => isDate(value) && Number.isNaN(value.getTime())

export const hasFourDigitYear = (date: Date): boolean => date.getUTCFullYear() >= 0 && date.getUTCFullYear() <= 9999

/**
 * The text that an object is written as. An instance with a `toString` of its own, such as a decimal, keeps its content
 * that way. Any other object loses it, and so is `ALTERED`.
 */
export function textOfObject(value: object): string | Misfit {
  // eslint-disable-next-line @typescript-eslint/no-base-to-string -- which of the two it is, is the question
  const text = isPlainObject(value) || isList(value) ? '[object ' : String(value)
  return text.startsWith('[object ') ? ALTERED : text
}

export const bindOnPostgres: Binding = (value) => {
  if (isBytes(value)) return value
  if (isDate(value)) return isInvalidDate(value) ? ALTERED : value
  if (isScalar(value)) return String(value)
  if ('toPostgres' in value) return UNKNOWN
  // An array becomes a literal in braces, and any other object JSON.
  return isList(value) ? ALTERED : JSON.stringify(value)
}

const bindOnMySql: Binding = (value) => {
  if (typeof value === 'boolean') return Number(value)
  if (typeof value === 'number') return Number.isFinite(value) ? value : REFUSED
  if (isDate(value)) return isInvalidDate(value) ? ALTERED : value
  if (!isObject(value) || isBytes(value)) return value as Parameter
  return isList(value) || isPlainObject(value) || 'toSqlString' in value ? SPREAD : textOfObject(value)
}

/** TypeORM itself writes numbers into the SQL, and turns booleans and dates into what SQLite has. */
function bindOnSqlite(bindOther: (value: object | bigint | boolean) => ReturnType<Binding>): Binding {
  return (value) => {
    if (typeof value === 'number') return Number.isFinite(value) ? value : REFUSED
    if (isDate(value)) return hasFourDigitYear(value) ? value.toISOString().replace('T', ' ').slice(0, -1) : ALTERED
    return typeof value === 'string' || isBytes(value) ? value : bindOther(value)
  }
}

const bindOnBetterSqlite = bindOnSqlite((value) => {
  // It binds every number as a float.
  if (typeof value === 'boolean') return Number(value).toFixed(1)
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : REFUSED
  return isList(value) || isPlainObject(value) ? SPREAD : REFUSED
})

const bindOnNodeSqlite = bindOnSqlite((value) => {
  if (typeof value === 'boolean') return Number(value)
  // It binds nothing for a bigint, which leaves NULL, and "[object Object]" for any object.
  return ALTERED
})

const bindOnOtherSqlite = bindOnSqlite((value) => (typeof value === 'boolean' ? Number(value) : UNKNOWN))

const BINDINGS: Readonly<Record<string, Binding>> = {
  postgres: bindOnPostgres,
  mariadb: bindOnMySql,
  mysql: bindOnMySql,
  'better-sqlite3': bindOnBetterSqlite,
  sqlite: bindOnNodeSqlite,
}

/** For a driver whose dialect is known, by the data source's `type`. */
export const bindingOf = (driverType: string): Binding => BINDINGS[driverType] ?? bindOnOtherSqlite
