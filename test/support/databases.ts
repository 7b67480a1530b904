import 'reflect-metadata'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DataSource } from 'typeorm'
import { beanValidation, type BeanValidationOptions } from 'typeorm-bean-validation'
import { createServerDatabase, type Database, DATABASES, type Family, familyOf, isAvailable } from './servers.js'

export const TYPEORM_LINE: '1' | '0.3' = (globalThis as any).TYPEORM_LINE

export interface TestDatabase {
  readonly name: Database
  readonly family: Family
  /** The SQL sent by the data sources of the current test. */
  readonly queries: string[]
  /** An empty schema for the entities, with the plugin. `extra` holds further data source options. */
  open(entities: unknown[], options?: BeanValidationOptions, extra?: object): Promise<DataSource>
  /** Connects to the schema as it is. */
  connect(entities: unknown[], options?: BeanValidationOptions, extra?: object): Promise<DataSource>
  /** A data source that is not yet initialised. */
  create(options: object): DataSource
  /** The options that reach a second, empty database of the same kind. */
  another(): Promise<object>
  /** Closes the data sources so far, as is done after each test. */
  closeAll(): Promise<void>
}

function sqliteDatabase() {
  // In shared memory where there is some: each commit waits for the disk otherwise.
  const folder = mkdtempSync(join(process.platform === 'linux' ? '/dev/shm' : tmpdir(), 'bean-validation-'))
  return {
    options: { type: TYPEORM_LINE === '1' ? 'better-sqlite3' : 'sqlite', database: join(folder, 'test.sqlite') },
    drop: async () => rmSync(folder, { recursive: true }),
  }
}

/** Runs the tests once on each database, and closes their data sources after each. */
export function onEachDatabase(define: (database: TestDatabase) => void, only: readonly Database[] = DATABASES) {
  for (const name of only) {
    const suite = isAvailable(name) ? describe : describe.skip
    suite(name, () => {
      const servers: { options: any; drop(): Promise<void> }[] = []
      const opened: DataSource[] = []
      const queries: string[] = []
      const ignore = () => undefined
      const logger = {
        logQuery: (sql: string) => queries.push(sql),
        logQueryError: ignore,
        logQuerySlow: ignore,
        logSchemaBuild: ignore,
        logMigration: ignore,
        log: ignore,
      }

      const another = async () => {
        servers.push(name === 'sqlite' ? sqliteDatabase() : await createServerDatabase(name))
        return servers.at(-1)!.options
      }
      const closeAll = async () => {
        for (const dataSource of opened.splice(0)) if (dataSource.isInitialized) await dataSource.destroy()
      }
      beforeAll(another)
      afterEach(closeAll)
      afterAll(() => Promise.all(servers.map((server) => server.drop())))

      const create = (options: object) => {
        const dataSource = new DataSource({ ...servers[0]!.options, logger, ...options })
        opened.push(dataSource)
        return dataSource
      }
      const connect: TestDatabase['connect'] = async (entities, options, extra) => {
        // Only from version 2 on does MySQL have the CHECKs that the suites expect of every database.
        const plugin = beanValidation(name === 'mysql' ? { ddlVersion: 2, ...options } : options)
        const dataSource = await create({ entities, subscribers: [plugin], ...extra }).initialize()
        queries.length = 0
        return dataSource
      }
      const open: TestDatabase['open'] = (entities, options, extra) =>
        connect(entities, options, { dropSchema: true, synchronize: true, ...extra })
      define({ name, family: familyOf(name), queries, open, connect, create, another, closeAll })
    })
  }
}
