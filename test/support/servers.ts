import { randomBytes } from 'node:crypto'
import { createConnection } from 'mysql2/promise'
import { Client } from 'pg'

export type Database = 'sqlite' | Server

type Server = 'postgres' | 'mariadb' | 'mysql'

/** MySQL is in MariaDB's family, because most tests expect the same of both. */
export type Family = Exclude<Database, 'mysql'>
export const familyOf = (name: Database): Family => (name === 'mysql' ? 'mariadb' : name)

const URLS = { postgres: process.env.POSTGRES_URL, mariadb: process.env.MARIADB_URL, mysql: process.env.MYSQL_URL }

export const isAvailable = (name: Database) => name === 'sqlite' || !!URLS[name]

/** SQLite, and the servers that the environment names. */
export const DATABASES = (['sqlite', 'postgres', 'mariadb', 'mysql'] as const).filter(isAvailable)

async function administer(server: Server, sql: string) {
  const client: any = server === 'postgres' ? new Client(URLS.postgres) : await createConnection(URLS[server]!)
  if (server === 'postgres') await client.connect()
  try {
    await client.query(sql)
  } finally {
    await client.end()
  }
}

/** Creates a database for one test file, so that files can run side by side. */
export async function createServerDatabase(server: Server) {
  const name = `bean_validation_${randomBytes(6).toString('hex')}`
  await administer(server, `CREATE DATABASE ${name}${server === 'postgres' ? '' : ' CHARACTER SET utf8mb4'}`)
  const url = new URL(URLS[server]!)
  url.pathname = `/${name}`
  return {
    // TypeORM 0.3 would call spatial functions by names that MySQL 8 no longer has.
    options: { type: server, url: url.href, ...(server === 'mysql' && { legacySpatialSupport: false }) },
    drop: () => administer(server, `DROP DATABASE ${name}${server === 'postgres' ? ' WITH (FORCE)' : ''}`),
  }
}
