import type { DataSource } from 'typeorm'
import { ValidationException } from '../exceptions.js'
import { Plugin } from '../lifecycle/plugin.js'

/** What `initialize()` would otherwise do to the database. */
const NO_CHANGES = { synchronize: false, migrationsRun: false, dropSchema: false, installExtensions: false }

/** Runs `use` with the data source's plugin. One that is not yet initialised is opened without side effects, and closed again. */
export async function withPlugin<T>(dataSource: DataSource, use: (plugin: Plugin) => T | Promise<T>): Promise<T> {
  const run = (): T | Promise<T> => {
    const plugin = Plugin.of(dataSource)
    if (!plugin) throw new ValidationException('The data source does not have beanValidation() in its subscribers')
    return use(plugin)
  }
  if (dataSource.isInitialized) return run()

  const { options } = dataSource
  const configured = Object.keys(NO_CHANGES).map((name) => [name, Reflect.get(options, name)] as const)
  Object.assign(options, NO_CHANGES)
  try {
    await dataSource.initialize()
    return await run()
  } finally {
    Object.assign(options, Object.fromEntries(configured))
    if (dataSource.isInitialized) await dataSource.destroy()
  }
}
