import type { DataSource, Driver } from 'typeorm'

const SQLITE_DRIVERS = [
  'sqlite',
  'better-sqlite3',
  'sqljs',
  'capacitor',
  'cordova',
  'expo',
  'nativescript',
  'react-native',
]

export const isSqlite = ({ options }: DataSource): boolean => SQLITE_DRIVERS.includes(options.type)

/** MongoDB has no schema and no query builders, and TypeORM hands it an entity's values as they are. */
export const isMongo = ({ options }: DataSource | Driver): boolean => options.type === 'mongodb'
