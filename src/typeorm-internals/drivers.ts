import type { DataSource } from 'typeorm'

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
